"""The one rule by which root causes are ranked.

To *reset* a variable is to let it behave as usual, given the parents that it had. A root cause is where an
anomaly entered, and one that mattered. So a variable's score is the anomaly that resetting it removes, times
the share of the outcome that goes with it:

    score = (surprise + relief) * (necessity + LEAST_NECESSITY)

`surprise` is the anomaly in its own noise. `relief` is the anomaly that goes from the observed numbers
downstream. Both are in bits, so a longer trail of symptoms is more evidence. Labels give no relief: they
cannot show how large a fault was, and a rare one is rare after a harmless cause too. A relay has no surprise,
and resetting it changes nothing. A bystander is surprising, but has no necessity.

In a period, which is many rows, `surprise` includes what they show together, and `necessity` is the
variable's share of the change in the outcome's mean.

Blaming a variable's own noise is from Budhathoki and others (2022), "Causal structure-based root cause
analysis of outliers". They average over all orders of resetting, at exponential cost; this resets each once.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array

# A fitted model can miss or understate an edge, so no ancestor is taken to be quite irrelevant. This also
# ranks by anomaly alone when the outcome itself hardly moved.
LEAST_NECESSITY = 0.03
# What counts as the surprise of the impossible.
MOST_BITS = 60.0


@dataclass
class Resets:
    """What resetting one variable does, with an entry for each row. For a hidden one these are averages.

    For a label, `state`, `usual` and `blame` have a column for each state: its probability, what its parents
    gave it, and its part of the surprise. For a number, `blame` holds what its `Yardstick` measures.
    """

    state: Array
    usual: Array
    blame: Array
    surprise: Array
    removed: Array  # how much of the outcome goes
    relief: Array
    effect: Array

    @classmethod
    def untried(cls, state: Array, usual: Array, blame: Array, surprise: Array) -> Resets:
        return cls(state, usual, blame, surprise, 0 * surprise, 0 * surprise, np.nan * surprise)


@dataclass
class Diagnosis:
    """The resets of some rows. `gap` is how much of the outcome each had, and `level` is its value."""

    rows: Array
    gap: Array
    level: Array
    resets: dict[int, Resets] = field(default_factory=dict)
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
