"""The one rule by which root causes are ranked.

To *reset* a variable is to let it behave as usual, given the parents that it had. A root cause is where an
anomaly entered, and one that mattered. So a variable's score is the anomaly that resetting it removes, times
the share of the outcome that goes with it:

    score = (surprise + relief) * (necessity + LEAST_NECESSITY)

`surprise` is the anomaly in its own noise. `relief` is the anomaly that goes from the observed numbers
downstream. Both are in bits, so a longer trail of symptoms is more evidence. Labels give no relief: they
cannot show how large a fault was, and a rare one is rare after a harmless cause too. A relay has no surprise,
and resetting it changes nothing. A bystander is surprising, but has no necessity.

Blaming a variable's own noise is from Budhathoki and others (2022), "Causal structure-based root cause
analysis of outliers". They average over all orders of resetting, at exponential cost; this resets each once.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array, Code

# A fitted model can miss or understate an edge, so no ancestor is taken to be quite irrelevant. This also
# ranks by anomaly alone when the outcome itself hardly moved.
LEAST_NECESSITY = 0.03
# What counts as the surprise of the impossible.
MOST_BITS = 60.0


@dataclass
class Reset:
    """What resetting one variable does in one row of evidence. For a hidden one, these are averages."""

    state: Code
    usual: Code
    surprise: float
    removed: float = 0.0  # how much of the outcome goes
    relief: float = 0.0


@dataclass
class Diagnosis:
    """The resets of one row. `gap` is how much of the outcome there was to remove."""

    gap: float = 1.0
    resets: dict[int, Reset] = field(default_factory=dict)
    exact: bool = False


def bits_of(chance: Array) -> Array:
    return np.abs(np.log2(np.maximum(chance, 2**-MOST_BITS)))


def tail_bits(deviations: Array, degrees_of_freedom: float) -> Array:
    """The surprise of a departure at least this large, in either direction."""
    if not degrees_of_freedom:
        return np.zeros(np.shape(deviations))
    return bits_of(2 * special.stdtr(degrees_of_freedom, -np.abs(deviations)))


def score(surprise: float, relief: float, necessity: float) -> float:
    return (surprise + max(relief, 0.0)) * (necessity + LEAST_NECESSITY)
