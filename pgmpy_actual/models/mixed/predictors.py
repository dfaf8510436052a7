"""Fitted functions of a variable's parents, as plain arrays.

Beside its fit, a predictor holds `N_REFITS` *refits*: other functions that the data leave possible. Weights
have the axes (fit, term, output), where the fit comes first and the refits follow.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.trees import Trees
from pgmpy_actual.models.mixed.features import Feature, design
from pgmpy_actual.oracle.mechanisms.base import N_REFITS

DEGREE = 3
_LAST_STRETCH = 0.25


def _sum_bounds(low: Array, high: Array, weights: Array) -> tuple[Array, Array]:
    """Of weighted sums of columns that lie between these values."""
    rising, falling = weights.clip(min=0), weights.clip(max=0)
    return low @ rising + high @ falling, high @ rising + low @ falling


def _product_bounds(first: Sequence[Array], second: Sequence[Array]) -> tuple[Array, Array]:
    corners = [one * other for one in first for other in second]
    return np.min(corners, axis=0), np.max(corners, axis=0)


def _weighted(terms: Array, weights: Array, refitted: bool) -> Array:
    """If `refitted`, the rows take the refits in turn."""
    if not refitted or len(weights) == 1:
        return terms @ weights[0]
    by_refit = terms.reshape(-1, N_REFITS, terms.shape[1]).transpose(1, 0, 2)
    return (by_refit @ weights[1:]).transpose(1, 0, 2).reshape(len(terms), -1)


@dataclass(frozen=True)
class Splines:
    """The products of some `pairs` of inputs, and then a cubic spline along each of some `directions`."""

    centre: Array
    scale: Array
    pairs: Array
    directions: Array
    knots: tuple[Array, ...]
    weights: Array

    def _products_and_positions(self, inputs: Array) -> tuple[Array, Array]:
        scaled = (inputs - self.centre) / self.scale
        ends = np.array([(own[DEGREE], own[-1 - DEGREE]) for own in self.knots]).reshape(-1, 2)
        positions = np.minimum(np.maximum(self.directions @ scaled.T, ends[:, :1]), ends[:, 1:])
        return scaled[:, self.pairs[0]] * scaled[:, self.pairs[1]], positions

    def terms(self, inputs: Array) -> Array:
        products, positions = self._products_and_positions(inputs)
        bases = [
            BSpline.construct_fast(knots, np.eye(len(knots) - DEGREE - 1), DEGREE)(along)
            for knots, along in zip(self.knots, positions, strict=True)
        ]
        return np.concatenate([products, *bases], axis=1)

    def predict(self, inputs: Array, refitted: bool) -> Array:
        if refitted:
            return _weighted(self.terms(inputs), self.weights, refitted)
        products, positions = self._products_and_positions(inputs)
        start, weights = products.shape[1], self.weights[0]
        total = products @ weights[:start]
        for knots, along in zip(self.knots, positions, strict=True):
            end = start + len(knots) - DEGREE - 1
            total += BSpline.construct_fast(knots, weights[start:end], DEGREE)(along)
            start = end
        return total

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Of the fit's first output. A spline is extreme at the ends of an interval, or where it is level."""
        ends, weights = [(own - self.centre) / self.scale for own in (low, high)], self.weights[0, :, 0]
        products = _product_bounds(*([own[:, side] for own in ends] for side in self.pairs))
        start, (firsts, lasts) = self.pairs.shape[1], _sum_bounds(ends[0], ends[1], self.directions.T)
        least, most = _sum_bounds(*products, weights[:start])
        for knots, first, last in zip(self.knots, firsts.T, lasts.T, strict=True):
            end = start + len(knots) - DEGREE - 1
            spline, inner = BSpline.construct_fast(knots, weights[start:end], DEGREE), knots[DEGREE:-DEGREE]
            # Between two knots the slope is a quadratic. Points that are no roots of it do no harm.
            a, b, c = spline(inner[:-1], 3) / 2, spline(inner[:-1], 2), spline(inner[:-1], 1)
            half = -(b + np.copysign(np.sqrt(np.abs(b * b - 4 * a * c)), b)) / 2
            steps = [
                np.divide(top, bottom, out=np.zeros(len(a)), where=bottom != 0)
                for top, bottom in ((half, a), (c, half))
            ]
            points = np.concatenate([inner, *(inner[:-1] + own for own in steps)])
            values = spline(points.clip(first[:, None], last[:, None]).clip(inner[0], inner[-1]))
            least, most, start = least + values.min(axis=1), most + values.max(axis=1), end
        return least, most


