"""Fits a line or splines, with the loss of each row held out and with draws from the posterior.

It is a generalised additive model (Wood 2017, "Generalized Additive Models", chapter 6). Each *group* of
terms, a spline or the products of two parents, has a normal prior. The steps:

1. Turn the target into a working response with a precision for each row, as its `Noise` says.
2. Solve that ridge regression, and set each group's prior to what its weights bear out (MacKay 1992,
   "Bayesian interpolation"). A group that the data do not ask for shrinks away.
3. Repeat until the fit is still.

The last step's normal equations give each row's prediction had it been left out, and the Laplace posterior.
No library offers all three, and they cost one Gram matrix a step: rows times terms squared.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed.features import Feature, Number, Sample, design
from pgmpy_actual.models.mixed.predictors import DEGREE, Predictor, Splines
from pgmpy_actual.models.mixed.validation import LEAST_ROWS_FOR_A_CURVE, beats
from pgmpy_actual.oracle.mechanisms.base import N_REFITS

# No mechanism is taken to be more precise than this share of its variable's spread.
LEAST_NOISE = 1e-3
_HUBER = 2.0  # Residuals count less beyond this many deviations, which costs 1% on normal noise.
_MEAN_SIZE = math.sqrt(2 / math.pi)  # of a standard normal
_MOST_STEPS = 25
_STILL = 0.02  # of the noise
_MOST_READINGS_TO_TRY = 6
_MOST_PAIRED_INPUTS = 16
_MOST_SPLINE_TERMS = 240
_LEAST_KNOTS, _MOST_KNOTS = 4, 16


class Noise(NamedTuple):
    """How a target scatters about a predictor.

    `working` takes the predictions and the number of terms in use. It gives the response and the precisions
    of the next step. `reach` is the prior deviation of the effect of moving an input by one of its own.
    """

    start: Array
    working: Callable[[Array, float], tuple[Array, Array]]
    reach: float


def additive(target: Array, sizes: Array | float = 1.0) -> Noise:
    """Noise that is added to the prediction, perhaps with heavy tails, in proportion to `sizes`."""
    spread = float((target / np.mean(sizes)).std()) or 1.0

    def working(predictions: Array, used: float) -> tuple[Array, Array]:
        gaps, freedom = np.abs(target - predictions) / sizes, len(target) - used
        if not used or freedom < 1:  # A line through every row says nothing of the noise.
            return target, np.ones(len(target)) / (spread * sizes) ** 2
        usual = max(gaps.mean() / _MEAN_SIZE * math.sqrt(len(target) / freedom), LEAST_NOISE * spread)
        return target, _HUBER * usual / np.maximum(gaps, _HUBER * usual) / (usual * sizes) ** 2

    return Noise(np.full(len(target), target.mean()), working, 3 * (float(target.std()) or 1.0))


def multiplied(target: Array, variance: Callable[[Array], Array]) -> Noise:
    """A target whose mean is the exponential of the prediction. `variance` is that of their ratio."""

    def working(predictions: Array, used: float) -> tuple[Array, Array]:
        means = np.exp(predictions.clip(-30, 100))
        # The step is cut short so that one wild row cannot overshoot.
        return predictions + np.minimum(target / means - 1, 4 + 1 / means), 1 / variance(means)

    return Noise(np.log((target + target.mean()) / 2), working, 2.0)


def binary(target: Array) -> Noise:
    """A target of zeros and ones, whose log odds are the prediction."""

    def working(predictions: Array, used: float) -> tuple[Array, Array]:
        chances = special.expit(predictions).clip(1e-6, 1 - 1e-6)
        precisions = chances * (1 - chances)
        return predictions + (target - chances) / precisions, precisions

    return Noise(np.full(len(target), special.logit(target.mean())), working, 10.0)


class Basis:
    """A sample's terms, each with a prior of its own: a constant, the scaled inputs, and perhaps a curve.

    With `slopes`, which are those of a fitted line, there is a curve. One of its splines runs along that
    line, for a variable that levels off or steepens whichever parent pushes it.
    """

    def __init__(self, sample: Sample, slopes: Array | None = None) -> None:
        self.features, inputs = sample.features, design(sample.features, sample.columns)
        self.low, self.high = inputs.min(axis=0), inputs.max(axis=0)
        varies = self.high - self.low > 1e-12 * np.abs(self.high)
        self.centre, self.scale = inputs.mean(axis=0), np.where(varies, inputs.std(axis=0), np.inf)
        scaled = (inputs - self.centre) / self.scale
        self.terms = np.column_stack([np.ones(len(inputs)), scaled])
        self.groups = np.zeros(self.terms.shape[1], int)  # The line is group 0.
        self.splines: Splines | None = None
        if slopes is not None:
            self._add_curve(inputs, scaled, varies, slopes * np.where(varies, self.scale, 0.0))

    def _add_curve(self, inputs: Array, scaled: Array, varies: Array, slopes: Array) -> None:
        parent = np.repeat(np.arange(len(self.features)), [len(own.labels) for own in self.features])
        numbers = varies & np.array([isinstance(own, Number) for own in self.features])[parent]
        pairs = np.array(np.triu_indices(len(parent) if varies.sum() <= _MOST_PAIRED_INPUTS else 0, 1))
        pairs = pairs[:, varies[pairs].all(axis=0) & (parent[pairs[0]] != parent[pairs[1]])]
        directions = np.eye(len(parent))[numbers]
        if len(set(parent[varies])) > 1 and slopes.any():
            directions = np.vstack([directions, slopes / np.linalg.norm(slopes)])
        n_knots = min(round(len(inputs) ** (1 / 3)) + 1, _MOST_KNOTS)
        n_knots = min(max(n_knots, _LEAST_KNOTS), _MOST_SPLINE_TERMS // max(1, len(directions)) - 2)
        inner = [
            np.unique(np.quantile(along, np.linspace(0, 1, max(n_knots, 0)), method="nearest").round(9))
            for along in directions @ scaled.T
        ]
        bends = [len(own) > 2 for own in inner]
        knots = tuple(np.pad(own, DEGREE, "edge") for own in inner if len(own) > 2)
        if not knots and not pairs.size:
            return
        self.splines = Splines(self.centre, self.scale, pairs, directions[bends], knots, np.zeros(0))
        wiggles = [_wiggles(len(own) - DEGREE - 1) for own in knots]
        self._to_weights = linalg.block_diag(np.eye(pairs.shape[1]), *wiggles)
        self.terms = np.hstack([self.terms, self.splines.terms(inputs) @ self._to_weights])
        of_pairs = np.unique(parent[pairs[0]] * len(parent) + parent[pairs[1]], return_inverse=True)[1]
        of_splines = np.repeat(np.arange(len(knots)), [own.shape[1] for own in wiggles])
        self.groups = np.concatenate(
            [self.groups, 1 + of_pairs, 2 + of_pairs.max(initial=-1) + of_splines]
        ).astype(int)

    def predictor(self, weights: Array) -> Predictor:
        """From weights on the terms, with the axes (fit, term, output)."""
        n_line = 1 + len(self.centre)
        line = weights[:, :n_line] / np.append(1.0, self.scale)[:, None]
        if self.splines is None:
            return Predictor(self.features, self.centre, line)
        curve = replace(self.splines, weights=self._to_weights @ weights[:, n_line:])
        return Predictor(self.features, self.centre, line, curve, self.low, self.high)


def _wiggles(size: int) -> Array:
    """Shapes for a spline's weights, each as small as it is rough (Eilers and Marx 1996, P-splines)."""
    differences = np.diff(np.eye(size), 2, axis=0)
    roughness, shapes = np.linalg.eigh(differences.T @ differences)
    ramp = np.linspace(-1, 1, size)
    bent = shapes[:, 2:] * np.sqrt(roughness[2] / roughness[2:])
    return np.column_stack([ramp / np.linalg.norm(ramp), bent]) * math.sqrt(size)


