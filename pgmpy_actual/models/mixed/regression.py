"""A continuous variable, fitted as a regression plus its residual."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed import estimators
from pgmpy_actual.models.mixed.estimators import Candidate, Linear, Named, calling_estimator_of
from pgmpy_actual.models.mixed.features import Feature, Label, design, number_positions, scale_of

_QUANTILES = np.linspace(0, 1, 513)
# No mechanism is taken to be more precise than this share of its variable's spread.
_LEAST_NOISE = 1e-3
# Outside the data, a slope may be off by this share of itself.
_SLOPE_DOUBT = 0.3
_ROWS_FOR_SLOPES = 500
_LEAST_VALUES_FOR_A_CURVE = 10
_LEAST_ROWS_TO_VALIDATE = 12
_FLATTERY = 1.05


@dataclass(frozen=True)
class FittedRegression:
    """`doubts` say, for each parent, how far off the prediction may be for each deviation of its excess."""

    features: tuple[Feature, ...]
    estimator: Any  # None if nothing can be learned of the parents
    method: str
    offset: float
    residuals: Array  # their quantiles
    scale: float
    doubts: Array
    n_rows: int
    score: float


def fit_regression(
    name: Hashable,
    target: Array,
    features: Sequence[Feature],
    columns: Sequence[Array],
    given: Any,
    seed: int,
) -> FittedRegression:
    """The rows must be in random order. `given` is the user's estimator, or None."""
    n_rows, spread = len(target), scale_of(target)
    estimator, method, score, slopes = (
        None,
        "constant" if n_rows else "no data",
        math.nan,
        np.zeros(len(features)),
    )
    residuals = target if n_rows else np.zeros(1)
    varies = n_rows > 1 and np.ptp(target) > 0
    if varies and not features:
        method = "marginal"
    elif varies:
        inputs = design(features, columns)
        with calling_estimator_of(name):
            estimator, method, residuals = _fit(inputs, target, _candidates(features, inputs, given, seed))
            slopes = _slopes(estimator, features, inputs[:_ROWS_FOR_SLOPES])
        score = 1 - float(np.mean(residuals**2)) / spread**2
    offset = float(np.median(residuals))
    scale = (
        max(float(np.sqrt(np.mean((residuals - offset) ** 2))), _LEAST_NOISE * spread) if varies else spread
    )
    # A slope is known to within the noise over the root of the rows, and not at all for a constant parent.
    errors = [scale / math.sqrt(max(1, own.n_rows)) if _varied(own) else scale for own in features]
    doubts = np.hypot(errors, _SLOPE_DOUBT * slopes)
    return FittedRegression(
        tuple(features),
        estimator,
        method,
        offset,
        np.quantile(residuals - offset, _QUANTILES),
        scale,
        doubts,
        n_rows,
        score,
    )


def _varied(feature: Feature) -> bool:
    return not isinstance(feature, Label) and feature.low < feature.high


def _candidates(features: Sequence[Feature], inputs: Array, given: Any, seed: int) -> list[Candidate]:
    if given is not None:
        labels = [label for feature in features for label in feature.labels]
        return [Candidate(type(given).__name__, lambda: Named(given, labels))]
    if len(inputs) < estimators.LEAST_ROWS_TO_CHOOSE:
        return [Candidate("linear", Linear)]
    sample = inputs[:_ROWS_FOR_SLOPES]
    curved = [
        i for i in number_positions(features) if len(np.unique(sample[:, i])) >= _LEAST_VALUES_FOR_A_CURVE
    ]
    return estimators.regressors(curved, seed)


def _fit(inputs: Array, target: Array, candidates: Sequence[Candidate]) -> tuple[Any, str, Array]:
    """The best estimator fitted to all rows, its name, and residuals that it was not fitted to mimic."""
    best, held_out = candidates[0], {}
    if len(target) >= _LEAST_ROWS_TO_VALIDATE:
        train, test = estimators.split(len(target))

        def losses_of(candidate: Candidate) -> Array:
            trial = candidate.make().fit(inputs[train], target[train])
            held_out[candidate.name] = target[test] - trial.predict(inputs[test])
            return held_out[candidate.name] ** 2

        best, _ = estimators.best_of(candidates, losses_of)
    estimator = best.make().fit(inputs, target)
    residuals = target - estimator.predict(inputs)
    if not isinstance(estimator, Linear):
        # A flexible estimator can fit its own rows far better than new ones.
        flatters = best.name in held_out and held_out[best.name].std() > _FLATTERY * residuals.std()
        return estimator, best.name, held_out[best.name] if flatters else residuals
    freedom = len(target) - 1 - np.count_nonzero(np.ptp(inputs, axis=0))
    if freedom < 1:  # The line passes through every row, which says nothing of the noise.
        return estimator, best.name, target - target.mean()
    return estimator, best.name, residuals * math.sqrt(len(target) / freedom)


def _slopes(estimator: Any, features: Sequence[Feature], inputs: Array) -> Array:
    """About how far the prediction moves for one deviation of each continuous parent."""
    before, slopes = estimator.predict(inputs), {}
    for position, feature in number_positions(features).items():
        shuffled = inputs.copy()
        shuffled[:, position] = np.roll(inputs[:, position], 1)
        slopes[feature.name] = np.std(estimator.predict(shuffled) - before) / math.sqrt(2)
    return np.array([slopes.get(feature.name, 0.0) for feature in features])
