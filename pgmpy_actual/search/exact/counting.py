"""Clauses that count: the totalizer (Bailleux and Boufkhad 2003), with weights.

PySAT's own picks its tree and bounds one side only. Here two counts must share a tree, and be exact.
"""

from __future__ import annotations

from collections.abc import Sequence

from pgmpy_actual.circuit.gates import TRUE, NotEncodable
from pgmpy_actual.core.clock import Clock

_MAX_CLAUSES = 4_000_000

# For each total that a sum can reach, in ascending order, the literal for "at least this much".
Thresholds = dict[int, int]


class Clauses:
    """A growing list of clauses. Solver variable 1 is true. New ones are numbered from `top + 1`."""

    def __init__(self, top: int, clock: Clock) -> None:
        self.clock = clock
        self.top = top
        self.clauses: list[Sequence[int]] = [[TRUE]]

    def _new(self) -> int:
        self.top += 1
        return self.top

    def total(self, counters: list[Thresholds], cap: int) -> Thresholds:
        while len(counters) > 1:
            pairs = zip(counters[::2], counters[1::2], strict=False)
            odd_one = counters[-1:] if len(counters) % 2 else []
            counters = [self._add(left, right, cap) for left, right in pairs] + odd_one
        return counters[0] if counters else {}

    def _add(self, left: Thresholds, right: Thresholds, cap: int) -> Thresholds:
        if not left or not right:
            return left or right
        if len(self.clauses) + 2 * len(left) * len(right) > _MAX_CLAUSES:
            raise NotEncodable("a sum that the solver must follow has too many different totals")
        totals = sorted({min(a + b, cap) for a in (0, *left) for b in (0, *right)})
        counter = {total: self._new() for total in totals[1:]}
        at, above = _steps(counter)
        self.clauses += [(-above[total], at[total]) for total in totals[1:-1]]
        (left_at, left_above), (right_at, right_above) = _steps(left), _steps(right)
        for a in left_at:
            self.clock.check()
            for b in right_at:
                total = min(a + b, cap)
                self.clauses.append((-left_at[a], -right_at[b], at[total]))
                if total < totals[-1]:
                    self.clauses.append((left_above[a], right_above[b], -above[total]))
        return counter


def _steps(counter: Thresholds) -> tuple[Thresholds, Thresholds]:
    """For each total and zero, the literals for "at least this" and "more than this"."""
    at = {0: TRUE, **counter}
    return at, dict(zip(at, [*counter.values(), -TRUE], strict=True))
