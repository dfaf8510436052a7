"""Converts the fits in a pickle of format 2 to plain arrays. They predict as before, and have no refits."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from pgmpy_actual.models.mixed import estimators
from pgmpy_actual.models.mixed.classification import FittedClassifier
from pgmpy_actual.models.mixed.distributions import Located
from pgmpy_actual.models.mixed.features import Feature
from pgmpy_actual.models.mixed.predictors import Committee, Predictor, Splines
from pgmpy_actual.models.mixed.regression import FittedRegression
from pgmpy_actual.models.mixed.scales import PLAIN
from pgmpy_actual.models.trees import histogram_boosting

_MOST_PAIRED_INPUTS = 16


def converted(name: Hashable, fit: Any) -> Any:
    """`fit` has the fields of format 2, whatever its class declares now."""
    old = vars(fit)
    if "estimator" not in old:  # A table is as it was.
        return fit
    predictor = _predictor(name, old["estimator"], old["features"], "classes" in old)
    if "classes" in old:
        return FittedClassifier(
            old["features"], predictor, old["method"], old["classes"], old["n_rows"], old["score"]
        )
    predictor.line[0, 0] += old["offset"]
    scale = old["scale"]
    distribution = Located(PLAIN, predictor, Predictor.constant(math.log(scale)), old["residuals"] / scale)
    noise = scale if old["n_rows"] else math.nan
    return FittedRegression(
        distribution,
        old["features"],
        old["method"],
        old["doubts"] / scale,
        old["n_rows"],
        old["score"],
        noise,
    )


def _alone(member: Any) -> Committee:
    return Committee((member,), np.ones((1, 1)))


def _predictor(name: Hashable, old: Any, features: tuple[Feature, ...], classifies: bool) -> Predictor:
    if old is None:
        return Predictor.constant(0.0)
    if isinstance(old, estimators.Named):
        old.name, old.classifies = name, classifies
        return Predictor.of(features, _alone(old))
    if hasattr(old, "_predictors"):
        return Predictor.of(features, _alone(histogram_boosting(old)))
    if hasattr(old, "steps"):
        (_, scaler), (_, logistic) = old.steps
        return Predictor(
            features, scaler.mean_, np.vstack([logistic.intercept_, (logistic.coef_ / scaler.scale_).T])[None]
        )
    line = getattr(old, "line", old)
    weights = np.append(line.intercept, line.slopes)[None, :, None]
    if line is old:
        return Predictor(features, line.centre, weights)
    boosted = hasattr(old.flexible, "_predictors")
    curve = _alone(histogram_boosting(old.flexible)) if boosted else _splines(old.flexible, old.low, old.high)
    return Predictor(features, line.centre, weights, curve, old.low, old.high)


def _splines(old: Any, low: Any, high: Any) -> Splines:
    """Its terms were the scaled inputs, their products and splines. An input becomes a straight spline."""
    n_inputs = len(old.centre)
    pairs = np.array(np.triu_indices(n_inputs if n_inputs <= _MOST_PAIRED_INPUTS else 0, 1))
    slopes, others = np.split(old.slopes, [n_inputs])
    starts, ends = (low - old.centre) / old.scale - 1, (high - old.centre) / old.scale + 1
    straight = np.linspace(starts, ends, 4, axis=1) * slopes[:, None] + old.intercept / n_inputs
    splines = old.splines.bsplines_ if old.numbers else []
    # A spline that an older scipy pickled has its knots, but not what its property needs.
    knots = [own.t if hasattr(own, "t") else vars(own)["t"] for own in splines]
    knots += [np.repeat(both, 4) for both in zip(starts, ends, strict=True)]
    directions = np.eye(n_inputs)[[*old.numbers, *range(n_inputs)]]
    weights = np.append(others, straight)[None, :, None]
    return Splines(old.centre, old.scale, pairs, directions, tuple(knots), weights)
