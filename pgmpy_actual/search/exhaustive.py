"""Tries every intervention that could matter, smallest cause first. This is what proofs rest on.

Three things are left out, none of which can lose a cause: changes that include a known cause, settings
that are cut off from the goal, and holds on variables that would not have moved.

A size costs every set of that size, times its values, times the subsets of the variables that it moves.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.oracle.protocols import HOLD
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.interventions import distinct

_MAX_LEVEL_CELLS = 2**26
_MAX_QUEUED_BATCHES = 16


class Exhaustive:
    """The exhaustive search. `allowance` is how many interventions may be tried.

    `limit` names what first made it leave anything out.
    """

    def __init__(self, findings: Findings, allowance: float = math.inf, max_steps: int | None = None) -> None:
        self.findings = findings
        self.space = findings.space
        self.allowance = allowance
        self.max_steps = math.inf if max_steps is None else max_steps
        self.limit: Limit | None = None

    def run(self, early_stop: bool = False) -> None:
        """Go through all sets of candidates by size. Single changes are tried whatever the allowance."""
        space, findings = self.space, self.findings
        rows, settings = space.singles
        level = np.arange(len(rows), dtype=np.int32)[:, None]  # a row a set: positions in `singles`
        space.problem.report.smallest_contingencies = True
        while len(level):
            survivors = []
            for part in space.slices(len(level)):
                batch = space.blank(len(level[part]))
                batch[rows[level[part]], np.arange(batch.shape[1])[:, None]] = settings[level[part]]
                worthwhile = space.without_waste(batch) & ~findings.covers(batch)
                if worthwhile.any() and self._within_bounds(level.shape[1], early_stop):
                    self.try_holds([batch[:, worthwhile]])
                survivors.append(level[part][worthwhile & ~findings.covers(batch)])
                if self.limit and level.shape[1] > 1 and self.limit != Limit.MAX_STEPS:
                    return
            if self.limit is None:
                findings.cleared_size = max(findings.cleared_size, level.shape[1])
            level = self._next_level(np.concatenate(survivors))

    def _met(self, limit: Limit) -> None:
        if self.limit is None:
            self.limit = limit

    def _within_bounds(self, size: int, early_stop: bool) -> bool:
        if size > self.space.max_size:
            self._met(Limit.MAX_SIZE)
        elif early_stop and any(rows.bit_count() < size for rows in self.findings.found):
            self._met(Limit.EARLY_STOP)
        else:
            return True
        return False

    def _next_level(self, level: Array) -> Array:
        """Each surviving set with one more change, on a later row than its others."""
        rows, _ = self.space.singles
        first = np.searchsorted(rows, rows[level[:, -1]], side="right")
        counts = len(rows) - first
        total = int(counts.sum())
        if total and level.shape[1] >= self.max_steps:
            self.limit = Limit.MAX_STEPS
        elif total > self.allowance or total * level.shape[1] > _MAX_LEVEL_CELLS:
            at_largest = level.shape[1] == self.space.problem.max_size
            self._met(Limit.MAX_SIZE if at_largest else Limit.BUDGET)
        else:
            added = np.arange(total) - (np.cumsum(counts) - counts - first).repeat(counts)
            return np.column_stack([level.repeat(counts, axis=0), added.astype(np.int32)])
        return level[:0]

    def try_holds(self, batches: Iterable[Array]) -> None:
        """Try the columns, then every contingency on top of them, fewest holds first."""
        findings = self.findings
        queue = deque([(iter(batches), True)])
        while queue:
            self.space.oracle.clock.check()  # Many batches in a row can turn out empty.
            # Going deep instead of wide keeps the queue's memory bounded.
            goes_wide = len(queue) <= _MAX_QUEUED_BATCHES
            findings.problem.report.smallest_contingencies &= goes_wide
            end = 0 if goes_wide else -1
            source, given = queue[end]
            batch = next(source, None)
            if batch is None:
                del queue[end]
                continue
            batch = batch[:, ~findings.covers(batch)]
            if not given and batch.shape[1] > self.allowance:
                self.limit = Limit.BUDGET
                return
            if batch.shape[1]:
                self.allowance -= batch.shape[1]
                estimates = self.space.judge.estimate(batch, proving=True)
                findings.doubt(batch, estimates)
                findings.offer(batch, estimates.arms.mean)
                findings.settle()
                queue.append((self._with_one_more_hold(batch), False))

    def _with_one_more_hold(self, batch: Array) -> Iterator[Array]:
        space = self.space
        batch = batch[:, ~self.findings.covers(batch)]
        holds = space.useful_holds(batch)
        if space.parents is not None:
            # A hold cannot move an earlier variable, so adding holds in order reaches each set once.
            holds &= ~np.logical_or.accumulate((batch == HOLD)[::-1])[::-1]
        full = np.count_nonzero(batch, axis=0) >= self.max_steps
        if holds[:, full].any():
            self._met(Limit.MAX_STEPS)
        origins, rows = (holds & ~full).T.nonzero()
        for part in space.slices(len(rows)):
            extended = space.extend(batch, origins[part], rows[part], HOLD)
            if space.parents is None:
                yield distinct(extended)
            else:
                yield extended if self.findings.keep_changes else extended[:, space.without_waste(extended)]
