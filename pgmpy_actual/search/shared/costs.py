"""A fact's *cost* is the least size of a cause that contains it and of that cause's contingency, together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array


@dataclass
class Costs:
    """Proved bounds, by variable. They are equal unless a limit struck.

    `found` are the costs of causes that were found. `least` are lower bounds, and a variable that has none
    is in no cause.
    """

    found: dict[int, int] = field(default_factory=dict)
    least: dict[int, int] = field(default_factory=dict)

    def record(self, variables: Iterable[int], cost: int) -> None:
        for variable in variables:
            self.found[variable] = min(cost, self.found.get(variable, cost))

    def bounded(self, variables: Iterable[int], floor: int) -> Costs:
        """The same finds, when every cause that is yet to be found costs at least `floor`."""
        return Costs(self.found, {v: min(floor, self.found.get(v, floor)) for v in variables})

    def settled(self) -> Costs:
        return Costs(self.found, dict(self.found))

    def update(self, other: Costs) -> None:
        self.found.update(other.found)
        self.least.update(other.least)


def costs_of_choosing(how_many: int, parts: Sequence[Costs]) -> Costs:
    """When so many of some independent parts must each be brought about."""
    return Costs(_chosen(how_many, [p.found for p in parts]), _chosen(how_many, [p.least for p in parts]))


def _chosen(how_many: int, parts: Sequence[dict[int, int]]) -> dict[int, int]:
    """Each variable's own part, completed by the cheapest of the others."""
    ranked = sorted(((min(part.values()), part) for part in parts if part), key=itemgetter(0))
    if len(ranked) < how_many:
        return {}
    cheapest = sum(least for least, _ in ranked[:how_many])
    dearest_chosen = ranked[how_many - 1][0]
    return {
        v: cost + cheapest - min(least, dearest_chosen) for least, part in ranked for v, cost in part.items()
    }


def costs_of_reaching(need: int, weights: Sequence[int], parts: Sequence[Costs], clock: Clock) -> Costs:
    """When the weights of the independent parts that are brought about must reach `need`."""
    found = _reached(need, weights, [part.found for part in parts], clock)
    if all(part.found == part.least for part in parts):
        return Costs(found).settled()
    return Costs(found, _reached(need, weights, [part.least for part in parts], clock))


def _reached(
    need: int, weights: Sequence[int], parts: Sequence[dict[int, int]], clock: Clock
) -> dict[int, int]:
    """A knapsack for each part: the cheapest others that fall short without it, and suffice with it."""
    items = [(weight, part) for weight, part in zip(weights, parts, strict=True) if part]
    costs: dict[int, int] = {}

    def with_items(cheapest: Array, added: Sequence[tuple[int, dict[int, int]]]) -> Array:
        cheapest = cheapest.copy()
        for weight, part in added:
            clock.check()
            cheapest[weight:] = np.minimum(cheapest[weight:], cheapest[:-weight] + min(part.values()))
        return cheapest

    def leave_each_out(cheapest: Array, rest: Sequence[tuple[int, dict[int, int]]]) -> None:
        """`cheapest` has the least cost of each total, using all but the rest."""
        if half := len(rest) // 2:
            leave_each_out(with_items(cheapest, rest[half:]), rest[:half])
            leave_each_out(with_items(cheapest, rest[:half]), rest[half:])
        elif rest and (others := cheapest[-rest[0][0] :].min()) < np.inf:
            costs.update({variable: cost + int(others) for variable, cost in rest[0][1].items()})

    leave_each_out(np.append(0.0, np.full(need - 1, np.inf)), items)
    return costs
