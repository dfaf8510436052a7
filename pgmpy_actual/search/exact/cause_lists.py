"""Lazy lists of causes, smallest first, and the ways to combine those of independent parts.

Parts that share no variable need no solver to put together: to bring about either, take a cause of one
(`Union`); both, a cause of each (`Product`); enough of many, a cause of each of enough (`Selection`).
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, count
from operator import itemgetter

from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.exact.correction_sets import Context, Member

# For each variable in some cause, the least size of such a cause and its contingency together.
Costs = dict[int, int]


class Family:
    def __init__(self, generate: Callable[[], Iterator[Member]]) -> None:
        self._generate = generate
        self._source: Iterator[Member] | None = None
        self._members: list[Member] = []

    def get(self, index: int) -> Member | None:
        """The member at an index, which is at most one past those already asked for."""
        if index == len(self._members):
            self._source = self._source or self._generate()
            member = next(self._source, None)
            if member is None:
                return None
            self._members.append(member)
        return self._members[index]

    def __iter__(self) -> Iterator[Member]:
        for index in count():
            member = self.get(index)
            if member is None:
                return
            yield member

    def costs(self, context: Context, max_causes: float) -> Costs:
        """Subclasses work these out from their parts, without listing what may be countless causes."""
        costs: Costs = {}
        try:
            for index, (size, changes, held) in enumerate(self):
                if index == max_causes or size > context.max_size:
                    raise LimitReached(Limit.MAX_CAUSES if index == max_causes else Limit.MAX_SIZE)
                for variable, _ in changes:
                    costs[variable] = min(costs.get(variable, size + len(held)), size + len(held))
        except LimitReached as stop:
            context.left_out = context.left_out or stop.limit
        return costs


class Union(Family):
    """`singles` are causes of one variable, and so come first."""

    def __init__(self, singles: Sequence[Member], parts: Sequence[Family]) -> None:
        def generate() -> Iterator[Member]:
            yield from singles
            yield from parts[0] if len(parts) == 1 else heapq.merge(*parts, key=itemgetter(0))

        super().__init__(generate)
        self.singles = singles
        self.parts = parts

    def costs(self, context: Context, max_causes: float) -> Costs:
        costs = {changes[0][0]: 1 for _, changes, _ in self.singles}
        for part in self.parts:
            costs.update(part.costs(context, max_causes))
        return costs


class Product(Family):
    def __init__(self, left: Family, right: Family) -> None:
        super().__init__(lambda: _pairs(left, right))
        self.parts = (left, right)

    def costs(self, context: Context, max_causes: float) -> Costs:
        return _costs_of_choosing(2, [part.costs(context, max_causes) for part in self.parts])


def product(factors: Sequence[Family]) -> Family:
    half = len(factors) // 2
    return Product(product(factors[:half]), product(factors[half:])) if half else factors[0]


def _pairs(left: Family, right: Family) -> Iterator[Member]:
    heap: list[tuple[int, int, int, Member, Member]] = []

    def push(i: int, j: int) -> None:
        if (first := left.get(i)) is not None and (second := right.get(j)) is not None:
            heapq.heappush(heap, (first[0] + second[0], i, j, first, second))

    push(0, 0)
    while heap:
        size, i, j, first, second = heapq.heappop(heap)
        yield size, first[1] + second[1], first[2] + second[2]
        push(i, j + 1)
        if j == 0:
            push(i + 1, 0)


def _costs_of_choosing(how_many: int, parts: Sequence[Costs]) -> Costs:
    """Each variable's own part, completed by the cheapest of the others."""
    ranked = sorted(((min(part.values()), part) for part in parts if part), key=itemgetter(0))
    if len(ranked) < how_many:
        return {}
    cheapest = sum(least for least, _ in ranked[:how_many])
    dearest_chosen = ranked[how_many - 1][0]
    return {
        v: cost + cheapest - min(least, dearest_chosen) for least, part in ranked for v, cost in part.items()
    }


class Selection(Family):
    """Causes of parts whose weights reach `need`, with no part to spare."""

    def __init__(self, need: int, weighted: Sequence[tuple[int, Family]], context: Context) -> None:
        super().__init__(lambda: _selections(need, weighted, context))
        self.need = need
        self.weighted = weighted

    def costs(self, context: Context, max_causes: float) -> Costs:
        weights = {weight for weight, _ in self.weighted}
        if len(weights) != 1:
            return super().costs(context, max_causes)
        parts = [part.costs(context, max_causes) for _, part in self.weighted]
        return _costs_of_choosing(math.ceil(self.need / weights.pop()), parts)


def _selections(need: int, weighted: Sequence[tuple[int, Family]], context: Context) -> Iterator[Member]:
    """Best-first over "take or skip" decisions. Taking the heaviest first makes every full choice minimal."""
    items = [(weight, first[0], part) for weight, part in weighted if (first := part.get(0)) is not None]
    items.sort(key=lambda item: (-item[0], item[1]))
    weights = list(accumulate((item[0] for item in items), initial=0))
    sizes = list(accumulate((item[1] for item in items), initial=0))
    least = list(accumulate((item[1] for item in reversed(items)), min))[::-1]
    even = len({item[0] for item in items}) == 1
    heap: list[tuple[int, int, Callable[[], Member | None]]] = []
    newest_first = count(0, -1)

    def decide(index: int, missing: int, size: int, taken: tuple[Family, ...]) -> None:
        end = bisect_left(weights, weights[index] + missing)
        if missing <= 0:
            list_from(product(taken), 0, size)
        elif end < len(weights):
            bound = size + (sizes[end] - sizes[index] if even else (end - index) * least[index])

            def branch() -> None:
                weight, own_size, part = items[index]
                decide(index + 1, missing, size, taken)
                decide(index + 1, missing - weight, size + own_size, (*taken, part))

            heapq.heappush(heap, (bound, next(newest_first), branch))

    def list_from(family: Family, index: int, at_least: int) -> None:
        def advance() -> Member | None:
            member = family.get(index)
            if member is not None:  # One that is larger than its place in the heap waits its turn.
                list_from(family, index + (member[0] <= at_least), member[0])
            return member if member is not None and member[0] <= at_least else None

        heapq.heappush(heap, (at_least, next(newest_first), advance))

    decide(0, need, 0, ())
    while heap:
        context.clock.check()
        member = heapq.heappop(heap)[2]()
        if member is not None:
            yield member