class Smooth:
    """One fit. `fitted` and `held_out` are each row's prediction, with the row and without it."""

    def __init__(self, basis: Basis, noise: Noise) -> None:
        self.basis, terms, groups = basis, basis.terms, basis.groups
        priors = np.full(groups.max() + 1, noise.reach**-2.0)  # precisions
        priors[1:] *= 100
        self.fitted, used = noise.start, 0.0
        for step in range(_MOST_STEPS):
            response, precisions = noise.working(self.fitted, used)
            weighted = terms * np.sqrt(precisions)[:, None]  # A product with itself takes half the work.
            gram, pull = weighted.T @ weighted, terms.T @ (precisions * response)
            for _ in range(4 if len(priors) > 1 and step else 1):
                penalties = priors[groups] * (np.arange(len(groups)) > 0)  # The constant is free.
                self._covariance = np.linalg.inv(gram + np.diag(penalties + 1e-12 * np.diag(gram)))
                self.weights = self._covariance @ pull
                in_use = np.bincount(groups, 1 - penalties * np.diag(self._covariance))
                if step:  # The first step knows nothing of the noise yet.
                    wanted = in_use / np.maximum(np.bincount(groups, self.weights**2), 1e-300)
                    # A group keeps as much room as one row's noise over all rows, so that it stays in doubt.
                    priors[1:] = wanted[1:].clip(priors[0], max(priors[0], precisions.sum()))
            before, self.fitted, used = self.fitted, terms @ self.weights, float(in_use.sum())
            if step > 1 and np.mean(precisions * (self.fitted - before) ** 2) < _STILL**2:
                break
        self.freedom = len(terms) - used
        self._response, self._precisions = response, precisions

    @cached_property
    def leverage(self) -> Array:
        terms = self.basis.terms
        return (self._precisions * np.einsum("ij,ij->i", terms @ self._covariance, terms)).clip(0, 1 - 1e-9)

    @cached_property
    def held_out(self) -> Array:
        return self.fitted - (self._response - self.fitted) * self.leverage / (1 - self.leverage)

    @property
    def slopes(self) -> Array:
        return self.weights[1 : 1 + len(self.basis.scale)] / self.basis.scale

    def predictor(self, rng: np.random.Generator, richer: Smooth | None = None) -> Predictor:
        """The fit with its refits. Those come from a `richer` fit, which may be right although unproved."""
        source = richer or self
        weights = np.pad(self.weights, (0, len(source.weights) - len(self.weights)))
        draws = normal_draws(source._covariance, rng)
        if source.freedom < len(self.fitted):  # Few rows leave the size of the noise in doubt too.
            freedom = max(source.freedom, 2.0)
            draws *= np.sqrt(freedom / rng.chisquare(freedom, (N_REFITS, 1)))
        predictor = source.basis.predictor(np.vstack([weights, source.weights + draws])[:, :, None])
        return replace(predictor, straight=self.basis.splines is None)


