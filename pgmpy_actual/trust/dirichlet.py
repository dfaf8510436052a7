"""The tables that the data leave possible: draws from each distribution's Dirichlet posterior."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from pgmpy_actual.core.domain import Array
from pgmpy_actual.oracle.mechanisms.table import Counts
from pgmpy_actual.oracle.network import Network

N_DRAWS = 200
# An interval runs from the least draw up to all but this share of them. That is wider than the 90% that is
# promised, because a search picks out the very witnesses whose fitted chance came out too low or too high.
TAIL = 0.025
# The flat prior is worth this many rows, spread evenly over the states.
_PRIOR_ROWS = 1.0
_POOLING_STRENGTHS = np.array([0.0, *2.0 ** np.arange(9)])
_MOST_ROWS_TO_WEIGH = 2000


def priors(counts: Array) -> Array:
    """The two priors of a table's distributions: a flat one, and one that pools them.

    Where the parents matter little, some of many distributions will look extreme by luck, and a search finds
    just those. The second prior pulls each towards the variable's overall frequencies, as strongly as best
    explains the table (empirical Bayes). The draws alternate between the two, so an interval covers both.
    """
    flat = np.full(counts.shape[1], _PRIOR_ROWS / counts.shape[1])
    seen = counts[counts.any(axis=1)][:_MOST_ROWS_TO_WEIGH]
    pooled = flat + _POOLING_STRENGTHS[:, None] * seen.sum(axis=0) / max(seen.sum(), 1)
    totals = pooled.sum(axis=1, keepdims=True)
    by_state = (gammaln(seen + pooled[:, None]) - gammaln(pooled[:, None])).sum(axis=2)
    evidence = (by_state + gammaln(totals) - gammaln(totals + seen.sum(axis=1))).sum(axis=1)
    return np.stack([flat, pooled[evidence.argmax()]])


class TablePosterior:
    """The posterior of one table's distributions."""

    def __init__(self, counts: Array) -> None:
        self.counts = counts
        self.priors = priors(counts)

    def mean(self, rows: Array) -> Array:
        weights = self.counts[rows][:, None] + self.priors
        return (weights / weights.sum(axis=2, keepdims=True)).mean(axis=1)

    def draw(self, rows: Array | slice, numbers: Array, rng: np.random.Generator) -> Array:
        """For some distributions (axis 0), the draws with these numbers (axis 1). No state is impossible."""
        weights = rng.standard_gamma(self.counts[rows][:, None] + self.priors[numbers % 2])
        weights = np.maximum(weights, np.finfo(float).eps)
        return weights / weights.sum(axis=2, keepdims=True)


def posterior_of(system: Network, counts: Counts) -> TablePosterior:
    key = ("dirichlet", counts.source)
    if key not in system.derived:
        system.derived[key] = TablePosterior(counts.values)
    return system.derived[key]


def interval_of(draws: Array) -> tuple[Array, Array]:
    """The bounds that the draws along the last axis give."""
    left_out = int(TAIL * (draws.shape[-1] + 1)) - 1
    ordered = np.sort(draws, axis=-1).clip(0, 1)
    return ordered[..., 0], ordered[..., -1 - left_out]
