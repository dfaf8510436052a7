"""Which sets of a given size might be causes?

This branches on the changed variables alone. Their new states and the holds are chosen for each cell of the
frontier, as in a lower bound. So it keeps every cause and few other sets, without trying any contingency.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.bitsets import members, union
from pgmpy_actual.core.domain import Array
from pgmpy_actual.search.branch_and_bound.task import Task
from pgmpy_actual.twin.plan import Plan
from pgmpy_actual.twin.steps import Decide
from pgmpy_actual.twin.sweeps import CELLS_PER_SWEEP, lower_bounds

_CELLS_WORTH_BOUNDING = 2**14
_BRANCHES_WORTH_BOUNDING = 64
_CELLS_PER_BRANCH = 400  # what a branch's bookkeeping costs


class _Branch(NamedTuple):
    """The variables changed so far, those that may join them, and the open sets that include them."""

    changed: int
    allowed: int
    within: Sequence[int]


def promising_sets(
    task: Task, plan: Plan, open_sets: Sequence[int], causes: Sequence[int], size: int
) -> list[int]:
    """The subsets of this size of any open set that include no cause, and that the bounds leave in."""
    causes_with: dict[int, list[int]] = {}
    for cause in causes:
        for variable in members(cause):
            causes_with.setdefault(variable, []).append(cause)
    undecided, later = 0, [0] * len(plan.steps)  # the variables after each step
    for level in reversed(range(len(plan.steps))):
        later[level] = undecided
        if isinstance(step := plan.steps[level], Decide):
            undecided |= 1 << step.variable

    def with_change(branch: _Branch, variable: int) -> _Branch:
        changed = branch.changed | 1 << variable
        within = [own for own in branch.within if own >> variable & 1]
        allowed = branch.allowed & union(within)
        for cause in causes_with.get(variable, ()):
            if (cause & ~changed).bit_count() == 1:
                allowed &= ~cause
        return _Branch(changed, allowed, within)

    found: list[int] = []
    stack = [(0, np.zeros((1, 1)), [_Branch(0, union(open_sets), open_sets)])]
    while stack:
        start, table, branches = stack.pop()
        bounded = len(branches)
        for level in range(start, len(plan.steps)):
            step = plan.steps[level]
            aligned = step.align(table)
            result = step.apply(aligned)
            task.meter.spend((3 * step.layout.work + _CELLS_PER_BRANCH) * len(branches), steps=4)
            if not isinstance(step, Decide):
                table = step.flatten(result)
                continue
            if task.may_hold and step.responds:
                np.minimum(result, step.hold(aligned), out=result)
            table = step.flatten(result)

            changing = [i for i, branch in enumerate(branches) if branch.allowed >> step.variable & 1]
            if changing:
                changed = step.changes(aligned).min(axis=1, keepdims=True)
                cancels = (plan.finish(level, changed)[0] < task.bar).tolist()
                growing = []
                for i in changing:
                    if branches[i].changed.bit_count() + 1 < size:
                        growing.append(i)
                    elif cancels[i]:
                        found.append(branches[i].changed | 1 << step.variable)
                if growing:
                    table = np.concatenate([table, step.flatten(changed.take(growing, axis=-1))], axis=1)
                    branches = branches + [with_change(branches[i], step.variable) for i in growing]

            low = (table.min(axis=0) < task.bar).tolist()
            alive = [
                i
                for i, branch in enumerate(branches)
                if low[i] and (branch.changed | branch.allowed & later[level]).bit_count() >= size
            ]
            if len(alive) < len(branches):
                table, branches = table.take(alive, axis=1), [branches[i] for i in alive]
            if len(branches) >= 2 * bounded and (
                table.size > _CELLS_WORTH_BOUNDING or len(branches) > _BRANCHES_WORTH_BOUNDING
            ):
                table, branches = _within_bounds(task, plan, level + 1, table, branches, size)
                bounded = len(branches)
            if not branches:
                break
            if table.size > CELLS_PER_SWEEP and len(branches) > 1:
                half = len(branches) // 2
                stack.append((level + 1, table[:, half:].copy(), branches[half:]))
                table, branches = table[:, :half], branches[:half]
            bounded = min(bounded, len(branches))
    return found


def _within_bounds(
    task: Task, plan: Plan, level: int, table: Array, branches: list[_Branch], size: int
) -> tuple[Array, list[_Branch]]:
    may_change = task.flags([branch.allowed for branch in branches])
    changes_left = np.array([size - branch.changed.bit_count() for branch in branches])
    bounds = lower_bounds(plan, level, table, may_change, task.may_hold, task.bar, task.meter, changes_left)
    (alive,) = (bounds < task.bar).nonzero()
    return table.take(alive, axis=1), [branches[i] for i in alive.tolist()]
