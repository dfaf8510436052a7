"""The distribution of a number, given its parents.

A case's *score* says where it lay among the cases with the same parents, in deviations. A counterfactual
keeps the score, and so the quantile. A value that many cases share, such as a count or a zero, fixes its
score only to an interval.

`given` turns the parents' columns into parameters, which the other methods take. All of them broadcast.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed.features import Number
from pgmpy_actual.models.mixed.predictors import Predictor
from pgmpy_actual.models.mixed.scales import Scale
from pgmpy_actual.oracle.mechanisms.base import HEAVY_TAILS

Parameters = tuple[Any, ...]

# A rounded value fixes its score well enough once the noise spans this many whole numbers.
_FINE = 20
_LARGEST_SCORE, _SCORE_STEP = 6.0, 0.125
_SCORES = np.arange(-_LARGEST_SCORE, _LARGEST_SCORE + _SCORE_STEP / 2, _SCORE_STEP)
_FAR_SLOPE = 0.1  # Beyond the largest score, the logarithm of a count rises by this much for each.
_FAULT = 12.0  # A piled number's scores beyond this are those of its rest, moved out by as much.
QUANTILES = np.linspace(0, 1, 513)
_NORMAL_QUANTILES = special.ndtri((np.arange(len(QUANTILES)) + 0.5) / len(QUANTILES))
_MEAN_STEP = 0.2
_LOG_MEANS = _MEAN_STEP * np.arange(-70, 81)
_LOG_CHANCE_OF_A_FAULT = math.log(1e-4)


def _between(low: Array, high: Array, place: Array | float) -> Array:
    """The point that has this share of a standard normal's mass between the two below it."""
    sign = np.where(low > 0, -1.0, 1.0)  # The lower tail keeps its precision.
    place = np.clip(place, 1e-12, 1 - 1e-12)
    log_mass = np.logaddexp(
        special.log_ndtr(sign * low) + np.log1p(-place), special.log_ndtr(sign * high) + np.log(place)
    )
    return sign * special.ndtri_exp(log_mass)


def _within(values: Array, low: float, high: float, actual: Any) -> Array:
    """A case whose `actual` value broke a bound is not held to it."""
    if low > -math.inf:
        values = np.maximum(values, low if actual is None else np.where(actual < low, -math.inf, low))
    if high < math.inf:
        values = np.minimum(values, high if actual is None else np.where(actual > high, math.inf, high))
    return values


def _heavy_tailed(scores: Array, variance: Array) -> Array:
    """The logarithm of Student's density, up to a constant."""
    return -(np.log(variance) + (HEAVY_TAILS + 1) * np.log1p(scores**2 / variance / HEAVY_TAILS)) / 2


def _log_off(log_odds: Array) -> Array:
    return -np.log1p(np.exp(np.clip(log_odds, -30, 30)))


def _through(values: Array, old: Array, new: Array) -> Array:
    """A rising broken line, which goes on beyond its ends with a slope of one."""
    return np.interp(values, old, new) + (values - np.clip(values, old[0], old[-1]))


