"""A linear function of the parents plus Gaussian noise."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.oracle.mechanisms.base import Mechanism, Residual


class Linear(Mechanism):
    """A linear mechanism. Its noise is a weighted sum of standard normal sources, which others may share."""

    recoverable = True
    bounded = True

    def __init__(
        self,
        variable: int,
        domains: Sequence[Domain],
        intercept: float,
        slopes: Mapping[int, float],
        loadings: Mapping[int, float],
    ) -> None:
        super().__init__(variable, list(slopes), domains)
        self.intercept = intercept
        self.slopes = slopes
        self.loadings = {source: weight for source, weight in loadings.items() if weight}
        self.std = math.hypot(*self.loadings.values())
        self.random = self.std > 0

    def evaluate(self, frame: Frame) -> Array:
        terms = (slope * frame.codes(parent) for parent, slope in self.slopes.items())
        return frame.full(sum(terms, self.intercept))

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        """Values under fresh noise, ignoring any correlation with other variables' noise."""
        return self.evaluate(frame) + self.std * rng.standard_normal(frame.lanes)

    def residual(self, draws: Draws) -> Residual:
        return Residual.added(draws.actual[self.variable], self.evaluate(draws.factual), self.std)

    def bounds(self, low: Array, high: Array, draws: Draws) -> tuple[Array, Array]:
        slopes, then = (
            np.array([[*self.slopes.values()]]).T,
            np.array([[draws.actual[p]] for p in self.parents]),
        )
        least, most = np.sort([slopes * (low - then), slopes * (high - then)], axis=0).sum(axis=1)
        return draws.actual[self.variable] + least, draws.actual[self.variable] + most

    def allows(self, world: Sequence[Code], code: Code) -> bool:
        return True

    def respond(self, frame: Frame, draws: Draws) -> None:
        if self.random and draws.afresh:
            noise: Any = sum(
                weight * draws.keep(("source", source), lambda: draws.rng.standard_normal(draws.size))
                for source, weight in self.loadings.items()
            )
            self.store_response(frame, draws, self.evaluate(frame) + frame.spread(noise))
            return
        # Adding the parents' changes keeps the noise without computing it, so nothing drifts.
        values = frame.spread(draws.actual[self.variable])
        for parent, slope in self.slopes.items():
            if parent in frame.moved:
                values = values + slope * (frame.codes(parent) - frame.spread(draws.actual[parent]))
        frame.set_codes(self.variable, frame.full(values))