def normal_draws(covariance: Array, rng: np.random.Generator) -> Array:
    """A row for each refit."""
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    variances, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return (rng.standard_normal((N_REFITS, len(sizes))) * np.sqrt(variances.clip(0))) @ axes.T * sizes


class Shape(NamedTuple):
    """How a predictor reads the parents, and whether it is curved."""

    features: tuple[Feature, ...]
    curved: bool
    smooth: Smooth
    losses: Array

    def refit(self, sample: Sample, noise: Noise, rng: np.random.Generator) -> tuple[Smooth, Predictor]:
        sample = replace(sample, features=self.features)
        line = Smooth(Basis(sample), noise)
        if len(sample) < LEAST_ROWS_FOR_A_CURVE:
            return line, line.predictor(rng)
        curve = Smooth(Basis(sample, line.slopes), noise)
        return (curve, curve.predictor(rng)) if self.curved else (line, line.predictor(rng, curve))


def best_shapes(sample: Sample, noise: Noise, loss: Callable[[Array], Array]) -> tuple[Shape, Shape]:
    """The best line, and the better of that line and splines. `loss` takes the held-out predictions."""

    def shape(features: tuple[Feature, ...], slopes: Array | None = None) -> Shape:
        smooth = Smooth(Basis(replace(sample, features=features), slopes), noise)
        return Shape(features, slopes is not None, smooth, loss(smooth.held_out))

    line, own = shape(sample.features), sample.on_own_scales()
    skewed = [position for position, feature in enumerate(own) if feature is not sample.features[position]]
    if skewed and beats((other := shape(own)).losses, line.losses, 0.5):
        line = other
    for position in skewed if 1 < len(skewed) <= _MOST_READINGS_TO_TRY else ():
        features = list(line.features)
        features[position] = (sample.features if features[position] is own[position] else own)[position]
        if beats((other := shape(tuple(features))).losses, line.losses, 0.5):
            line = other
    if len(sample) < LEAST_ROWS_FOR_A_CURVE:
        return line, line
    curve = shape(line.features, line.smooth.slopes)
    if any(line.features[position] is not own[position] for position in skewed):
        # A spline of a skewed parent bends most where it has fewest rows.
        other = shape(own, shape(own).smooth.slopes)
        curve = other if beats(other.losses, curve.losses, 0.5) else curve
    return line, curve if beats(curve.losses, line.losses) else line
