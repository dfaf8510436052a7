"""Branch and bound over interventions: which new states and which holds make a set of facts cancel?

The variables are decided from the outcome backwards. A *branch* is a choice of settings for the variables
decided so far, with its table of the chance of missing the goal. It is dropped once a lower bound shows that
no settings of the others can help. Many branches, for many sets, advance together as columns of one table.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.bitsets import members, union
from pgmpy_actual.core.domain import Array
from pgmpy_actual.oracle.protocols import FIRST, FREE, HOLD
from pgmpy_actual.search.branch_and_bound.task import ROUNDING, Attempt, Task
from pgmpy_actual.twin.plan import Plan
from pgmpy_actual.twin.steps import Decide
from pgmpy_actual.twin.sweeps import evaluate, lower_bounds

# A bound costs a sweep, which repays itself only once the branches fill this many cells.
_CELLS_WORTH_BOUNDING = 2**12
# Beyond this many cells, the most promising branches go on and the others wait.
_CELLS_IN_FLIGHT = 2**15
_MAX_BRANCHES_IN_FLIGHT = 512
# Sets are searched together on one plan while that adds no more than this many cells for each.
_SHARED_WORK = 2**14
_MAX_WITNESSES = 64
# What branching costs, in plain steps: for each cell, and to start.
_COST_OF_BRANCHING = 5
_STEPS_PER_BRANCHING = 12


class Want(Enum):
    """Which of a set's witnesses a search is after."""

    ALL = auto()  # up to `_MAX_WITNESSES`
    ANY = auto()
    BEST = auto()  # the least chance of missing the goal


class _Branches(NamedTuple):
    """Each array's last axis is the branch. `owners` are positions among the sets."""

    table: Array
    owners: Array
    settings: Array
    n_holds: Array

    def take(self, which: Array) -> _Branches:
        return _Branches(*[array.take(which, axis=-1) for array in self])


def find_witnesses(
    task: Task,
    sets: Sequence[int],
    want: Want,
    *,
    change_all: bool,
    max_holds: int | None = None,
    bar: float | None = None,
) -> Iterator[list[Attempt]]:
    """For each set, interventions that change all of it, or else any part, and get below `bar`."""
    bar = task.bar if bar is None else bar
    max_holds = max_holds if task.may_hold else 0
    shared = task.planner.plan(union(sets))
    if shared.exact and shared.work <= _SHARED_WORK:
        yield from _Search(task, shared, sets, want, change_all, max_holds, bar).run()
        return
    for own in sets:
        yield from _Search(task, task.planner.exact_plan(own), [own], want, change_all, max_holds, bar).run()


