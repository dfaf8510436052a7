"""The tables that the data leave possible: draws from each distribution's Dirichlet posterior."""

from __future__ import annotations

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.oracle.mechanisms.table import Counts

N_DRAWS = 200
# An interval runs from the least draw up to all but this share of them. That is wider than the 90% that is
# promised, because a search picks out the very witnesses whose fitted chance came out too low or too high.
TAIL = 0.025
# The prior is worth this many rows, spread evenly over the states.
_PRIOR_ROWS = 1.0


def concentration(counts: Array) -> Array:
    return counts + _PRIOR_ROWS / counts.shape[-1]


def mean_table(counts: Counts) -> Array:
    weights = concentration(counts.values)
    return weights / weights.sum(axis=1, keepdims=True)


def draw(counts: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Draws (axis 1) of each distribution (axis 0). No state is ever quite impossible."""
    weights = rng.standard_gamma(concentration(counts)[:, None], (len(counts), n_draws, counts.shape[1]))
    weights = np.maximum(weights, np.finfo(float).eps)
    return weights / weights.sum(axis=2, keepdims=True)


def interval_of(draws: Array) -> tuple[Array, Array]:
    """The bounds that the draws along the last axis give."""
    left_out = int(TAIL * (draws.shape[-1] + 1)) - 1
    ordered = np.sort(draws, axis=-1).clip(0, 1)
    return ordered[..., 0], ordered[..., -1 - left_out]
