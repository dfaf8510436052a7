"""Chooses and fits the distribution of a number, given its parents.

Each choice keeps the plainer form unless the richer one is clearly likelier on held-out rows:

1. The kind. A whole number may be a count. A number that often lies on a bound gets a gate for that.
2. The scale: plain, logarithmic or logit. On each, a skewed parent may be read on its own scale.
3. The location: a line, splines or boosted trees.
4. The spread: constant, or a smooth function of the parents.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed import drift, estimators, validation
from pgmpy_actual.models.mixed.bounds import bounds_of
from pgmpy_actual.models.mixed.distributions import (
    QUANTILES,
    Count,
    Distribution,
    Located,
    Piled,
    log_chance_of_count,
)
from pgmpy_actual.models.mixed.features import Feature, Number, Sample, design, spread_of
from pgmpy_actual.models.mixed.predictors import Predictor
from pgmpy_actual.models.mixed.scales import PLAIN, Scale, own_scale, scales_for
from pgmpy_actual.models.mixed.smoothing import (
    LEAST_NOISE,
    Basis,
    Noise,
    Shape,
    Smooth,
    additive,
    best_shapes,
    binary,
    multiplied,
)
from pgmpy_actual.models.mixed.validation import beats

# Outside the data, a slope may be off by this share of itself.
_SLOPE_DOUBT = 0.3
_ROWS_FOR_SLOPES = 500
_LEAST_ROWS_ON_A_BOUND, _LEAST_ROWS_OFF_IT = 5, 20
_LARGEST_MEAN_COUNT = 1e5
_DISPERSIONS = np.array([0.0, *2.0 ** np.arange(-10, 4.1, 0.25)])


@dataclass(frozen=True)
class FittedRegression:
    """`doubts` say, for each parent, how far off a score may be for each deviation of its excess."""

    distribution: Distribution
    features: tuple[Feature, ...]
    method: str
    doubts: Array
    n_rows: int
    score: float
    noise: float

    @property
    def whole(self) -> bool:
        own = self.distribution
        while isinstance(own, Piled):
            own = own.rest
        return isinstance(own, Count) or own.whole


class _Trial(NamedTuple):
    """A form that was tried, with its loss on each held-out row. `finish` fits it to a whole sample."""

    losses: Array
    usual: Array  # each of those rows' prediction
    method: str
    finish: Callable[[Sample], Distribution]


def fit_regression(
    name: Hashable, sample: Sample, given: Any, ratio: float, rng: np.random.Generator
) -> FittedRegression:
    """`given` is the user's estimator, or None. `ratio` is how many rows are worth an independent one."""
    target = sample.target
    if not sample.features or len(target) < 2 or not np.ptp(target):
        return _without_parents(sample)
    chosen = sample.head(drift.rows_to_choose(sample, ratio))
    with estimators.calling_estimator_of(name):
        if given is None:
            trial = _Choice(rng, bounds_of(sample)).any_kind(chosen)
            distribution = trial.finish(sample.head(validation.MOST_ROWS_TO_FIT))
        else:
            trial = _Choice(rng, bounds_of(sample)).supplied(name, given, chosen)
            distribution = trial.finish(sample)
    for predictor in distribution.predictors:
        drift.widen(predictor, ratio)
    gaps = chosen.target[: len(trial.usual)] - trial.usual
    features = distribution.predictors[0].features
    return FittedRegression(
        distribution,
        features,
        trial.method,
        _doubts(distribution, sample[:_ROWS_FOR_SLOPES]),
        len(target),
        1 - float(gaps.var()) / float(chosen.target.var() or target.var()),
        float(gaps.std()),
    )


def _without_parents(sample: Sample) -> FittedRegression:
    """The values themselves are the distribution. Its scale only says how surprising others are."""
    target = sample.target if len(sample) else np.zeros(1)
    scale = own_scale(target) if target.all() else PLAIN
    levels = scale.forward(target)
    centre, spread = float(np.median(levels)), spread_of(levels)
    # Values that fill several quantiles, such as zeros, must come back exactly.
    residuals = np.quantile(levels - centre, QUANTILES, method="inverted_cdf") / spread
    distribution = Located(scale, Predictor.constant(centre), Predictor.constant(math.log(spread)), residuals)
    method = "no data" if not len(sample) else "marginal" if np.ptp(target) else "constant"
    if method == "marginal":
        low, high = bounds_of(sample)
        distribution = replace(distribution, low=low, high=high, whole=_is_whole(target), noise=math.inf)
    noise = spread_of(target) if len(sample) else math.nan
    doubts = np.ones(len(sample.features))
    return FittedRegression(distribution, sample.features, method, doubts, len(sample), math.nan, noise)