class _Search:
    """One run of branch and bound."""

    def __init__(
        self,
        task: Task,
        plan: Plan,
        sets: Sequence[int],
        want: Want,
        change_all: bool,
        max_holds: int | None,
        bar: float,
    ) -> None:
        self.task, self.plan, self.want = task, plan, want
        self.change_all, self.max_holds = change_all, max_holds
        self.may_change = task.flags(sets)
        self.moves = task.flags([task.twin.moved_by(own) for own in sets]) if max_holds != 0 else None
        self.bars = np.full(len(sets), bar)
        self.found: list[list[Attempt]] = [[] for _ in sets]
        levels = {step.variable: level for level, step in enumerate(plan.steps) if isinstance(step, Decide)}
        self.last_level = np.array([max(levels[v] for v in members(own)) for own in sets])

    def run(self) -> list[list[Attempt]]:
        count, steps = len(self.bars), self.plan.steps
        settings = np.zeros((len(steps), count), np.int32)
        first = _Branches(np.zeros((1, count)), np.arange(count), settings, np.zeros(count, int))
        stack = [(0, first, np.zeros(count))]
        while stack:
            start, branches, bounds = stack.pop()
            branches = branches.take(np.flatnonzero(bounds < self.bars[branches.owners]))
            bounded = len(branches.owners)
            for level in range(start, len(steps)):
                if not len(branches.owners):
                    break
                branches = self._advance(level, branches)
                width = len(branches.owners)
                room = max(1, min(_MAX_BRANCHES_IN_FLIGHT, _CELLS_IN_FLIGHT // len(branches.table)))
                if width > bounded and (
                    width > room or (width >= 2 * bounded and branches.table.size > _CELLS_WORTH_BOUNDING)
                ):
                    branches, bounds = self._bound(level + 1, branches)
                    if len(bounds) > room:
                        waiting = np.arange(room, len(bounds))
                        stack.append((level + 1, branches.take(waiting), bounds[waiting]))
                        branches = branches.take(np.arange(room))
                    bounded = len(branches.owners)
                bounded = min(bounded, width)
        return self.found

    def _bound(self, level: int, branches: _Branches) -> tuple[_Branches, Array]:
        """The branches that may still get below their bars, the most promising first, with their bounds."""
        bars = self.bars[branches.owners]
        may_change = self.may_change[:, branches.owners]
        bounds = lower_bounds(
            self.plan, level, branches.table, may_change, self.max_holds != 0, bars.max(), self.task.meter
        )
        (alive,) = (bounds < bars).nonzero()
        alive = alive[np.argsort(bounds[alive], kind="stable")]
        return branches.take(alive), bounds[alive]

    def _advance(self, level: int, branches: _Branches) -> _Branches:
        """The branches after one more step."""
        step = self.plan.steps[level]
        aligned = step.align(branches.table)
        self.task.meter.spend(
            _COST_OF_BRANCHING * step.layout.work * len(branches.owners), _STEPS_PER_BRANCHING
        )
        if not isinstance(step, Decide):
            return branches._replace(table=step.flatten(step.apply(aligned)))
        changing = self.may_change[step.variable][branches.owners]
        goes_on = self.last_level[branches.owners] > level
        options: list[tuple[Array, Array, Array | int]] = []  # results, the branch of each, and its setting
        if changing.any():
            options += self._change(level, step, aligned, branches, changing, goes_on)
            if self.change_all:
                goes_on &= ~changing
        elif self.max_holds == 0 or not step.responds:
            return branches._replace(table=step.flatten(step.apply(aligned)))
        options += self._leave_or_hold(step, aligned, branches, goes_on)

        options = [option for option in options if len(option[1])]
        if not options:
            return branches.take(np.arange(0))
        tables = [step.flatten(results) for results, _, _ in options]
        table = tables[0] if len(tables) == 1 else np.concatenate(tables, axis=1)
        origins = np.concatenate([own for _, own, _ in options])
        settings = np.concatenate([np.full(len(own), setting) for _, own, setting in options])
        (alive,) = (table.min(axis=0) < self.bars[branches.owners[origins]]).nonzero()
        if len(alive) < len(origins):
            table, origins, settings = table.take(alive, axis=1), origins[alive], settings[alive]
        history = branches.settings.take(origins, axis=1)
        history[level] = settings
        return _Branches(
            table, branches.owners[origins], history, branches.n_holds[origins] + (settings == HOLD)
        )

    def _change(
        self, level: int, step: Decide, aligned: Array, branches: _Branches, changing: Array, goes_on: Array
    ) -> list[tuple[Array, Array, Array | int]]:
        """Record the changes that cancel with nothing further changed, and return those that go on."""
        results = step.changes(aligned)
        finishing = changing & ~goes_on if self.change_all else changing
        if finishing.any():
            chances = self.plan.finish(level, results)
            states, columns = ((chances < self.bars[branches.owners]) & finishing).nonzero()
            order = np.lexsort((chances[states, columns], branches.n_holds[columns]))
            for state, column in zip(states[order].tolist(), columns[order].tolist(), strict=True):
                self._record(level, FIRST + state, branches, column, chances.item(state, column))
        useful = np.broadcast_to(changing & goes_on, (results.shape[1], len(changing)))
        if (
            not self.change_all
            and self.want is not Want.ALL
            and (self.max_holds is None or not step.responds)
        ):
            useful = useful & (results < aligned[:, :1]).any(axis=(0, 2))  # Or a hold would do as well.
        states, columns = useful.nonzero()
        return [(results.transpose(0, 2, 1, 3)[:, None, :, states, columns], columns, FIRST + states)]

    def _leave_or_hold(
        self, step: Decide, aligned: Array, branches: _Branches, goes_on: Array
    ) -> list[tuple[Array, Array, Array | int]]:
        (columns,) = goes_on.nonzero()
        if not len(columns):
            return []
        if len(columns) < len(goes_on):
            aligned = aligned.take(columns, axis=-1)
        free = step.apply(aligned)
        if self.moves is None or not step.responds:
            return [(free, columns, FREE)]
        held = step.hold(aligned)
        gains = (free - held).reshape(-1, len(columns))
        holds = gains.max(axis=0) > ROUNDING * self.task.bar
        holds &= self.moves[
            np.ix_(np.array(self.task.twin.parents[step.variable]), branches.owners[columns])
        ].any(axis=0)
        leaves = np.ones(len(columns), bool)
        if self.max_holds is None:
            leaves = ~holds | (gains.min(axis=0) < -ROUNDING * self.task.bar)
        else:
            holds &= branches.n_holds[columns] < self.max_holds
        return [(_only(free, leaves), columns[leaves], FREE), (_only(held, holds), columns[holds], HOLD)]

    def _record(self, level: int, setting: int, branches: _Branches, column: int, p_miss: float) -> None:
        owner = branches.owners[column]
        if p_miss >= self.bars[owner]:
            return
        settings = branches.settings[:, column].tolist()
        settings[level] = setting
        changes, held = [], []
        for step, own in zip(self.plan.steps, settings, strict=True):
            if step.variable is None:
                continue
            if own == HOLD:
                held.append(step.variable)
            elif own >= FIRST:
                changes.append((step.variable, self.task.twin.codes(step.variable)[1 + own - FIRST]))
        attempt = Attempt(tuple(sorted(changes)), tuple(sorted(held)), p_miss)
        if self.want is Want.BEST:
            self.found[owner], self.bars[owner] = [attempt], p_miss * (1 - ROUNDING)
            return
        self.found[owner].append(attempt)
        if self.want is Want.ANY or len(self.found[owner]) == _MAX_WITNESSES:
            self.bars[owner] = -1.0


def _only(results: Array, kept: Array) -> Array:
    return results if kept.all() else results[..., kept]


def simplified(task: Task, attempt: Attempt, bar: float, *, keep_changes: bool = True) -> Attempt:
    """The attempt without the holds, and perhaps the changes, that it does not need to stay below `bar`."""
    plan = task.planner.exact_plan(attempt.changed)
    while True:
        spare = list(attempt.held)
        if not keep_changes and len(attempt.changes) > 1:
            spare += [variable for variable, _ in attempt.changes]
        trials = _without(task, plan, attempt, [[variable] for variable in spare])
        needless = sorted(
            (trial.p_miss, v) for trial, v in zip(trials, spare, strict=True) if trial.p_miss < bar
        )
        if not needless:
            return attempt
        # Those that can go one by one can mostly go together.
        variables = [variable for _, variable in needless]
        runs = _without(task, plan, attempt, [variables[:count] for count in range(len(variables), 1, -1)])
        first = trials[spare.index(variables[0])]
        attempt = next((run for run in runs if run.p_miss < bar and run.changes), first)


def _without(task: Task, plan: Plan, attempt: Attempt, groups: Sequence[Sequence[int]]) -> list[Attempt]:
    trials = [
        Attempt(
            tuple(change for change in attempt.changes if change[0] not in group),
            tuple(variable for variable in attempt.held if variable not in group),
            1.0,
        )
        for group in groups
    ]
    chances = evaluate(plan, [trial.intervention for trial in trials], task.meter).tolist()
    return [trial._replace(p_miss=chance) for trial, chance in zip(trials, chances, strict=True)]
