"""What is normal for each variable, whatever its parents, and the outcome's departure from that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.core.terms import ORDERINGS, Operation, Term
from pgmpy_actual.oracle.mechanisms.base import Residual
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.roots.score import bits_of, tail_bits

_COSTLY_WORLDS = 200


class Normal(NamedTuple):
    """A discrete variable has `chances`. A continuous one has the other fields."""

    chances: Array | None
    centre: float = 0.0
    scale: float = 1.0
    degrees_of_freedom: float = 0.0

    def anomaly(self, codes: Code) -> Array:
        """In bits."""
        if self.chances is not None:
            return bits_of(self.chances).take(codes)
        return tail_bits(
            Residual.added(codes, np.array(self.centre), self.scale).deviations, self.degrees_of_freedom
        )


def normals(system: Network, variables: Sequence[int]) -> dict[int, Normal]:
    """For variables that include their ancestors. They are kept on the system for the next question."""
    key = ("normals", *variables)
    if key not in system.derived:
        cheap, found = system.costly.isdisjoint(variables), {}
        worlds = system.usual_worlds(variables) if cheap else system.usual_worlds(variables, _COSTLY_WORLDS)
        centres: list[Code] = [None] * len(system.domains)
        for variable in variables:
            mechanism = system.mechanisms[variable]
            if not mechanism.domain.continuous:
                chances = mechanism.chances(worlds).mean(axis=0)
                found[variable], centres[variable] = Normal(chances), int(chances.argmax())
                continue
            values = worlds.codes(variable)
            centres[variable] = (
                mechanism.evaluate(Frame(centres)).item() if system.linear else float(np.median(values))
            )
            # A variable that never varied has no spread, but its mechanism knows a floor.
            own = mechanism.residual(Draws(centres, 1, system.noise, np.random.default_rng(0)))
            scale = max(float(values.std()), float(np.min(own.scale)))
            found[variable] = Normal(None, centres[variable], scale, own.degrees_of_freedom)
        system.derived[key] = found
    return system.derived[key]


@dataclass(frozen=True)
class Symptom:
    """Either a condition, or a continuous variable's departure from `centre` in one `direction`."""

    variables: Sequence[int]
    condition: Term | None
    graded: bool = False
    centre: float = 0.0
    direction: float = 1.0

    def amount(self, frame: Frame) -> Array:
        """In each lane: 1 or 0 for a condition, unless it is `graded`; then how far beyond its bar it is."""
        if self.condition is None:
            return self.direction * (frame.column(self.variables[0]) - self.centre)
        if not self.graded:
            return frame.full(self.condition.array(frame) != 0).astype(float)
        assert isinstance(self.condition, Operation)
        left, right = (part.array(frame) for part in self.condition.parts)
        return np.maximum(frame.full(left - right if ">" in self.condition.symbol else right - left), 0.0)


def is_graded(condition: Term, continuous: set[int]) -> bool:
    """An inequality over real numbers can be partly undone."""
    inequality = isinstance(condition, Operation) and condition.symbol in ORDERINGS
    return inequality and not continuous.isdisjoint(condition.variables)
