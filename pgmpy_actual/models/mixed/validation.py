"""The choice among fits, by their losses on rows that they were not fitted to."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_actual.core.domain import Array

# With fewer rows than these, validation cannot tell a curve, or trees, from luck.
LEAST_ROWS_FOR_A_CURVE = 30
LEAST_ROWS_FOR_TREES = 80
MOST_ROWS_TO_CHOOSE = 4000
MOST_ROWS_TO_FIT = 50_000
_HELD_OUT_SHARE = 1 / 3
_LEAST_GAIN = 0.002  # in nats a row
_GRID = np.linspace(-8, 8, 801)


def split(n_rows: int) -> tuple[slice, slice]:
    """For an estimator that cannot leave out single rows: those to fit on, and those to validate on."""
    held_out = int(_HELD_OUT_SHARE * n_rows)
    return slice(held_out, None), slice(held_out)


def beats(losses: Array, plainer: Array, certainty: float = 2.0) -> bool:
    """Whether the losses are lower by this many standard errors, on the first rows, which both have."""
    count = min(len(losses), len(plainer))
    gains = plainer[:count] - losses[:count]
    return count > 1 and gains.mean() > max(_LEAST_GAIN, certainty * gains.std() / math.sqrt(count))


def losses_of(residuals: Array, least: float) -> Array:
    """Minus the log density of each residual, under a smooth estimate of their own distribution.

    A normal density would favour the scale that makes the noise normal. A counterfactual needs the one
    that makes it independent of the parents, and that is the one with the least entropy.
    """
    centred = residuals - np.median(residuals)
    unit = max(2 * float(np.median(np.abs(centred))), least)
    squeezed = np.arcsinh(centred / unit)  # So that one bandwidth suits the tails too.
    inside = squeezed.clip(_GRID[0], _GRID[-1])
    step = _GRID[1] - _GRID[0]
    counts = np.bincount(np.rint((inside - _GRID[0]) / step).astype(int), minlength=len(_GRID))
    kernel = np.exp(-((_GRID[300:501] / (0.7 * len(residuals) ** -0.2)) ** 2) / 2)
    density = np.convolve(counts, kernel / kernel.sum(), "same") / (len(residuals) * step)
    return np.log(np.hypot(centred, unit)) - np.log(np.interp(inside, _GRID, density))
