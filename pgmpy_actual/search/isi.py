"""Iterative sub-instance identification (ISI): trace cancelling interventions back along the graph.

This is algorithm 2 of Reyd, Diaconescu and Dessalles (arXiv 2507.07857) in its later, complete form. A
*state* is a cancelling intervention that forces every variable on its frontier. Expanding a changed
variable frees it and assigns those of its parents that are not yet forced, in every way; each assignment
that still cancels is a new state.

Variables are expanded one at a time, children before parents. That reaches every subset of a state's
changes exactly once, and solves members with separate parents separately, never jointly. It misses no
cause: assign each frontier as the cause's witness world has it, and every state on the way cancels.
Extra parents in the graph only add assignments.

A state may force what a cause may not, such as a variable that is no candidate. That setting is
*provisional*: the state counts only once the variable has been expanded.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.errors import OptionError, check_count, check_flag
from pgmpy_actual.oracle.protocols import FIRST, FREE, HOLD
from pgmpy_actual.search.shared.findings import Findings, changed_sets, includes_any
from pgmpy_actual.search.shared.heuristics import Heuristic, Ranking, check_heuristic
from pgmpy_actual.search.shared.interventions import assignments, distinct
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search
from pgmpy_actual.search.shared.runner import run_search

# Past these sizes even an unlimited search narrows to a beam, and says that it is incomplete.
_MAX_ASSIGNMENTS = 2**24
_MAX_POOL_CELLS = 2**26
_FALLBACK_BEAM = 50
_STATES_PER_BEAM_SLOT = 8
_STEPS_AFTER_A_FIND = 2


@dataclass(frozen=True, kw_only=True)
class ISI(Search):
    """Follows the graph from the outcome back to the roots. Exact on a deterministic discrete model.

    Parameters
    ----------
    beam_size : int or None
        None tries every assignment of each sub-instance. A number searches the wide ones with a beam.
    max_steps : int or None
        The most variables that a beam changes within one sub-instance.
    early_stop : bool
        Stop at the first causes, which are those nearest to the outcome.
    heuristic : str, callable or None
        As for `BeamSearch`.
    """

    beam_size: int | None = None
    max_steps: int | None = None
    early_stop: bool = False
    heuristic: Heuristic = None

    def __post_init__(self) -> None:
        check_count("beam_size", self.beam_size, optional=True)
        check_count("max_steps", self.max_steps, optional=True)
        check_flag("early_stop", self.early_stop)
        check_heuristic(self.heuristic)

    def _run(self, problem: Problem) -> None:
        if problem.oracle.system.parents is None:
            raise OptionError(
                "search='isi' needs the graph. Give the BlackBoxModel its `parents`, or use 'auto' or 'beam'."
            )
        problem.report.searches.append("isi")
        run_search(problem, self._strategy, Coverage.ISI)

    def _strategy(self, findings: Findings) -> Limit | None:
        tracer = Tracer(findings, self.beam_size, Ranking(self.heuristic, findings.problem), self.max_steps)
        tracer.from_outcome(self.early_stop)
        return tracer.limit


class Tracer:
    def __init__(
        self, findings: Findings, beam_size: int | None, ranking: Ranking, max_steps: int | None = None
    ) -> None:
        self.findings = findings
        self.space = space = findings.space
        self.beam_size = beam_size
        self.ranking = ranking
        self.max_steps = max_steps
        self.limit: Limit | None = None
        assert space.parents is not None
        self.parents = space.parents
        below = [False] * space.size
        for row, parents in enumerate(self.parents):
            below[row] = any(below[parent] or space.candidate[parent] for parent in parents)
        self.changeable = space.candidate | below
        for variable in space.problem.goal.kept_defaults(space.oracle.known):
            self.changeable[space.row_of[variable]] = False
        self.provisional_hold = ~space.holdable & (
            space.has_parents if space.oracle.resamples else np.array(below)
        )

    def _options(self, row: int) -> Array:
        space = self.space
        changes = space.changes(row).tolist() if self.changeable[row] else []
        # What can be neither held nor drawn back to a candidate is left to vary.
        return np.array(([HOLD] if space.can_hold[row] else []) + changes or [FREE], space.dtype)

    def _provisional(self, states: Array, rows: slice | int = slice(None)) -> Array:
        changed, held = states[rows] >= FIRST, states[rows] == HOLD
        return (changed & ~self.space.candidate[rows, None]) | (held & self.provisional_hold[rows, None])

    def from_outcome(self, early_stop: bool = False) -> None:
        space = self.space
        frontier = set(space.goal_rows)
        for row in sorted(frontier, reverse=True):
            continuous = space.oracle.system.domains[space.oracle.variables[row]].continuous
            if continuous and not space.candidate[row]:  # Its few alternatives might all keep the outcome.
                frontier = frontier - {row} | set(self.parents[row])
        self.trace(self._solve(space.blank(), sorted(frontier)), early_stop)

    def trace(self, pool: Array, early_stop: bool = False) -> None:
        """Expand the states all the way to the roots, offering each new one."""
        findings = self.findings
        for row in reversed(range(self.space.size)):
            if not self.parents[row] or not pool[row].any():
                continue
            provisional = self._provisional(pool, row)
            expands = provisional | (pool[row] >= FIRST)
            if not expands.any():
                continue
            if early_stop or len(findings.pending) > 200:
                findings.settle()
            if early_stop and findings.found:
                self.limit = Limit.EARLY_STOP
                return
            bases = pool[:, expands]
            bases[row] = FREE
            fresh = self._solve(distinct(bases), self.parents[row])
            pool = self._prune(np.concatenate([pool[:, ~provisional], fresh], axis=1), row)

    def _prune(self, pool: Array, row: int) -> Array:
        """Drop the states that can lead to no new cause, now that the rows from `row` on are final."""
        space = self.space
        final = pool.copy()
        final[:row] = FREE
        open_rows = ((pool[:row] >= FIRST) | self._provisional(pool, slice(row))) & space.has_parents[
            :row, None
        ]
        alive = open_rows.any(axis=0) & ~self.findings.covers(final)
        too_large = (final >= FIRST).sum(axis=0) > (space.problem.max_size or space.size)
        if (alive & too_large).any():
            self.limit = self.limit or Limit.MAX_SIZE
        pool = pool[:, alive & ~too_large]
        room = (
            _MAX_POOL_CELLS // space.size
            if self.beam_size is None
            else self.beam_size * _STATES_PER_BEAM_SLOT
        )
        if pool.shape[1] > room:
            self._narrowed()
            pool = pool[:, np.argsort((pool >= FIRST).sum(axis=0), kind="stable")[:room]]
        return pool

    def _narrowed(self) -> None:
        self.limit = self.limit or (Limit.BUDGET if self.beam_size is None else Limit.BEAM_SIZE)

    def _solve(self, bases: Array, rows: list[int]) -> Array:
        """The cancelling ways to assign those of the rows that each base leaves free."""
        space = self.space
        groups: dict[bytes, list[int]] = {}
        for position, free in enumerate(np.ascontiguousarray((bases[rows] == FREE).T)):
            groups.setdefault(free.tobytes(), []).append(position)
        states = [space.blank(0)]
        for pattern, positions in groups.items():
            free_rows = [row for row, is_free in zip(rows, pattern, strict=True) if is_free]
            options = [self._options(row) for row in free_rows]
            count = math.prod(map(len, options))
            room = _MAX_ASSIGNMENTS if self.beam_size is None else self.beam_size * sum(map(len, options))
            if count <= max(room, 1) and (self.max_steps or len(free_rows)) >= len(free_rows):
                states += self._enumerate(bases[:, positions], free_rows, options)
            else:
                self._narrowed()
                states += [self._beam(bases[:, [position]], free_rows, options) for position in positions]
        return np.concatenate(states, axis=1)

    def _enumerate(self, bases: Array, rows: list[int], options: list[Array]) -> list[Array]:
        states, cells = [], 0
        for batch in assignments(self.space, rows, options, bases):
            states.append(self._offer(batch, self.space.judge.estimate(batch).arms.mean))
            cells += states[-1].size
            if cells > _MAX_POOL_CELLS:
                self._narrowed()
                del states[-1]
        return states

    def _offer(self, batch: Array, p: Array) -> Array:
        """Offer the columns that count, and return all that cancel."""
        space = self.space
        cancels = p < space.problem.epsilon
        shown = cancels if self.findings.found or not space.oracle.random else np.ones_like(cancels)
        if shown.any():
            states = batch[:, shown]
            counts = ~self._provisional(states).any(axis=0)
            inert = (states == HOLD) & ~space.holdable[:, None]
            self.findings.offer(np.where(inert, FREE, states)[:, counts], p[shown][counts])
        return batch[:, cancels]

    def _beam(self, base: Array, rows: list[int], options: list[Array]) -> Array:
        """From all rows held, change one more at each step, and keep the best value for each set of rows."""
        space, width = self.space, self.beam_size or _FALLBACK_BEAM
        beam = base.copy()
        beam[rows, 0] = start = np.array([own[0] for own in options])
        move_rows = np.repeat(rows, [len(own) - 1 for own in options])
        move_starts = start.repeat([len(own) - 1 for own in options])
        move_settings = np.concatenate([own[1:] for own in options])
        found: dict[int, Array] = {}
        last_step = min(len(rows), self.max_steps or len(rows))
        step, batch = 0, beam
        while batch.shape[1]:
            p, score = self.ranking.assess(batch, width)
            self._offer(batch, p)
            cancels = p < space.problem.epsilon
            order = np.flatnonzero(cancels)[np.lexsort((score[cancels], p[cancels]))]
            for changed, position in zip(changed_sets(batch[:, order]), order, strict=True):
                if len(found) < width and not includes_any(changed, found):
                    found[changed] = batch[:, position]
                    last_step = min(last_step, step + _STEPS_AFTER_A_FIND)
            step += 1
            if step > last_step:
                break
            (rest,) = (~cancels).nonzero()
            beam = batch[:, rest[self.ranking.best(p[rest], score[rest], width)]]
            origins, moves = (beam[move_rows] == move_starts[:, None]).T.nonzero()
            batch = distinct(space.extend(beam, origins, move_rows[moves], move_settings[moves]))
        return np.stack(list(found.values()), axis=1) if found else space.blank(0)