@dataclass(frozen=True)
class Located:
    """On its `scale`, the number is a location plus noise times a spread. Both may depend on the parents.

    `spread` predicts a logarithm. `residuals` are the scores at `QUANTILES`. Values are kept
    between `low` and `high`, and rounded if `whole`.
    """

    scale: Scale
    location: Predictor
    spread: Predictor
    residuals: Array
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    noise: float = 0.0  # the usual size of a residual, in the number's own units

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return self.location, self.spread

    @property
    def even(self) -> bool:
        """Whether the spread is the same for all parents, although in the refits it need not be."""
        return self.spread.curve is None and not self.spread.line[0, 1:].any()

    @property
    def _limits(self) -> tuple[float, float]:
        """What lies beyond these scores is a fault and no noise, so it does not grow with the spread."""
        return min(self.residuals[0], -_LARGEST_SCORE), max(self.residuals[-1], _LARGEST_SCORE)

    def pins(self, value: float | None) -> bool:
        """Whether the value fixes the score. None stands for any value."""
        return not self.whole or self.noise > _FINE

    def given(self, columns: Sequence[Array], refitted: bool = False) -> Parameters:
        location = self.location.predict(columns, refitted)[:, 0]
        if self.even and not refitted:
            return location, math.exp(self.spread.line[0, 0, 0])
        return location, np.exp(self.spread.predict(self._inside(columns), refitted)[:, 0])

    def _inside(self, columns: Sequence[Array]) -> list[Array]:
        """Nothing is known of the spread outside the data, so it stays as it was at their edge."""
        return [
            np.minimum(np.maximum(column, own.low), own.high) if isinstance(own, Number) else column
            for own, column in zip(self.spread.features, columns, strict=False)
        ]

    def corners(self, low: Sequence[Array], high: Sequence[Array]) -> list[Parameters]:
        """The extremes of the parameters, for parents between these values."""
        spreads = [math.exp(self.spread.line[0, 0, 0])]
        if not self.even:
            spreads = list(np.exp(self.spread.bounds(self._inside(low), self._inside(high))))
        return list(product(self.location.bounds(low, high), spreads))

    def score(self, values: Any, given: Parameters, place: Array | float = 0.5) -> Array:
        """`place`, from 0 to 1, picks among the scores that a value leaves open."""
        location, spread = given
        if not self.pins(None):
            values = values + (place - 0.5) * (values == np.round(values))
        gaps = self.scale.forward(values) - location
        if np.ndim(spread) == 0:
            return gaps / spread
        noise = np.clip(gaps / spread, *self._limits)
        return noise + (gaps - noise * spread) / math.exp(self.spread.line[0, 0, 0])

    def value(self, scores: Any, given: Parameters, actual: Any = None) -> Array:
        """A case whose `actual` value was not whole is not rounded."""
        location, spread = given
        gaps = spread * scores
        if np.ndim(spread):
            noise = np.clip(scores, *self._limits)
            gaps = spread * noise + (scores - noise) * math.exp(self.spread.line[0, 0, 0])
        values = self.scale.back(location + gaps)
        if self.whole:
            values = np.where(actual is None or actual == np.round(actual), np.round(values), values) + 0.0
        return _within(values, self.low, self.high, actual)

    def usual(self, given: Parameters) -> Array:
        return np.clip(self.scale.back(given[0]), self.low, self.high)

    def fresh(self, uniform: Array) -> Array:
        """The scores at some quantiles."""
        return np.interp(uniform, QUANTILES, self.residuals)

    def log_density(self, value: float, given: Parameters, variance: Array) -> Array:
        """Up to a constant. `variance` is that of the score, which grows outside the data."""
        return _heavy_tailed(self.score(value, given), variance) - np.log(given[1])


@cache
def _count_table(dispersion: float) -> Array:
    """For each of `_LOG_MEANS` and `_SCORES`, the logarithm of a real number whose whole part is the count.

    The distribution function of a count is smooth between the whole numbers. scipy inverts it too slowly for
    a search, so that is done once, on a grid.
    """
    means = np.exp(_LOG_MEANS)
    least, most = means, means
    if dispersion:
        least, most = (
            means * dispersion * special.gammaincinv(1 / dispersion, p) for p in (1e-10, 1 - 1e-10)
        )
    counts = np.geomspace(
        np.maximum(0.05, least - 8 * np.sqrt(least)), most + 8 * np.sqrt(most) + 20, 128, axis=1
    )
    if dispersion:
        below = special.betainc(1 / dispersion, counts, 1 / (1 + dispersion * means[:, None]))
    else:
        below = special.gammaincc(counts, means[:, None])
    scores = special.ndtri(below.clip(1e-15, 1 - 1e-15))
    table = [np.interp(_SCORES, own, np.log(row)) for own, row in zip(scores, counts, strict=True)]
    return np.array(table) + 1e-9 * _SCORES  # Every row must rise.


