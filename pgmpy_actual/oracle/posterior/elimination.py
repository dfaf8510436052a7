"""Exact posterior draws for discrete variables: eliminate them one by one, then sample backwards.

Tables are kept as logarithms, so that thousands of unlikely observations cannot underflow.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.oracle.mechanisms.categorical import Categorical
from pgmpy_actual.oracle.posterior.base import MAX_BLAMED, Contradiction, Sampler

MAX_CELLS = 6_000_000
_MAX_NEIGHBOURS = 30


@dataclass
class Factor:
    """A table over some hidden variables, as logarithms."""

    scope: tuple[int, ...]
    log_values: Array
    observed: tuple[int, ...]  # the evidence that went into it, to name in an error
    source: int | None = None  # the variable whose table it is


def factor(scope: Sequence[int], values: Array, known: Sequence[Code], source: int | None = None) -> Factor:
    """A table over `scope`, cut down to the known values."""
    values = values[tuple(slice(None) if known[v] is None else known[v] for v in scope)]
    observed = tuple(v for v in reversed(scope) if known[v] is not None)
    if not values.any():
        raise Contradiction(observed)
    with np.errstate(divide="ignore"):
        return Factor(tuple(v for v in scope if known[v] is None), np.log(values), observed, source)


def elimination_order(factors: Sequence[Factor], domains: Sequence[Domain]) -> list[int] | None:
    """An order for all variables of the factors, or None if its tables would exceed `MAX_CELLS`."""
    return min_fill_order([piece.scope for piece in factors], lambda v: domains[v].size, MAX_CELLS)


def min_fill_order(
    scopes: Iterable[Sequence[int]], size_of: Callable[[int], int], max_cells: int, keep: Container[int] = ()
) -> list[int] | None:
    """A greedy order in which to eliminate all but `keep`, or None if it takes over `max_cells` in all."""
    neighbours: dict[int, set[int]] = {}
    for scope in scopes:
        for variable in scope:
            neighbours.setdefault(variable, set()).update(v for v in scope if v != variable)

    def cost(variable: int) -> tuple[float, float, int]:
        around = neighbours[variable]
        if len(around) > _MAX_NEIGHBOURS:
            return math.inf, math.inf, variable
        fill = sum(len(around - neighbours[other]) - 1 for other in around)
        return fill, math.prod(map(size_of, (variable, *around))), variable

    current = {variable: cost(variable) for variable in neighbours if variable not in keep}
    heap = sorted(current.values())
    order, cells = [], 0.0
    while heap:
        entry = heapq.heappop(heap)
        variable = entry[2]
        if current.get(variable) != entry:
            continue
        cells += entry[1]
        if cells > max_cells:
            return None
        order.append(variable)
        del current[variable]
        around = neighbours.pop(variable)
        for other in around:
            neighbours[other] |= around
            neighbours[other] -= {other, variable}
        for other in around:
            if other in current:
                current[other] = cost(other)
                heapq.heappush(heap, current[other])
    return order


def eliminate(
    factors: Sequence[Factor], order: Sequence[int], domains: Sequence[Domain]
) -> dict[int, tuple[tuple[int, ...], Array]]:
    """Each variable's weights (axis 0), given some of those eliminated after it."""
    rank = {variable: position for position, variable in enumerate(order)}
    buckets: dict[int, list[Factor]] = {variable: [] for variable in order}
    for piece in factors:
        if piece.scope:
            buckets[min(piece.scope, key=rank.__getitem__)].append(piece)
    conditionals = {}
    for variable in order:
        pieces = buckets.pop(variable)
        scope = sorted({v for piece in pieces for v in piece.scope}, key=rank.__getitem__)
        joint = np.zeros([domains[v].size for v in scope])
        for piece in pieces:
            aligned = piece.log_values.transpose(np.argsort([rank[v] for v in piece.scope]))
            joint += aligned.reshape([domains[v].size if v in piece.scope else 1 for v in scope])
        observed = tuple(dict.fromkeys(v for piece in pieces for v in piece.observed))[: MAX_BLAMED + 1]
        peak = joint.max(axis=0)
        if peak.max() == -np.inf:
            raise Contradiction(observed)
        weights = np.exp(joint - np.where(peak > -np.inf, peak, 0.0))
        # A state that is merely very unlikely must not pass for impossible.
        weights[(weights == 0) & (joint > -np.inf)] = np.finfo(float).tiny
        conditionals[variable] = (tuple(scope[1:]), weights)
        if len(scope) > 1:
            with np.errstate(divide="ignore"):
                buckets[scope[1]].append(Factor(tuple(scope[1:]), np.log(weights.sum(0)) + peak, observed))
    return conditionals


class Elimination(Sampler):
    """Draws hidden discrete variables exactly, from the tables that variable elimination leaves."""

    def __init__(
        self,
        factors: Sequence[Factor],
        order: Sequence[int],
        known: list[Code],
        domains: Sequence[Domain],
        needed: set[int],
    ) -> None:
        self.domains = domains
        conditionals = eliminate(factors, order, domains)
        self._record_determined(conditionals, known)
        wanted = set(needed)
        self.steps: list[tuple[int, tuple[int, ...], Categorical]] = []
        for variable, (given, table) in conditionals.items():
            if variable in wanted and known[variable] is None:
                wanted.update(given)
                self.steps.append((variable, given, Categorical(table.reshape(len(table), -1).T)))
        self.steps.reverse()

    @staticmethod
    def _record_determined(conditionals: dict[int, tuple[tuple[int, ...], Array]], known: list[Code]) -> None:
        supports: dict[int, Array] = {}
        for variable, (given, table) in reversed(conditionals.items()):
            support = table > 0
            if given:  # They all lie in the table of the first of them.
                outer = (given[0], *conditionals[given[0]][0])
                others = tuple(axis for axis, v in enumerate(outer) if v not in given)
                support &= supports[given[0]].any(axis=others)
            supports[variable] = support
            states = np.flatnonzero(support.reshape(len(support), -1).any(axis=1))
            if len(states) == 1:
                known[variable] = int(states[0])

    def fill(self, frame: Frame, rng: np.random.Generator) -> None:
        for variable, given, distribution in self.steps:
            row: Code = np.intp(0)
            for other in given:
                row = row * self.domains[other].size + frame.codes(other)
            frame.set_codes(variable, distribution.quantile(row, rng.random(frame.lanes)))