@dataclass(frozen=True)
class Committee:
    """An estimator, followed by the same kind fitted to random halves of the rows.

    A fit to half of the rows strays from the whole fit about as far as that strays from the truth. So a
    refit is the whole fit plus a random mixture of those differences, which `weights` (fit, member) gives.
    """

    members: tuple[Any, ...]  # `Trees`, or a user's estimator
    weights: Array
    slopes: Array | None = None  # If given, this line is one more input, so that trees can step across it.

    def predict(self, inputs: Array, refitted: bool) -> Array:
        if self.slopes is not None:
            inputs = np.column_stack([inputs, inputs @ self.slopes])
        if not refitted or len(self.members) == 1:
            return self.members[0].predict(inputs)
        outputs = np.array([member.predict(inputs) for member in self.members])
        by_refit = outputs.reshape(len(outputs), -1, N_REFITS, outputs.shape[2])
        return np.einsum("mirk,rm->irk", by_refit, self.weights[1:]).reshape(outputs.shape[1:])

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        """For trees: the sums of the least and of the greatest leaves that a box overlaps."""
        if self.slopes is not None:
            low, high = map(
                np.column_stack, zip((low, high), _sum_bounds(low, high, self.slopes), strict=True)
            )
        leaves = self.members[0].leaves
        reached = np.ones((len(leaves.tree), len(low)), bool)
        for column in range(low.shape[1]):
            reached &= (leaves.low[:, [column]] < high[:, column]) & (
                low[:, column] <= leaves.high[:, [column]]
            )
        values, starts = np.where(reached, leaves.value, np.nan), np.unique(leaves.tree, return_index=True)[1]
        return np.fmin.reduceat(values, starts).sum(axis=0), np.fmax.reduceat(values, starts).sum(axis=0)


@dataclass(frozen=True)
class Predictor:
    """A line, plus perhaps a curve. The line's first term is the constant.

    The curve is known between `low` and `high`. Beyond, it goes straight on with the slope that it had over
    the last stretch of that range. If `straight`, validation found no use for it: then it belongs to the
    refits alone, and is level beyond the range.
    """

    features: tuple[Feature, ...]
    centre: Array
    line: Array
    curve: Splines | Committee | None = None
    low: Array | None = None
    high: Array | None = None
    straight: bool = False

    @classmethod
    def constant(cls, *outputs: float) -> Predictor:
        return cls((), np.zeros(0), np.array([[outputs]], float))

    @classmethod
    def of(cls, features: tuple[Feature, ...], committee: Committee) -> Predictor:
        """The estimators alone, wherever the inputs lie."""
        n_inputs = sum(len(feature.labels) for feature in features)
        return cls(features, np.zeros(n_inputs), np.zeros((1, 1 + n_inputs, 1)), committee)

    @property
    def has_refits(self) -> bool:
        return not self.features or len(self.line if self.curve is None else self.curve.weights) > 1

    @property
    def bounded(self) -> bool:
        return not isinstance(self.curve, Committee) or isinstance(self.curve.members[0], Trees)

    def bounds(self, low: Sequence[Array], high: Sequence[Array]) -> tuple[Array, Array]:
        """Of the fit's first output, for parents between these values. They meet as the values do."""
        if not self.features:
            return np.full(len(low[0]), self.line[0, 0, 0]), np.full(len(low[0]), self.line[0, 0, 0])
        ends = np.array([design(self.features, low), design(self.features, high)])
        first, last = ends - self.centre
        total = np.array(_sum_bounds(first, last, self.line[0, 1:, 0])) + self.line[0, 0, 0]
        if self.curve is None or self.straight:
            return total[0], total[1]
        edges = ends if self.low is None else ends.clip(self.low, self.high)
        curve = np.array(self.curve.bounds(*edges))
        if (
            self.low is not None
            and self.high is not None
            and (excess := (ends - edges) * (self.high > self.low)).any()
        ):
            stretch = np.where(self.high > self.low, _LAST_STRETCH * (self.high - self.low), 1.0)
            sizes = np.array([np.abs(np.clip(0, excess[0], excess[1])), np.abs(excess).max(axis=0)])
            stretches = (sizes / stretch).max(axis=2, keepdims=True)
            back = np.clip(_product_bounds(excess, 1 / np.maximum(stretches, 1e-100)), -stretch, stretch)
            before = np.array(self.curve.bounds(edges[0] - back[1], edges[1] - back[0]))
            total += _product_bounds(curve - before[::-1], stretches[..., 0])
        return total[0] + curve[0], total[1] + curve[1]

    def predict(self, columns: Sequence[Array], refitted: bool = False) -> Array:
        """A row of outputs for each case, or one row for all if no parent is read."""
        if not self.features:
            return self.line[0]
        inputs = design(self.features, columns)
        if refitted and len(self.line) > 1:
            slopes = _weighted(inputs - self.centre, self.line[:, 1:], refitted)
            total = (slopes.reshape(-1, *self.line[1:, 0].shape) + self.line[1:, 0]).reshape(slopes.shape)
        else:
            total = (inputs - self.centre) @ self.line[0, 1:] + self.line[0, 0]
        if self.curve is None or (self.straight and not refitted):
            return total
        if self.low is None or self.high is None:
            return total + self.curve.predict(inputs, refitted)
        edge = np.minimum(np.maximum(inputs, self.low), self.high)
        curve = self.curve.predict(edge, refitted)
        excess = (inputs - edge) * (self.high > self.low)
        if self.straight or not excess.any():
            return total + curve
        stretch = np.where(self.high > self.low, _LAST_STRETCH * (self.high - self.low), 1.0)
        stretches = np.abs(excess / stretch).max(axis=1, keepdims=True)
        before = self.curve.predict(edge - excess / np.where(stretches > 0, stretches, 1.0), refitted)
        return total + curve + (curve - before) * stretches
