"""Kullback-Leibler confidence bounds on a probability.

After `n` draws with mean `m`, the chance that `n * KL(m, p)` exceeds `level` on one side of the true `p`
is at most `exp(-level)` (Chernoff). See Kaufmann and Kalyanakrishnan 2013, "Information complexity in
bandit subset selection".
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import rel_entr

from pgmpy_actual.core.domain import Array

_HALVINGS = 14


def divergence(mean: Any, p: Any) -> Array:
    return rel_entr(mean, p) + rel_entr(1 - mean, 1 - p)


def excludes(mean: Array, n: Array, p: float, level: float) -> Array:
    """Whether `p` lies outside the bounds. This needs no root-finding."""
    return n * divergence(mean, min(max(p, 0.0), 1.0)) > level


def interval(mean: Array, n: Array, level: float) -> tuple[Array, Array]:
    """The lower and upper bounds, rounded outwards.

    >>> low, high = interval(np.array([0.0]), np.array([100]), level=np.log(100))
    >>> float(low[0]), round(float(high[0]), 3)
    (0.0, 0.045)
    """
    inner = np.stack([mean, mean])
    outer = np.stack([np.zeros_like(mean), np.ones_like(mean)])
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        outside = n * divergence(mean, middle) > level
        inner, outer = np.where(outside, inner, middle), np.where(outside, middle, outer)
    return outer[0], outer[1]
