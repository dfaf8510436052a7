"""A fact's *cost* is the least size of a cause that contains it and of that cause's contingency, together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter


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