def _is_whole(values: Array) -> bool:
    return bool((values == values.round()).all())


def _doubts(distribution: Distribution, sample: Sample) -> Array:
    """Nothing is known of the slope by a parent that never varied, nor of a label's unseen state."""
    usual = distribution.usual(distribution.given(sample.columns))
    before, doubts = distribution.score(usual, distribution.given(sample.columns)), []
    for position, feature in enumerate(sample.features):
        if not isinstance(feature, Number) or feature.low == feature.high:
            doubts.append(1.0)
            continue
        columns = list(sample.columns)
        columns[position] = np.roll(columns[position], 1)
        slope = np.std(distribution.score(usual, distribution.given(columns)) - before) / math.sqrt(2)
        doubts.append(math.hypot(feature.n_rows**-0.5, _SLOPE_DOUBT * slope))
    return np.array(doubts)


def _spread_noise(gaps: Array) -> Noise:
    sizes = np.abs(gaps) + 1e-3 * np.abs(gaps).mean() + 1e-100
    return multiplied(sizes, lambda means: np.full(len(means), max(0.5, np.minimum(sizes / means, 6).var())))


class _Choice:
    """The trials for one variable, whose values lie within `bounds`."""

    def __init__(self, rng: np.random.Generator, bounds: tuple[float, float]) -> None:
        self.rng = rng
        self.bounds = bounds

    def any_kind(self, sample: Sample) -> _Trial:
        target = sample.target
        piled = self._piled(sample)
        if not _is_whole(target):
            return piled or self._located(sample)
        trials = [self._located(sample), piled]
        if target.min() >= 0 and target.mean() < _LARGEST_MEAN_COUNT:
            trials.insert(0 if len(sample) >= validation.LEAST_ROWS_FOR_A_CURVE else 1, self._count(sample))
        best, *others = (trial for trial in trials if trial is not None)
        for trial in others:
            best = trial if beats(trial.losses, best.losses) else best
        return best

    def _count(self, sample: Sample) -> _Trial:
        def dispersion(counts: Array, means: Array) -> float:
            counts, means = counts[:1000], means[:1000]
            coarse = max(range(0, len(_DISPERSIONS), 4), key=lambda i: likelihood(counts, means, i))
            near = range(max(0, coarse - 2), min(coarse + 3, len(_DISPERSIONS)))
            return float(_DISPERSIONS[max(near, key=lambda i: likelihood(counts, means, i))])

        def likelihood(counts: Array, means: Array, position: int) -> float:
            # One more parameter has to be worth one nat.
            return log_chance_of_count(counts, means, _DISPERSIONS[position]).sum() - (position > 0)

        def noise(counts: Array) -> Noise:
            def variance(means: Array) -> Array:
                extra = (((counts - means) ** 2 - means) / (1 + means)).sum() / (means**2 / (1 + means)).sum()
                return 1 / means + min(max(extra, 0.0), _DISPERSIONS[-1])

            return multiplied(counts, variance)

        def loss(log_means: Array) -> Array:
            means = np.exp(log_means.clip(-30, 30))
            return -log_chance_of_count(sample.target, means, dispersion(sample.target, means))

        _, shape = best_shapes(sample, noise(sample.target), loss)

        def finish(whole: Sample) -> Count:
            smooth, location = shape.refit(whole, noise(whole.target), self.rng)
            return Count(
                location, dispersion(whole.target, np.exp(smooth.held_out.clip(-30, 30))), *self.bounds
            )

        usual = np.exp(shape.smooth.held_out.clip(-30, 30))
        return _Trial(shape.losses, usual, "splines" if shape.curved else "linear", finish)

    def _piled(self, sample: Sample) -> _Trial | None:
        counts = [(sample.target == bound).sum() for bound in self.bounds]
        side, bound = (1, self.bounds[0]) if counts[0] >= _LEAST_ROWS_ON_A_BOUND else (-1, self.bounds[1])
        on = sample.target == bound
        if on.sum() < _LEAST_ROWS_ON_A_BOUND or (~on).sum() < _LEAST_ROWS_OFF_IT:
            return None
        if not np.ptp(sample.target[~on]):
            return None
        _, gate = best_shapes(
            sample, binary(on * 1.0), lambda odds: np.logaddexp(0, np.where(on, -odds, odds))
        )
        whole_numbers = _is_whole(sample.target)
        inner = bound + side * whole_numbers
        choice = _Choice(self.rng, (inner, self.bounds[1]) if side > 0 else (self.bounds[0], inner))
        rest = None if whole_numbers else choice._piled(sample[~on])
        rest = rest or choice._located(sample[~on], trees=not whole_numbers)
        losses, usual = gate.losses.copy(), np.full(len(sample), bound)
        known = np.flatnonzero(~on)[: len(rest.losses)]
        losses[known] += rest.losses
        typical = np.full(len(sample), np.mean(rest.usual))
        typical[known] = rest.usual
        usual += special.expit(-gate.smooth.held_out) * (typical - bound)

        def finish(whole: Sample) -> Piled:
            on = whole.target == bound
            others = rest.finish(whole[~on])
            assert not isinstance(others, Count)
            return Piled(bound, side, gate.refit(whole, binary(on * 1.0), self.rng)[1], others)

        return _Trial(losses[: known[-1] + 1], usual[: known[-1] + 1], rest.method, finish)

    def _located(self, sample: Sample, *, trees: bool = True) -> _Trial:
        target = sample.target
        # Blurring whole numbers makes a density comparable with the chance of a count.
        blurred = target + _is_whole(target) * self.rng.uniform(-0.5, 0.5, len(target))
        scales = scales_for(target) if len(sample) >= validation.LEAST_ROWS_FOR_A_CURVE else [PLAIN]

        def loss(scale: Scale, location: Array, spread: Array | float = 1.0) -> Array:
            levels, count = scale.forward(blurred), len(location)
            least = LEAST_NOISE * spread_of(levels) / float(np.mean(spread))
            own = validation.losses_of((levels[:count] - location) / spread, least)
            return own + np.log(spread) - scale.log_slope(blurred[:count])

        def shapes_on(scale: Scale) -> tuple[Shape, Shape]:
            return best_shapes(
                sample, additive(scale.forward(target)), lambda location: loss(scale, location)
            )

        # Lines are compared first, so that splines do not merely make up for a wrong scale.
        tried = {scale: shapes_on(scale) for scale in scales}
        scale, shape = PLAIN, tried[PLAIN][0]
        for other, (line, _) in tried.items():
            if beats(line.losses, shape.losses, 1.5):
                scale, shape = other, line
        for other, (_, curve) in sorted(tried.items(), key=lambda item: item[0] is not scale):
            if beats(curve.losses, shape.losses, 1.5 if shape.curved else 2.0):
                scale, shape = other, curve
        losses, held_out, uneven, boosted = shape.losses, shape.smooth.held_out, False, False

        for other in scales if len(sample) >= validation.LEAST_ROWS_FOR_A_CURVE else ():
            own = shape if other is scale and not uneven else tried[other][1]
            sizes = np.exp(self._spread(sample, other.forward(target) - own.smooth.held_out).held_out)
            location = Smooth(own.smooth.basis, additive(other.forward(target), sizes)).held_out
            if beats(richer := loss(other, location, sizes), losses):
                scale, shape, losses, held_out, uneven = other, own, richer, location, True

        if trees and len(sample) >= validation.LEAST_ROWS_FOR_TREES:
            line, (train, test) = tried[scale][0], validation.split(len(sample))
            inputs, rest = design(line.features, sample.columns), scale.forward(target) - line.smooth.fitted
            inputs = np.column_stack([inputs, inputs @ line.smooth.slopes])
            grown = estimators.boosted_regression(inputs[train], rest[train], self.rng)
            location = line.smooth.held_out[test] + grown.predict(inputs[test])[:, 0]
            # Trees are held against the location alone: a spread can hide its misfit.
            sizes, before = (np.abs(scale.forward(target[test]) - own) for own in (location, held_out[test]))
            nearer = beats(sizes / spread_of(before), before / spread_of(before), 1.0)
            if nearer and beats(richer := loss(scale, location), loss(scale, held_out[test])):
                shape, losses, held_out, uneven, boosted = line, richer, location, False, True

        def finish(whole: Sample) -> Located:
            levels = scale.forward(whole.target)
            if boosted:
                return self._with_trees(whole, scale, shape, scale.forward(target[test]) - held_out)
            smooth, location = shape.refit(whole, additive(levels), self.rng)
            if uneven:
                sizes = np.exp(self._spread(whole, levels - smooth.held_out).fitted)
                smooth, location = shape.refit(whole, additive(levels, sizes), self.rng)
            gaps = (levels - smooth.fitted) / np.sqrt(1 - smooth.leverage)
            return self._with_noise(whole, scale, location, gaps if smooth.freedom >= 1 else levels, uneven)

        method = "boosted trees" if boosted else "splines" if shape.curved else "linear"
        return _Trial(losses, scale.back(held_out), method, finish)

    def _spread(self, sample: Sample, gaps: Array, *, curved: bool = True) -> Smooth:
        sample, noise = replace(sample, features=sample.on_own_scales()), _spread_noise(gaps)
        line = Smooth(Basis(sample), noise)
        return Smooth(Basis(sample, line.slopes), noise) if curved else line

    def _with_trees(self, sample: Sample, scale: Scale, shape: Shape, gaps: Array) -> Located:
        """`gaps` are those of held-out rows, since trees fit their own far better than new ones."""
        levels, basis = scale.forward(sample.target), Basis(replace(sample, features=shape.features))
        line, inputs = Smooth(basis, additive(levels)), design(shape.features, sample.columns)
        rest = levels - line.fitted
        inputs = np.column_stack([inputs, inputs @ line.slopes])
        trees = estimators.committee(
            lambda rows: estimators.boosted_regression(inputs[rows], rest[rows], self.rng),
            len(rest),
            self.rng,
        )
        trees = replace(trees, slopes=line.slopes)
        location = replace(
            line.predictor(self.rng), curve=trees, low=basis.low, high=basis.high, straight=False
        )
        return self._with_noise(sample, scale, location, gaps, None)

    def supplied(self, name: Hashable, estimator: Any, sample: Sample) -> _Trial:
        """The user's estimator predicts the number on its plain scale."""
        labels = [label for feature in sample.features for label in feature.labels]

        def fitter(own: Sample) -> Callable[[Any], estimators.Named]:
            inputs = design(own.features, own.columns)
            return lambda rows: estimators.Named(name, estimator, labels, False).fit(
                inputs[rows], own.target[rows]
            )

        few = len(sample) < _LEAST_ROWS_OFF_IT
        train, test = (slice(None), slice(None)) if few else validation.split(len(sample))
        usual = fitter(sample)(train).predict(design(sample.features, sample[test].columns))[:, 0]

        def finish(whole: Sample) -> Located:
            members = estimators.committee(fitter(whole), len(whole), self.rng)
            location = Predictor.of(whole.features, members)
            gaps, held_out = whole.target - location.predict(whole.columns)[:, 0], sample.target[test] - usual
            # A flexible estimator can fit its own rows far better than new ones.
            flatters = held_out.std() > 1.05 * gaps.std()
            return self._with_noise(whole, PLAIN, location, held_out if flatters else gaps, None)

        return _Trial(np.zeros(0), usual, type(estimator).__name__, finish)

    def _with_noise(
        self, sample: Sample, scale: Scale, location: Predictor, gaps: Array, uneven: bool | None
    ) -> Located:
        """A spread that is not `uneven` may still be so in the refits, unless that is None."""
        least = LEAST_NOISE * spread_of(scale.forward(sample.target))
        middle = float(np.median(gaps)) if uneven is None else 0.0
        spread, sizes = Predictor.constant(0.0), np.ones(len(gaps))
        if uneven is not None and len(sample) >= validation.LEAST_ROWS_FOR_A_CURVE and gaps.std() > least:
            smooth = self._spread(sample, gaps, curved=uneven)
            spread = smooth.predictor(self.rng)
            if uneven:
                sizes = np.exp(smooth.fitted)
            else:
                spread.line[0], spread.line[1:, 0] = 0.0, 0.0
        unit = max(float(np.sqrt(np.mean(((gaps - middle) / sizes) ** 2))), least / float(sizes.mean()))
        spread.line[:, 0] += math.log(unit)
        location.line[:, 0] += middle
        scores = (gaps - (middle if len(sample) > len(location.centre) + 1 else gaps.mean())) / sizes / unit
        noise = unit * float(np.median(sizes)) / math.exp(float(np.median(scale.log_slope(sample.target))))
        low, high = self.bounds[0], min(self.bounds[1], scale.top)
        return Located(
            scale,
            location,
            spread,
            np.quantile(scores, QUANTILES),
            low,
            high,
            _is_whole(sample.target),
            noise,
        )