def log_chance_of_count(counts: Any, means: Array, dispersion: float) -> Array:
    if not dispersion:
        return special.xlogy(counts, means) - means - special.gammaln(counts + 1)
    shape = 1 / dispersion
    ways = special.gammaln(counts + shape) - special.gammaln(shape) - special.gammaln(counts + 1)
    return ways + special.xlogy(counts, means / (means + shape)) - shape * np.log1p(means / shape)


@dataclass(frozen=True)
class Count:
    """A negative binomial count, with the variance `mean + dispersion * mean**2`. At 0 that is Poisson's.

    `location` predicts the logarithm of the mean.
    """

    location: Predictor
    dispersion: float
    low: float = 0.0
    high: float = math.inf

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return (self.location,)

    def pins(self, value: float | None) -> bool:
        return False

    def given(self, columns: Sequence[Array], refitted: bool = False) -> Parameters:
        return self._placed(self.location.predict(columns, refitted)[:, 0])

    def corners(self, low: Sequence[Array], high: Sequence[Array]) -> list[Parameters]:
        return list(map(self._placed, self.location.bounds(low, high)))

    def _placed(self, log_mean: Array) -> Parameters:
        """The row of the table, the share of the way to the next, and how far the mean is above them all."""
        position = (np.clip(log_mean, _LOG_MEANS[0], _LOG_MEANS[-1] - 1e-6) - _LOG_MEANS[0]) / _MEAN_STEP
        row = position.astype(int)
        return row, position - row, np.clip(log_mean - _LOG_MEANS[-1], 0, 200)

    def score(self, values: Any, given: Parameters, place: Array | float = 0.5) -> Array:
        row, share, beyond = given
        table = _count_table(self.dispersion)
        levels = table[row] + share[:, None] * (table[row + 1] - table[row]) + beyond[:, None]

        def score_of(count: Any) -> Array:
            level = np.atleast_1d(np.log(np.maximum(count, 1e-300)))
            inside = np.clip(level, levels[:, 0], levels[:, -1])
            step = (levels < level[:, None]).sum(axis=1).clip(1, len(_SCORES) - 1)
            lanes = np.arange(len(levels))
            before, after = levels[lanes, step - 1], levels[lanes, step]
            return (
                _SCORES[step - 1]
                + (inside - before) / (after - before) * _SCORE_STEP
                + (level - inside) / _FAR_SLOPE
            )

        counts = np.maximum(values, 0)
        low, high = np.where(counts > 0, score_of(counts), -np.inf), score_of(counts + 1)
        return np.where(values < 0, values - _LARGEST_SCORE, _between(low, high, place))

    def value(self, scores: Any, given: Parameters, actual: Any = None) -> Array:
        row, share, beyond = given
        inside = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
        position, beyond = (inside + _LARGEST_SCORE) / _SCORE_STEP, beyond + (scores - inside) * _FAR_SLOPE
        step = np.clip(position, 0, len(_SCORES) - 2).astype(int)
        table, cell, rest = _count_table(self.dispersion).ravel(), row * len(_SCORES) + step, position - step
        this, following = (
            table[at] + rest * (table[at + 1] - table[at]) for at in (cell, cell + len(_SCORES))
        )
        counts = np.floor(np.exp(np.minimum(this + share * (following - this) + beyond, 200)))
        counts = _within(counts, self.low, self.high, actual)
        return counts if actual is None else np.where(actual < 0, actual, counts)

    def usual(self, given: Parameters) -> Array:
        row, share, beyond = given
        return np.exp(_LOG_MEANS[0] + _MEAN_STEP * (row + share) + beyond)

    def fresh(self, uniform: Array) -> Array:
        return special.ndtri(uniform.clip(1e-12, 1 - 1e-12))

    def log_density(self, value: float, given: Parameters, variance: Array) -> Array:
        by_the_law = log_chance_of_count(max(value, 0.0), self.usual(given), self.dispersion)
        by_a_fault = _heavy_tailed((value - self.usual(given)) / np.sqrt(1 + self.usual(given)), variance)
        return np.logaddexp(by_the_law, _LOG_CHANCE_OF_A_FAULT + by_a_fault)


