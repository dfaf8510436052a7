"""The order in which to sum the axes of a twin network out, from the outcome backwards.

The *frontier* is the set of axes that the running table depends on. Summing out a variable's new state
replaces its axis by those of its response, and must wait for all of its children. Summing out a hidden
actual state brings in the hidden states that it is correlated with. The work is the sum of the frontiers'
sizes, and a good order can lessen it a thousandfold. Sets of axes are bit sets.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from pgmpy_actual.core.bitsets import members
from pgmpy_actual.core.clock import Clock

# The beam over orders gets one more slot for this many cells in an average step of the greedy order.
_CELLS_PER_BEAM_SLOT = 400
_MAX_BEAM_STEPS = 4000


class _Partial(NamedTuple):
    """The start of an order. `path` is its last axis and the path before that."""

    work: int
    cells: int
    frontier: int
    done: int
    ready: int
    path: tuple


class OrderSearch:
    """`scopes` has the axes of each response. `links` has each hidden axis's neighbours in the posterior."""

    def __init__(
        self, scopes: Mapping[int, int], links: Mapping[int, int], summed_out: int, sizes: Sequence[int]
    ) -> None:
        self.scopes = scopes
        self.links = links
        self.summed_out = summed_out
        self.sizes = sizes
        self.waits_for = {axis: 0 for axis in (*scopes, *links) if not summed_out >> axis & 1}
        self.inputs = {axis: members(scope) for axis, scope in scopes.items()}
        for axis, inputs in self.inputs.items():
            for other in inputs:
                self.waits_for[other] |= 1 << axis

    def correlated(self, axis: int, done: int) -> int:
        """The hidden axes that one depends on, once those that are `done` have been summed out."""
        reached, frontier = 1 << axis, 1 << axis
        while frontier:
            around = 0
            for other in members(frontier):
                around |= self.links[other]
            frontier = around & done & ~reached
            reached |= around
        return reached & ~done & ~(1 << axis)

    def best(self, frontier: int, clock: Clock) -> list[int]:
        """The greedy order, or where that is costly, the best that a beam search finds."""
        count = max(1, len(self.waits_for))
        best = self._search(frontier, 1, clock)
        width = min(best.work // (count * _CELLS_PER_BEAM_SLOT), _MAX_BEAM_STEPS // count)
        if width > 1:
            best = min(best, self._search(frontier, width, clock), key=attrgetter("work"))
        order, path = [], best.path
        while path:
            axis, path = path
            order.append(axis)
        return order[::-1]

    def _search(self, frontier: int, width: int, clock: Clock) -> _Partial:
        ready = sum(1 << axis for axis, waits in self.waits_for.items() if not waits)
        cells = math.prod(self.sizes[axis] for axis in members(frontier))
        beam = [_Partial(0, cells, frontier, self.summed_out, ready, ())]
        for _ in self.waits_for:
            clock.check()
            successors: dict[int, _Partial] = {}
            for partial in beam:
                for successor in self._successors(partial):
                    rival = successors.get(successor.done)
                    if rival is None or successor.work < rival.work:
                        successors[successor.done] = successor
            beam = sorted(successors.values(), key=attrgetter("work"))[:width]
        return beam[0]

    def _successors(self, partial: _Partial) -> list[_Partial]:
        successors = []
        for axis in members(partial.ready):
            scope = self.scopes[axis] if axis in self.scopes else self.correlated(axis, partial.done)
            added = scope & ~partial.frontier
            cells = partial.cells
            if partial.frontier >> axis & 1:
                cells //= self.sizes[axis]
            for other in members(added):
                cells *= self.sizes[other]
            done, ready = partial.done | 1 << axis, partial.ready ^ 1 << axis
            for other in self.inputs.get(axis, ()):
                if not self.waits_for[other] & ~done:
                    ready |= 1 << other
            frontier = (partial.frontier | added) & ~(1 << axis)
            successor = _Partial(partial.work + cells, cells, frontier, done, ready, (axis, partial.path))
            if not added:  # A step that only shrinks the frontier can never come too early.
                return [successor]
            successors.append(successor)
        return successors
