"""The causes that an oracle-driven search has found, and what is known about their minimality.

A cancelling intervention is first *offered*. `settle` then shrinks it, confirms it on fresh draws, and
only then records it. A set of rows is an integer with a bit for each.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.bitsets import includes_any, members
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import pack, unpack
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.evaluation.judge import Estimates
from pgmpy_actual.oracle.protocols import FIRST, HOLD
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.preconditions import require_a_needed_change
from pgmpy_actual.search.shared.shrink import shrink

_MAX_NEAR_MISSES = 10
_CONFIRMED_AT_ONCE = 64
_CELLS_PER_COMPARISON = 2**20
# As shares of epsilon: an estimate that is clearly below it, and the gain that earns a set another try.
_CLEAR_SHARE = 1 / 2
_RETRY_SHARE = 1 / 8


class Find(NamedTuple):
    """An intervention, with the outcome's estimated probability under it."""

    column: Array
    p: float
    interval: tuple[float, float] = (0.0, 1.0)


def changed_sets(batch: Array) -> list[int]:
    """The set of rows that each intervention changes."""
    octets = np.packbits(np.ascontiguousarray((batch >= FIRST).T), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in octets]


class Findings:
    """One search's finds: `pending` ones wait to be confirmed, and `found` ones are its causes."""

    def __init__(self, space: InterventionSpace, *, keep_changes: bool = False) -> None:
        self.space = space
        self.problem = space.problem
        self.keep_changes = keep_changes
        self.room = self.problem.max_causes  # finding more than this ends the search
        self.max_steps: int | None = None  # a bound on a cause's size, plus one if it has a contingency
        self.found: dict[int, Find] = {}
        self.pending: dict[int, Find] = {}
        self.doubts: dict[int, Find] = {}  # neither shown to cancel nor shown not to
        self.nearest: dict[int, Find] = {}
        self.cleared: set[int] = set()  # tried with every value and every contingency
        self.cleared_size = 0  # ... and so was every set up to this size
        self._rejected: dict[int, float] = {}
        self._members: dict[int, list[int]] = {}
        self._by_size: list[Array] | None = []

    def adopt_report(self) -> None:
        """Start from what the exact search proved before it gave up."""
        report = self.problem.report
        batch = self.space.batch_of(report.causes)
        for rows, column, cause in zip(changed_sets(batch), batch.T, report.causes, strict=True):
            self.found[rows] = Find(column, cause.p_outcome, cause.interval)
        self.cleared_size = report.complete_up_to
        self._by_size = None

    def known_causes(self) -> list[Array]:
        """The rows of the sets known to cancel: a matrix for each size."""
        if self._by_size is None:
            groups: dict[int, list[list[int]]] = {}
            for rows in self.found if self.space.oracle.random else (*self.found, *self.pending):
                if rows not in self._members:
                    self._members[rows] = members(rows)
                groups.setdefault(rows.bit_count(), []).append(self._members[rows])
            self._by_size = [np.array(group) for group in groups.values()]
        return self._by_size

    def covers(self, batch: Array) -> Array:
        """Which columns change all of a known cause, and so cannot be a new one."""
        if not self.known_causes() or not batch.shape[1]:
            return np.zeros(batch.shape[1], bool)
        changed = pack(batch >= FIRST)
        covered = np.zeros(changed.shape[1], np.uint64)
        for group in self.known_causes():
            step = max(1, _CELLS_PER_COMPARISON // (changed.shape[1] * group.shape[1]))
            for start in range(0, len(group), step):
                covered |= np.bitwise_or.reduce(np.bitwise_and.reduce(changed[group[start : start + step].T]))
        return unpack(covered, batch.shape[1]).view(bool)

    def offer(self, batch: Array, p: Array) -> None:
        """Take note of evaluated columns, given the estimated chance that each is no witness."""
        cancels = p < self.problem.epsilon
        if not self.found and self.space.oracle.random:
            closest = np.flatnonzero(~cancels)[np.argsort(p[~cancels], kind="stable")[:_MAX_NEAR_MISSES]]
            self._keep_best(self.nearest, batch[:, closest], p[closest])
        if not cancels.any():
            return
        batch, p = batch[:, cancels], p[cancels]
        fresh = ~self.covers(batch)
        batch, p = batch[:, fresh], p[fresh]
        # A witness with a clear margin is cheap to confirm; among those, fewer holds are better.
        order = np.lexsort((p, (batch == HOLD).sum(axis=0), p > self.problem.epsilon * _CLEAR_SHARE))
        for rows, position in zip(changed_sets(batch[:, order]), order.tolist(), strict=True):
            earlier = self.pending.get(rows)
            bar = min(self._rejected.get(rows, math.inf), math.inf if earlier is None else earlier.p)
            if (
                rows.bit_count() > self.problem.report.complete_up_to
                and p[position] < bar - self.problem.epsilon * _RETRY_SHARE
            ):
                self.pending[rows] = Find(batch[:, position].copy(), p[position])
                self._by_size = None

    def doubt(self, batch: Array, estimates: Estimates) -> None:
        """Remember the columns that the draws could not settle."""
        unsettled = ~estimates.settled
        self._keep_best(self.doubts, batch[:, unsettled], estimates.arms.mean[unsettled])

    @staticmethod
    def _keep_best(store: dict[int, Find], batch: Array, p: Array) -> None:
        for position, rows in enumerate(changed_sets(batch)):
            if rows and (rows not in store or p[position] < store[rows].p):
                store[rows] = Find(batch[:, position].copy(), p[position])

    def settle(self, *, shrunk: bool = False) -> None:
        """Turn the offers into causes, smallest first."""
        while self.pending:
            chosen: list[int] = []
            for rows in sorted(self.pending, key=int.bit_count):
                if includes_any(rows, self.found):
                    del self.pending[rows]
                elif not includes_any(rows, chosen):
                    chosen.append(rows)
                    if len(chosen) == _CONFIRMED_AT_ONCE:
                        break
            if chosen:
                self._accept(np.stack([self.pending[rows].column for rows in chosen], axis=1), shrunk)
            for rows in chosen:
                del self.pending[rows]
            self._by_size = None
            if self.room is not None and len(self.reportable()) > self.room:
                raise LimitReached(Limit.MAX_CAUSES)

    def _accept(self, offered: Array, shrunk: bool) -> None:
        batch = offered if shrunk else shrink(self.space, offered, keep_changes=self.keep_changes)
        if not self.space.oracle.random:
            for rows, column in zip(changed_sets(batch), batch.T, strict=True):
                self._record(rows, Find(column.copy(), 0.0, (0.0, 0.0)))
            return
        # Shrinking may have gone one step too far; the offer itself may still be confirmed.
        again = ~self._confirm(batch) & (batch != offered).any(axis=0)
        if again.any():
            self._confirm(offered[:, again])

    def _confirm(self, batch: Array) -> Array:
        """Test interventions on fresh draws, record those that pass as causes, and say which did."""
        estimates = self.space.judge.confirm(batch)
        confirmed = estimates.cancels & estimates.settled
        require_a_needed_change(self.space, batch[:, confirmed])
        confirmed &= (batch >= FIRST).any(axis=0)
        probabilities = estimates.outcome_probabilities()
        for position, rows in enumerate(changed_sets(batch)):
            if confirmed[position]:
                self._record(rows, Find(batch[:, position].copy(), *probabilities[position]))
            else:
                self._rejected[rows] = min(self._rejected.get(rows, 1.0), estimates.arms.mean[position])
        self.doubt(batch, estimates)
        return confirmed

    def _record(self, rows: int, find: Find) -> None:
        if not includes_any(rows, self.found):
            for larger in [other for other in self.found if other & rows == rows]:
                del self.found[larger]
            self.found[rows] = find

    def reportable(self) -> list[int]:
        """The causes within `max_size` and `max_steps`."""
        fitting = [rows for rows in self.found if rows.bit_count() <= self.space.max_size]
        if self.max_steps is None:
            return fitting
        return [
            rows for rows in fitting if rows.bit_count() + (HOLD in self.found[rows].column) <= self.max_steps
        ]

    def open_doubts(self) -> list[int]:
        """The sets that might be causes, for all that the draws showed."""
        return [
            rows
            for rows in {**self.doubts, **self._rejected}
            if rows.bit_count() > self.problem.report.complete_up_to and not includes_any(rows, self.found)
        ]

    def proved_minimal(self, rows: int, doubts: Iterable[int]) -> bool:
        """Whether every smaller part of a cause was ruled out."""
        if rows.bit_count() == 1:
            return True
        if self.space.oracle.effective_size is not None or includes_any(rows, doubts):
            return False
        if rows.bit_count() <= self.cleared_size + 1:
            return True
        return all(rows ^ (1 << row) in self.cleared for row in members(rows))