@dataclass(frozen=True)
class Piled:
    """A number that often lies on a `bound`, such as an amount that is often zero, and else follows `rest`.

    `gate` predicts the log odds of lying on it. `side` is 1 if the other values are above it, and else -1.
    A value beyond the bound, or far from all the others, has no quantile to keep. It follows `rest` alone.
    """

    bound: float
    side: int
    gate: Predictor
    rest: Located | Piled

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return *self.rest.predictors, self.gate

    def pins(self, value: float | None) -> bool:
        return value is not None and value != self.bound and self.rest.pins(value)

    def given(self, columns: Sequence[Array], refitted: bool = False) -> Parameters:
        """The logarithm of the chance of being off the bound, and the parameters of the rest."""
        return _log_off(self.gate.predict(columns, refitted)[:, 0]), self.rest.given(columns, refitted)

    def corners(self, low: Sequence[Array], high: Sequence[Array]) -> list[Parameters]:
        return list(product(map(_log_off, self.gate.bounds(low, high)), self.rest.corners(low, high)))

    def _normal(self, scores: Array, *, back: bool = False) -> Array:
        """The scores of the rest, made standard normal so that they stand for quantiles."""
        if isinstance(self.rest, Piled):
            return scores
        own = self.rest.residuals + 1e-9 * _NORMAL_QUANTILES
        return _through(scores, _NORMAL_QUANTILES, own) if back else _through(scores, own, _NORMAL_QUANTILES)

    def score(self, values: Any, given: Parameters, place: Array | float = 0.5) -> Array:
        log_off, rest = given
        if np.all(values == self.bound):
            return self.side * _between(np.array(-np.inf), -special.ndtri_exp(log_off), place)
        inner = self.side * self._normal(self.rest.score(values, rest, place))
        off = -special.ndtri_exp(log_off + special.log_ndtr(-inner))
        on = _between(np.array(-np.inf), -special.ndtri_exp(log_off), place)
        distance = self.side * (values - self.bound)
        off = np.where(
            np.abs(inner) < _LARGEST_SCORE, off.clip(-_FAULT, _FAULT), inner + _FAULT * np.sign(inner)
        )
        return self.side * np.where(distance > 0, off, np.where(distance == 0, on, inner - _FAULT))

    def value(self, scores: Any, given: Parameters, actual: Any = None) -> Array:
        log_off, rest = given
        log_above = special.log_ndtr(-self.side * scores) - log_off
        inner, off = -self.side * special.ndtri_exp(np.minimum(log_above, -1e-12)), log_above < 0
        if actual is not None:
            beyond = self.side * (actual - self.bound) < 0
            fault = beyond | ((np.abs(scores) > _FAULT) & (actual != self.bound))
            inner = np.where(fault, scores - _FAULT * np.where(beyond, -self.side, np.sign(scores)), inner)
            # The rest of a whole number ends short of the bound, which must not pass for breaking that end.
            off, actual = off | fault, np.where(actual == self.bound, self.bound + self.side, actual)
        return np.where(off, self.rest.value(self._normal(inner, back=True), rest, actual), self.bound)

    def usual(self, given: Parameters) -> Array:
        return self.value(0.0, given)

    def fresh(self, uniform: Array) -> Array:
        return special.ndtri(uniform.clip(1e-12, 1 - 1e-12))

    def log_density(self, value: float, given: Parameters, variance: Array) -> Array:
        log_off, rest = given
        if value == self.bound:
            return np.log(-np.expm1(log_off))
        return log_off + self.rest.log_density(value, rest, variance)


Distribution = Located | Count | Piled
