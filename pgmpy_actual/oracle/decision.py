"""A network of one estimator, whose continuous inputs have a known range."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pgmpy_actual.core.domain import Array
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.network import Network


class Range(NamedTuple):
    """What the data showed of a number: evenly spaced quantiles from the least to the greatest."""

    quantiles: Array
    whole: bool


class Decision(Network):
    """Its last variable is the output. An input whose alternatives the user chose is not in `ranges`."""

    def __init__(self, mechanisms: Sequence[Mechanism], noise: str, ranges: Mapping[int, Range]) -> None:
        super().__init__(mechanisms, noise)
        self.ranges = ranges

    def quartiles(self, variable: int) -> Array:
        if variable not in self.ranges:
            return super().quartiles(variable)
        quantiles = self.ranges[variable].quantiles
        return quantiles[:: len(quantiles) // 4]  # With both ends, since a decision may turn only far out.

    def for_one_case(self) -> Decision:
        own = copy.copy(self)
        own.alternatives = dict(self.alternatives)
        return own
