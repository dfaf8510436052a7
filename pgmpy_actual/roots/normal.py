"""What is normal for each variable, whatever its parents, and the outcome's departure from that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.core.terms import ORDERINGS, Operation, Term
from pgmpy_actual.oracle.mechanisms.base import Residual
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.roots.pooling import STANDARD, Yardstick
from pgmpy_actual.roots.score import bits_of, tail_bits

_WORLDS, _COSTLY_WORLDS = 2048, 200


class Stratified(np.random.Generator):
    """Gives evenly spaced quantiles in a random order, which makes a mean all but exact."""

    def random(self, size: int) -> Array:  # type: ignore[override]
        return (self.permutation(size) + 0.5) / size

    def standard_normal(self, size: int) -> Array:  # type: ignore[override]
        return special.ndtri(self.random(size))


class Normal(NamedTuple):
    """A discrete variable has `chances`. A continuous one has the other fields."""

    chances: Array | None
    centre: float = 0.0
    scale: float = 1.0
    degrees_of_freedom: float = 0.0
    mean: float = 0.0
    noise: Yardstick = STANDARD  # for the deviations of its residual

    def anomaly(self, codes: Code) -> Array:
        """In bits."""
        if self.chances is not None:
            return bits_of(self.chances).take(codes)
        return tail_bits(
            Residual.added(codes, np.array(self.centre), self.scale).deviations, self.degrees_of_freedom
        )


def usual_worlds(system: Network, variables: Sequence[int]) -> Frame:
    """Only the last are kept, because they are large."""
    known, worlds = system.derived.get("usual worlds", (None, None))
    if known != variables:
        size = _WORLDS if system.costly.isdisjoint(variables) else _COSTLY_WORLDS
        worlds = system.usual_worlds(variables, size, Stratified)
        system.derived["usual worlds"] = variables, worlds
    return worlds


def normals(system: Network, variables: Sequence[int]) -> dict[int, Normal]:
    """For variables that include their ancestors. They are kept on the system for the next question."""
    key = ("normals", *variables)
    if key not in system.derived:
        worlds, found = usual_worlds(system, variables), {}
        centres: list[Code] = [None] * len(system.domains)
        actual = [worlds.unpacked.get(variable) for variable in range(len(centres))]
        draws = Draws(actual, worlds.lanes, system.noise, np.random.default_rng(0))
        for variable in variables:
            mechanism = system.mechanisms[variable]
            if not mechanism.domain.continuous:
                chances = mechanism.chances(worlds).mean(axis=0)
                found[variable], centres[variable] = Normal(chances), int(chances.argmax())
                continue
            values = worlds.codes(variable)
            if system.linear:
                centres[variable] = mean = mechanism.evaluate(Frame(centres)).item()
            else:
                centres[variable], mean = float(np.median(values)), float(values.mean())
            # A variable that never varied has no spread, but its mechanism knows a floor.
            own = mechanism.residual(draws)
            scale = max(float(values.std()), float(np.min(own.scale)))
            noise = STANDARD if system.linear else Yardstick.of(np.resize(own.deviations, draws.size))
            found[variable] = Normal(None, centres[variable], scale, own.degrees_of_freedom, mean, noise)
        system.derived[key] = found
    return system.derived[key]


@dataclass(frozen=True)
class Symptom:
    """A condition, or a number's departure from `centre` in one `direction`, or in either if that is 0."""

    variables: Sequence[int]
    condition: Term | None
    graded: bool = False
    centre: float = 0.0
    direction: float = 1.0

    def level(self, frame: Frame) -> Array:
        """In each lane: the number, or 1 or 0 for a condition."""
        if self.condition is None:
            return frame.column(self.variables[0])
        return frame.full(self.condition.array(frame) != 0).astype(float)

    def amount(self, frame: Frame) -> Array:
        """How much there is of it. For a `graded` condition, that is how far beyond its bar it is."""
        if self.condition is None:
            departure = self.level(frame) - self.centre
            return self.direction * departure if self.direction else np.abs(departure)
        if not self.graded:
            return self.level(frame)
        assert isinstance(self.condition, Operation)
        left, right = (part.array(frame) for part in self.condition.parts)
        return np.maximum(frame.full(left - right if ">" in self.condition.symbol else right - left), 0.0)


def is_graded(condition: Term, continuous: set[int]) -> bool:
    """An inequality over real numbers can be partly undone."""
    inequality = isinstance(condition, Operation) and condition.symbol in ORDERINGS
    return inequality and not continuous.isdisjoint(condition.variables)
