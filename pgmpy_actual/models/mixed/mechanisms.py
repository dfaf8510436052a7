"""The mechanisms that fitted regressions, classifiers and tables become."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.models.mixed.classification import PRIOR_ROWS, FittedClassifier, FittedTable, class_chances
from pgmpy_actual.models.mixed.estimators import Linear, calling_estimator_of
from pgmpy_actual.models.mixed.features import design, excesses
from pgmpy_actual.models.mixed.regression import FittedRegression
from pgmpy_actual.oracle.mechanisms.base import HEAVY_TAILS, Mechanism, Residual
from pgmpy_actual.oracle.mechanisms.classifier import Classifier
from pgmpy_actual.oracle.mechanisms.function import distinct_rows
from pgmpy_actual.oracle.mechanisms.table import Counts, Table

Fit = FittedRegression | FittedClassifier | FittedTable

_MOST_DOUBT = 0.02


def mechanism_of(fit: Fit, variable: int, parents: Sequence[int], domains: Sequence[Domain]) -> Mechanism:
    """The domains may have more states than the data showed."""
    if isinstance(fit, FittedRegression):
        return Regression(variable, parents, domains, fit)
    if isinstance(fit, FittedClassifier):
        return Classification(variable, parents, domains, fit)
    shape = [domains[member].size for member in (*parents, variable)]
    counts = np.pad(fit.counts, [(0, size - own) for size, own in zip(shape, fit.counts.shape, strict=True)])
    counts = counts.reshape(-1, shape[-1])
    rows = (counts + PRIOR_ROWS / shape[-1]) / (counts.sum(axis=1, keepdims=True) + PRIOR_ROWS)
    return Table(variable, parents, domains, rows, Counts(counts, variable) if parents else None)


def _distinct_inputs(mechanism: Mechanism, frame: Frame) -> tuple[list[Array], Array]:
    """The different values of the parents, since an estimator pays for each, and which one each lane has."""
    columns = [frame.column(parent).astype(float) for parent in mechanism.parents]
    return distinct_rows(columns, [Domain(parent, None) for parent in mechanism.parents], frame.lanes)


class Regression(Mechanism):
    """A prediction from the parents, plus noise.

    Where a parent lies outside the data, its slope is in doubt. That is a second source of noise, which
    grows with the excess. A residual is shared between the sources in proportion to their variances, and the
    slope's share shrinks again as the parent returns. So an edge is believed even if normal data were too
    quiet to show it, and a variable is not blamed for where a fault upstream pushed it.
    """

    random = True
    recoverable = True

    def __init__(
        self, variable: int, parents: Sequence[int], domains: Sequence[Domain], fit: FittedRegression
    ) -> None:
        super().__init__(variable, parents, domains)
        self.fit = fit
        self.degrees_of_freedom = max(0, min(HEAVY_TAILS, fit.n_rows - 1))

    def evaluate(self, frame: Frame) -> Array:
        fit = self.fit
        if fit.estimator is None:
            return np.full(frame.lanes, fit.offset)
        if isinstance(fit.estimator, Linear):
            return (
                fit.estimator.predict(design(fit.features, [frame.column(p) for p in self.parents]))
                + fit.offset
            )
        frame.clock.check()
        columns, inverse = _distinct_inputs(self, frame)
        with calling_estimator_of(self.domain.name):
            return fit.estimator.predict(design(fit.features, columns))[inverse] + fit.offset

    def _doubts(self, frame: Frame) -> Array:
        """The signed size of each parent's doubt (axis 1) in each lane."""
        if not self.parents:
            return np.zeros((frame.lanes, 0))
        return (
            excesses(self.fit.features, [frame.column(parent) for parent in self.parents]) * self.fit.doubts
        )

    def _variance(self, doubts: Array) -> Array:
        return self.fit.scale**2 + (doubts**2).sum(axis=1)

    def _noise(self, uniform: Array) -> Array:
        return np.interp(uniform, np.linspace(0, 1, len(self.fit.residuals)), self.fit.residuals)

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        return self.evaluate(frame) + self._noise(rng.random(frame.lanes))

    def allows(self, world: Sequence[Code], code: Code) -> bool:
        return True

    def log_likelihood(self, frame: Frame, code: Code) -> Array:
        if not self.degrees_of_freedom:
            return np.zeros(frame.lanes)
        variance, freedom = self._variance(self._doubts(frame)), self.degrees_of_freedom
        squares = (code - self.evaluate(frame)) ** 2 / variance
        return -(np.log(variance) + (freedom + 1) * np.log1p(squares / freedom)) / 2

    def _actual(self, draws: Draws) -> tuple[Array, Array]:
        """The prediction and the doubts in the actual world."""
        return draws.keep(
            (self.variable, "actual"), lambda: (self.evaluate(draws.factual), self._doubts(draws.factual))
        )

    def residual(self, draws: Draws) -> Residual:
        usual, doubts = self._actual(draws)
        variance = self._variance(doubts)
        own = (draws.actual[self.variable] - usual) * self.fit.scale**2 / variance
        return Residual(
            usual,
            own if self.degrees_of_freedom else np.zeros_like(own),
            np.sqrt(variance),
            self.degrees_of_freedom,
        )

    def respond(self, frame: Frame, draws: Draws) -> None:
        if draws.afresh:
            values = self.evaluate(frame) + frame.spread(self._noise(draws.uniform(self.variable)))
        else:
            usual, doubts = self._actual(draws)
            values = frame.spread(draws.actual[self.variable] - usual) + self.evaluate(frame)
            if doubts.any():
                errors = doubts * ((draws.actual[self.variable] - usual) / self._variance(doubts))[:, None]
                change = self._doubts(frame).reshape(-1, *doubts.shape) - doubts
                values += (change * errors).sum(axis=2).reshape(-1)
        frame.set_codes(
            self.variable, values if draws.noise == "resample" else self.unless_parents_moved(frame, values)
        )


class Classification(Classifier):
    """A classifier's probabilities, which grow a little less sure as a parent leaves the data."""

    def __init__(
        self, variable: int, parents: Sequence[int], domains: Sequence[Domain], fit: FittedClassifier
    ) -> None:
        super().__init__(variable, parents, domains)
        self.fit = fit

    def chances(self, frame: Frame) -> Array:
        fit, size = self.fit, self.domain.size
        frame.clock.check()
        columns, inverse = _distinct_inputs(self, frame)
        with calling_estimator_of(self.domain.name):
            chances = class_chances(
                fit.estimator, fit.classes, design(fit.features, columns), size, fit.n_rows
            )
        doubt = (excesses(fit.features, columns) ** 2).sum(axis=1, keepdims=True) / fit.n_rows
        doubt = np.minimum(doubt, _MOST_DOUBT)
        return ((chances + doubt / size) / (1 + doubt))[inverse]
