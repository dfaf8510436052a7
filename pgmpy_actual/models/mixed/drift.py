"""Rows that repeat their neighbours, as in a time series, are worth fewer independent ones."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed.features import Sample
from pgmpy_actual.models.mixed.predictors import Predictor
from pgmpy_actual.models.mixed.scales import own_scale
from pgmpy_actual.models.mixed.smoothing import Basis, Smooth, additive
from pgmpy_actual.models.mixed.validation import LEAST_ROWS_FOR_TREES, MOST_ROWS_TO_CHOOSE

_LEAST_ROWS_IN_TIME = 20
_BY_CHANCE = 1e-3
_ALL_BUT_CONSTANT = 0.95
# A gauge such as memory in use hardly moves within one period, so its spread there understates what is
# normal. Both figures were chosen with the labelled faults of one run of Sock Shop in view.
_GAUGE, _SHARE_OF_LEVEL = 0.9, 0.02


def is_sorted(column: Array) -> bool:
    """In a table that is sorted by a column, rows resemble their neighbours and are still independent."""
    values = column[~np.isnan(column)]
    steps, counts = np.diff(values), np.unique(values, return_counts=True)[1]
    if counts.max(initial=0) >= _ALL_BUT_CONSTANT * len(values):
        return False
    grouped = np.count_nonzero(steps) + 1 == len(counts) < len(values) / 2
    return bool(grouped or steps.min() * steps.max() >= 0)


def correlation_with_next(column: Array) -> float:
    values = column[~np.isnan(column)][:MOST_ROWS_TO_CHOOSE]
    if len(values) < _LEAST_ROWS_IN_TIME or not np.ptp(values):
        return 0.0
    ranks = np.searchsorted(np.sort(values), values)
    return max(0.0, float(1 - np.mean(np.diff(ranks) ** 2) / (2 * ranks.var())))


def floor_of(profile: Array, correlation: float) -> float:
    _, lower, level, upper, _ = profile.tolist()
    floor = _SHARE_OF_LEVEL * abs(level)
    # One that stood still is a gauge too, unless at a round number such as 100, which is likely a bound.
    is_gauge = correlation > _GAUGE or (lower == upper and level != float(f"{level:.3g}"))
    return floor if is_gauge and floor > upper - lower else 0.0


def rows_per_row(sample: Sample, places: Array) -> float:
    """How many rows say as much of the slopes as an independent one. `places` is their order in the table.

    It is the method of batch means, applied to each row's pull on each slope.
    """
    if len(sample) < LEAST_ROWS_FOR_TREES or not sample.features or not np.ptp(sample.target):
        return 1.0
    sample = sample[np.argsort(places)[:MOST_ROWS_TO_CHOOSE]]
    sample, levels = (
        replace(sample, features=sample.on_own_scales()),
        own_scale(sample.target).forward(sample.target),
    )
    line = Smooth(Basis(sample), additive(levels))
    gaps = levels - Smooth(Basis(sample, line.slopes), additive(levels)).fitted
    size = math.isqrt(len(sample))
    pulls = (line.basis.terms[:, 1:] * gaps[:, None])[: len(sample) // size * size]
    pulls = pulls[:, pulls.any(axis=0)]
    if not pulls.size:
        return 1.0
    sums = pulls.reshape(-1, size, pulls.shape[1]).sum(axis=1)
    ratio = float(((sums**2).sum(axis=0) / (pulls**2).sum(axis=0)).max())
    return ratio if ratio > special.chdtri(len(sums), _BY_CHANCE / pulls.shape[1]) / len(sums) else 1.0


def rows_to_choose(sample: Sample, ratio: float) -> int:
    """In a thinned sample, a row that is held out has no neighbours left to give it away."""
    return min(MOST_ROWS_TO_CHOOSE, max(LEAST_ROWS_FOR_TREES, round(len(sample) / ratio)))


def widen(predictor: Predictor, ratio: float) -> None:
    """Spread the refits as far as the fewer independent rows leave them."""
    for weights in [predictor.line] + ([predictor.curve.weights] if predictor.curve else []):
        if len(weights) > 1 and ratio > 1:
            centre = weights[1:].mean(axis=0)
            weights[1:] = centre + math.sqrt(ratio) * (weights[1:] - centre)
