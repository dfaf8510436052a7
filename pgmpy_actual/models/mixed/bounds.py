"""The bounds that a column respects. Every simulated world keeps them."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed.features import Sample, design, spread_of
from pgmpy_actual.models.mixed.scales import TOPS

# Where this many rows were to be expected, finding none happens one time in twenty.
_MISSING_ROWS = 3
_LEAST_ROWS_AT_AN_END = 5


def bounds_of(sample: Sample) -> tuple[float, float]:
    """A sign that never changes is kept. So is an end that the data would else have crossed by now."""
    values = sample.target
    low, high = (0.0 if values.min() >= 0 else -math.inf), (0.0 if values.max() <= 0 else math.inf)
    for top in TOPS[::-1] if low == 0 else ():
        expected = len(values) * special.ndtr((values.mean() - top) / spread_of(values))
        if values.max() <= top and expected >= _MISSING_ROWS:
            high = top
    distinct, counts = np.unique(values, return_counts=True)
    ends = _is_an_end(counts), _is_an_end(counts[::-1])
    if any(ends) and not _is_a_formula(sample):
        low, high = distinct[0] if ends[0] else low, distinct[-1] if ends[1] else high
    return float(low), float(high)


def _is_an_end(counts: Array) -> bool:
    """Whether the first value is too common for a tail that goes on falling off as it does before it."""
    return counts[0] >= _LEAST_ROWS_AT_AN_END and counts[0] ** 2 / counts[1] >= 2 * _MISSING_ROWS


def _is_a_formula(sample: Sample) -> bool:
    """A sum of its parents has their ends, and none of its own."""
    if not sample.features:
        return False
    inputs = np.column_stack([np.ones(len(sample)), design(sample.features, sample.columns)])
    gaps = sample.target - inputs @ np.linalg.lstsq(inputs, sample.target)[0]
    return bool(gaps.std() < 1e-6 * sample.target.std())
