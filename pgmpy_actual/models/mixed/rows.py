"""Which rows and cells a variable is fitted to: no glitches, no copies, and few gaps."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from pgmpy_actual.core.domain import Array

# A parent's missing cells are filled in only if leaving their rows out would lose more than this share.
_MOST_ROWS_LOST = 0.5
# A value this many times the central range away from the median would decide a fit by itself.
_FAR = 20
_BY_CHANCE = 1e-3
# A value that fills this share of a column, far more than the others do, recurs by its nature.
_COMMON = 0.05
_CHANCE_OF_A_TWIN = 0.05


def glitches(values: Array, numbers: Sequence[Array], labels: Sequence[Array]) -> Array:
    """Where a number lies very far out and no neighbour in the graph bears it out.

    A neighbouring number does so by lying beyond all its values in the ordinary rows. A label does so if
    the far rows gather in one of its states.
    """
    present = values[~np.isnan(values) & (values != 0)]  # Many zeros would make every amount look far.
    if not len(present):
        return np.zeros(len(values), bool)
    low, median, high = np.quantile(present, [0.02, 0.5, 0.98])
    far = (np.abs(values - median) > _FAR * (high - low)) & (values != 0) & (low < high)
    if not far.any():
        return far
    explained = np.zeros(len(values), bool)
    for other in numbers:
        ordinary = other[~far & ~np.isnan(other)]
        if len(ordinary):  # The same value in both is a marker such as -999.
            explained |= ((other < ordinary.min()) | (other > ordinary.max())) & (other != values)
    for other in labels:
        states = np.nan_to_num(other + 1).astype(int)
        hits, sizes = np.bincount(states, far).astype(int), np.bincount(states)
        gathered = (hits > 1) & (special.bdtrc(hits - 1, sizes, far.mean()) < _BY_CHANCE)
        explained |= (gathered | (hits == sizes))[states]
    return far & ~explained


def copies(numbers: Sequence[Array], labels: Sequence[Array]) -> Array:
    """Where a row repeats an earlier one in numbers that are too fine to agree by chance.

    A join or oversampling makes such rows. They are no further evidence, and they would let validation
    reward a model for learning them by heart.
    """
    table = pd.DataFrame(dict(enumerate([*numbers, *labels])))
    repeated = table.duplicated().to_numpy()
    if not repeated.any():
        return repeated
    # For each row, how many others would have all its numbers by chance.
    twins = np.full(len(table), float((~repeated).sum()))
    for values in numbers:
        distinct, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        chances = np.bincount(which[~repeated]) / (~repeated).sum()
        if len(distinct) > max(2, 0.9 * (~repeated).sum()):
            # The values would fill only a part of the grid that their precision allows.
            gaps = np.diff(distinct[~np.isnan(distinct)])
            chances *= gaps.min() / gaps.mean()
        common = counts > max(_COMMON * len(table), 2 * np.median(counts))
        twins *= np.where(common | np.isnan(distinct), 1.0, chances)[which]
    # One verdict serves all, so that the rows that stay keep their proportions.
    unlikely = twins < 1
    return repeated & unlikely & (unlikely.any() and np.median(twins[unlikely]) < _CHANCE_OF_A_TWIN)


def usable_rows(target: Array, parents: Sequence[Array]) -> Array:
    """The rows that show the variable, and as many of its parents as can be had without losing too many."""
    rows = ~np.isnan(target)
    least = _MOST_ROWS_LOST * rows.sum()
    for present in sorted((~np.isnan(column) for column in parents), key=np.sum, reverse=True):
        if (rows & present).sum() >= least:
            rows &= present
    return rows
