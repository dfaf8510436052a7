"""Lazy lists of causes, smallest first, and the ways to combine those of independent parts.

Parts that share no variable need no solver to put together: to bring about either, take a cause of one
(`Union`); both, a cause of each (`Product`); enough of many, a cause of each of enough (`Selection`).
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, count
from operator import itemgetter

from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.exact.correction_sets import ExactTask, ListedCause
from pgmpy_actual.search.shared.costs import Costs, costs_of_choosing, costs_of_reaching


class CauseList:
    """The causes of one condition, smallest first, each worked out only when it is asked for."""

    def __init__(self, generate: Callable[[], Iterator[ListedCause]]) -> None:
        self._generate = generate
        self._source: Iterator[ListedCause] | None = None
        self._causes: list[ListedCause] = []

    def get(self, index: int) -> ListedCause | None:
        """The cause at an index, which is at most one past those already asked for."""
        if index == len(self._causes):
            self._source = self._source or self._generate()
            cause = next(self._source, None)
            if cause is None:
                return None
            self._causes.append(cause)
        return self._causes[index]

    def __iter__(self) -> Iterator[ListedCause]:
        for index in count():
            cause = self.get(index)
            if cause is None:
                return
            yield cause

    def costs(self, task: ExactTask, max_causes: float) -> Costs:
        """Subclasses work these out from their parts, without listing what may be countless causes."""
        raise NotImplementedError

    def listed_costs(self, task: ExactTask, max_causes: float, candidates: Iterable[int]) -> Costs:
        costs, size, allowance = Costs(), 1, task.allowance
        try:
            for index, (size, changes, held) in enumerate(self):
                if index == max_causes or size > allowance.max_size:
                    raise LimitReached(Limit.MAX_CAUSES if index == max_causes else Limit.MAX_SIZE)
                costs.record((variable for variable, _ in changes), size + len(held))
        except LimitReached as stop:
            allowance.met(stop.limit)
        floor = int(min(size, allowance.max_size + 1))  # A part may have dropped causes of the next size.
        return costs.bounded(candidates, floor) if allowance.left_out else costs.settled()


class Union(CauseList):
    """The causes of any of some independent conditions. `singles` have one variable, and so come first."""

    def __init__(self, singles: Sequence[ListedCause], parts: Sequence[CauseList]) -> None:
        def generate() -> Iterator[ListedCause]:
            yield from singles
            yield from parts[0] if len(parts) == 1 else heapq.merge(*parts, key=itemgetter(0))

        super().__init__(generate)
        self.singles = singles
        self.parts = parts

    def costs(self, task: ExactTask, max_causes: float) -> Costs:
        costs = Costs({changes[0][0]: 1 for _, changes, _ in self.singles}).settled()
        for part in self.parts:
            costs.update(part.costs(task, max_causes))
        return costs


class Product(CauseList):
    """The causes of two independent conditions together: one of each."""

    def __init__(self, left: CauseList, right: CauseList) -> None:
        super().__init__(lambda: _pairs(left, right))
        self.parts = (left, right)

    def costs(self, task: ExactTask, max_causes: float) -> Costs:
        return costs_of_choosing(2, [part.costs(task, max_causes) for part in self.parts])


def product(factors: Sequence[CauseList]) -> CauseList:
    half = len(factors) // 2
    return Product(product(factors[:half]), product(factors[half:])) if half else factors[0]


def _pairs(left: CauseList, right: CauseList) -> Iterator[ListedCause]:
    heap: list[tuple[int, int, int, ListedCause, ListedCause]] = []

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


class Selection(CauseList):
    """Causes of parts whose weights reach `need`, with no part to spare."""

    def __init__(self, need: int, weighted: Sequence[tuple[int, CauseList]], task: ExactTask) -> None:
        super().__init__(lambda: _selections(need, weighted, task))
        self.need = need
        self.weighted = weighted

    def costs(self, task: ExactTask, max_causes: float) -> Costs:
        weights = [weight for weight, _ in self.weighted]
        parts = [part.costs(task, max_causes) for _, part in self.weighted]
        if len(set(weights)) == 1:
            return costs_of_choosing(math.ceil(self.need / weights[0]), parts)
        try:
            return costs_of_reaching(self.need, weights, parts, task.clock)
        except LimitReached as stop:
            task.allowance.met(stop.limit)
            return Costs({}, {variable: cost for part in parts for variable, cost in part.least.items()})


def _selections(
    need: int, weighted: Sequence[tuple[int, CauseList]], task: ExactTask
) -> Iterator[ListedCause]:
    """Best-first over "take or skip" decisions. Taking the heaviest first makes every full choice minimal."""
    items = [(weight, first[0], part) for weight, part in weighted if (first := part.get(0)) is not None]
    items.sort(key=lambda item: (-item[0], item[1]))
    weights = list(accumulate((item[0] for item in items), initial=0))
    sizes = list(accumulate((item[1] for item in items), initial=0))
    least = list(accumulate((item[1] for item in reversed(items)), min))[::-1]
    even = len({item[0] for item in items}) == 1
    heap: list[tuple[int, int, Callable[[], ListedCause | None]]] = []
    newest_first = count(0, -1)

    def decide(index: int, missing: int, size: int, taken: tuple[CauseList, ...]) -> None:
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

    def list_from(cause_list: CauseList, index: int, at_least: int) -> None:
        def advance() -> ListedCause | None:
            cause = cause_list.get(index)
            if cause is not None:  # One that is larger than its place in the heap waits its turn.
                list_from(cause_list, index + (cause[0] <= at_least), cause[0])
            return cause if cause is not None and cause[0] <= at_least else None

        heapq.heappush(heap, (at_least, next(newest_first), advance))

    decide(0, need, 0, ())
    while heap:
        task.clock.check()
        cause = heapq.heappop(heap)[2]()
        if cause is not None:
            yield cause
