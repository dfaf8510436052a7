"""The mechanisms that fitted regressions, classifiers and tables become."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.models.mixed.classification import PRIOR_ROWS, FittedClassifier, FittedTable, class_chances
from pgmpy_actual.models.mixed.distributions import Parameters
from pgmpy_actual.models.mixed.features import excesses
from pgmpy_actual.models.mixed.regression import FittedRegression
from pgmpy_actual.oracle.mechanisms.base import HEAVY_TAILS, N_REFITS, Mechanism, Residual
from pgmpy_actual.oracle.mechanisms.categorical import Classifier
from pgmpy_actual.oracle.mechanisms.table import Counts, Table

Fit = FittedRegression | FittedClassifier | FittedTable

_MOST_DOUBT = 0.02
# Doubt about the slopes explains a departure of up to this many of its deviations.
_MOST_EXPLAINED = 3.0
_QUIET = 0.15  # the doubt about a slope of half the noise for each deviation of the parent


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


def _by_lane(values: Any, rows: Array | None) -> Any:
    """Some rows of an array, or of each in a tuple. What has one row for all stays as it is."""
    if isinstance(values, tuple):
        return values if rows is None else tuple(_by_lane(own, rows) for own in values)
    return values[rows] if rows is not None and np.ndim(values) and len(values) > 1 else values


class _Case(NamedTuple):
    """A variable in the actual world. The arrays have a row for each draw, or one for all."""

    scores: Array
    doubts: Array  # a column for each parent


class Regression(Mechanism):
    """A number that keeps its quantile among the cases with the same parents.

    Where a parent lies outside the data, its slope is in doubt, the more so the further out it lies. That
    never moves a counterfactual. It widens the refits, and `root_causes` lets it spare the variable.
    """

    random = True
    fitted = True

    def __init__(
        self, variable: int, parents: Sequence[int], domains: Sequence[Domain], fit: FittedRegression
    ) -> None:
        super().__init__(variable, parents, domains)
        self.fit = fit
        self.distribution = fit.distribution
        self.recoverable = self.distribution.pins(None)
        self.degrees_of_freedom = max(0, min(HEAVY_TAILS, fit.n_rows - 1))
        self.bounded = all(predictor.bounded for predictor in self.distribution.predictors)
        self._refitted = self._forgiving = False
        self._last: tuple[Any, Parameters] = None, ()

    def recovers(self, code: Code) -> bool:
        return self.distribution.pins(code)

    def refitted(self) -> Mechanism | None:
        if not all(predictor.has_refits for predictor in self.distribution.predictors):
            return None
        other = copy.copy(self)
        other._refitted = True
        return other

    def forgiving(self) -> Mechanism:
        other = copy.copy(self)
        other._forgiving = True
        return other

    def _distinct(self, frame: Frame) -> tuple[list[Array], Array | None]:
        """The parents' values, and how to get them by lane if they are not that yet.

        The draws of one intervention often agree on the parents. Then one row serves them, or one a refit.
        """
        n_fits = N_REFITS if self._refitted else 1
        codes = [frame.codes(parent) for parent in self.parents]
        if frame.n_draws > n_fits:
            shape = (frame.n_interventions, -1, n_fits)
            blocks = [own.reshape(shape) for own in codes if np.ndim(own)]
            if all((block == block[:, :1]).all() for block in blocks):
                rows = np.arange(frame.n_interventions * n_fits).reshape(shape)
                columns = [
                    own.reshape(shape)[:, 0].ravel() if np.ndim(own) else np.full(rows.size, own)
                    for own in codes
                ]
                return columns, rows.repeat(frame.n_draws // n_fits, axis=1).ravel()
        return [frame.full(own) for own in codes], None

    def _given(self, frame: Frame) -> Parameters:
        frame.clock.check()
        columns, rows = self._distinct(frame)
        return _by_lane(self.distribution.given(columns, self._refitted), rows)

    def _doubts(self, frame: Frame) -> Array:
        """The signed size of each parent's doubt (axis 1) in each lane, in units of the score."""
        columns, rows = self._distinct(frame)
        return _by_lane(excesses(self.fit.features, columns) * self.fit.doubts, rows)

    def _given_actually(self, draws: Draws) -> Parameters:
        """A search asks this of one case again and again, so the last answer is kept."""
        parents = [draws.actual[parent] for parent in self.parents]
        if any(np.ndim(own) for own in parents):
            return self._given(draws.factual)
        key, (last, given) = (self._refitted, parents), self._last
        if key != last:
            given = self._given(Frame(draws.actual, 1, N_REFITS if self._refitted else 1))
            self._last = key, given
        return _by_lane(given, np.arange(draws.size) % N_REFITS if self._refitted else None)

    def evaluate(self, frame: Frame) -> Array:
        return np.resize(self.distribution.usual(self._given(frame)), frame.lanes)

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        return self.distribution.value(self.distribution.fresh(rng.random(frame.lanes)), self._given(frame))

    def allows(self, world: Sequence[Code], code: Code) -> bool:
        return True

    def log_likelihood(self, frame: Frame, code: Code) -> Array:
        if not self.degrees_of_freedom:
            return np.zeros(frame.lanes)
        variance = 1 + (self._doubts(frame) ** 2).sum(axis=1)
        return np.resize(self.distribution.log_density(code, self._given(frame), variance), frame.lanes)

    def _case(self, draws: Draws) -> _Case:
        def work_out() -> _Case:
            actual = draws.actual[self.variable]
            pinned = self.recoverable or (not np.ndim(actual) and self.recovers(actual))
            place = 0.5 if pinned else draws.uniform(self.variable)
            scores = self.distribution.score(actual, self._given_actually(draws), place)
            in_doubt = self._refitted or self._forgiving
            return _Case(scores, self._doubts(draws.factual) if in_doubt else np.zeros((1, 0)))

        return draws.keep((self.variable, "case"), work_out)

    def bounds(self, low: Array, high: Array, draws: Draws) -> tuple[Array, Array]:
        """A value rises or falls with each parameter, so its extremes are at the corners of theirs."""
        scores, actual = self._case(draws).scores, draws.actual[self.variable]
        values = [
            self.distribution.value(scores, own, actual)
            for own in self.distribution.corners(list(low), list(high))
        ]
        return np.min(values, axis=0), np.max(values, axis=0)

    def _slope_errors(self, case: _Case, n_draws: int) -> Array:
        """For each draw and parent, how far its slope is taken to be off, in units of its doubt."""
        variance = 1 + (case.doubts**2).sum(axis=1, keepdims=True)
        scores = case.scores[:, None]
        if self._forgiving:
            # The departure is shared out by the variances, unless doubt cannot explain it anyway.
            # An edge that was too quiet to show its slope in the data can explain any departure.
            believed = (np.abs(scores) <= _MOST_EXPLAINED * np.sqrt(variance)) | (self.fit.doubts < _QUIET)
            return case.doubts * believed * scores / variance
        errors = np.random.default_rng(self.variable).standard_normal((N_REFITS, len(self.parents)))
        # A case that lies far out and still near the fitted line is itself evidence for the slopes.
        return np.tile(errors, (n_draws // N_REFITS, 1)) * np.sqrt(np.minimum(1, (1 + scores**2) / variance))

    def residual(self, draws: Draws) -> Residual:
        given, actual = self._given_actually(draws), draws.actual[self.variable]
        usual = self.distribution.usual(given)
        case = _Case(self.distribution.score(actual, given), self._doubts(draws.factual))
        spared = (self._slope_errors(case, draws.size) * case.doubts).sum(axis=1) if self._forgiving else 0.0
        reset = self.distribution.value(spared, given, actual) if self.degrees_of_freedom else actual
        deviations = case.scores / np.sqrt(1 + (case.doubts**2).sum(axis=1))
        scale = self.fit.noise if self.fit.n_rows else 0.0
        kept = reset - self.distribution.value(0 * spared, given, actual) if np.any(spared) else 0.0
        reset, far_out = np.resize(reset, draws.size), np.count_nonzero(case.doubts, axis=1) > 0
        return Residual(usual, reset, deviations, scale, self.degrees_of_freedom, kept, far_out)

    def respond(self, frame: Frame, draws: Draws) -> None:
        def by_lane(by_draw: Array) -> Array:
            return by_draw if len(by_draw) == 1 else frame.spread(by_draw)

        actual = frame.spread(draws.actual[self.variable])
        if draws.afresh:
            scores, actual = by_lane(self.distribution.fresh(draws.uniform(self.variable))), None
        else:
            scores = by_lane(self._case(draws).scores)
        if (self._refitted or self._forgiving) and self.parents:
            case, now = self._case(draws), self._doubts(frame)
            if case.doubts.any() or now.any():
                errors = self._slope_errors(case, draws.size)
                change = np.resize(now, (frame.n_interventions, draws.size, len(self.parents))) - case.doubts
                scores = scores + (change * errors).sum(axis=2).reshape(-1)
        values = np.resize(self.distribution.value(scores, self._given(frame), actual), frame.lanes)
        self.store_response(frame, draws, values)


class Classification(Classifier):
    """A classifier's probabilities, which grow a little less sure as a parent leaves the data."""

    fitted = True

    def __init__(
        self, variable: int, parents: Sequence[int], domains: Sequence[Domain], fit: FittedClassifier
    ) -> None:
        super().__init__(variable, parents, domains)
        self.fit = fit
        self._refitted = False

    def refitted(self) -> Mechanism | None:
        other = copy.copy(self)
        other._refitted = True
        return other if self.fit.log_odds.has_refits else None

    def chances(self, frame: Frame) -> Array:
        fit, size = self.fit, self.domain.size
        frame.clock.check()
        columns = [frame.column(parent) for parent in self.parents]
        log_odds = fit.log_odds.predict(columns, self._refitted)
        doubt = (excesses(fit.features, columns) ** 2).sum(axis=1, keepdims=True)
        if self._refitted and doubt.any():  # The refits are level in a state that no row showed.
            errors = np.random.default_rng(self.variable).standard_normal((N_REFITS, log_odds.shape[1]))
            log_odds = log_odds + np.tile(errors, (frame.lanes // N_REFITS, 1)) * np.sqrt(doubt / fit.n_rows)
        chances = class_chances(log_odds, fit.classes, size, fit.n_rows)
        doubt = np.minimum(doubt / max(1, fit.n_rows), _MOST_DOUBT)
        return (chances + doubt / size) / (1 + doubt)
