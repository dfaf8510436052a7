"""The values that a continuous candidate may take."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgmpy_actual.core.domain import Array

_DIGITS = 3  # of its spread, to which a number is given


@dataclass(frozen=True)
class Range:
    """All values from the first of `quantiles` to the last, or all `whole` ones. They are evenly spaced."""

    quantiles: Array
    whole: bool = False

    @property
    def low(self) -> float:
        return self.quantiles.item(0)

    @property
    def high(self) -> float:
        return self.quantiles.item(-1)

    @property
    def probes(self) -> Array:
        """The few values that a search by trial combines: both ends, and up to three between."""
        return np.unique(self.quantiles[:: max(1, len(self.quantiles) // 4)])

    def rounded(self, values: Array, up: bool) -> Array:
        """The next tidy values, upwards or downwards."""
        quarter = len(self.quantiles) // 4
        spread = self.quantiles[-1 - quarter] - self.quantiles[quarter] or self.high - self.low or 1.0
        unit = 10.0 ** (0 if self.whole else _DIGITS - math.floor(math.log10(spread)))
        steps = np.rint(values * unit)
        if up:
            return (steps + (steps / unit < values)) / unit + 0.0
        return (steps - (steps / unit > values)) / unit + 0.0

    def scanned(self, count: int) -> Array:
        evenly = self.rounded(np.linspace(self.low, self.high, count), up=False)
        return np.union1d(self.quantiles, evenly.clip(self.low, self.high))
