"""A variable's parents as the inputs of an estimator, and how far some values lie outside the data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pgmpy_actual.core.domain import Array, Domain

# A constant column has no scale of its own. It gets this share of its value, or of 1.
_SCALE_OF_A_CONSTANT = 1e-3
# A parent's missing cells are filled in only if leaving their rows out would lose more than this share.
_MOST_ROWS_LOST = 0.5
# A value this many times the central range away from the median is a glitch, and is not fitted.
_GLITCH = 20
# A level that never occurred counts as lying this many deviations outside the data.
_UNSEEN_LEVEL = 1000.0


def scale_of(values: Array) -> float:
    """The standard deviation, or a floor under it."""
    size = float(np.abs(values).max(initial=0))
    spread = float(values.std()) if len(values) else 0.0
    return spread if spread > 1e-12 * size else _SCALE_OF_A_CONSTANT * (size if size else 1.0)


def without_glitches(values: Array) -> Array:
    """The numbers, with NaN for those so far out that they would decide a fit by themselves."""
    present = values[~np.isnan(values)]
    if not len(present):
        return values
    low, median, high = np.quantile(present, [0.02, 0.5, 0.98])
    return (
        values if low == high else np.where(np.abs(values - median) > _GLITCH * (high - low), np.nan, values)
    )


def usable_rows(target: Array, parents: Sequence[Array]) -> Array:
    """The rows that show the variable, and as many of its parents as can be had without losing too many."""
    rows = ~np.isnan(target)
    least = _MOST_ROWS_LOST * rows.sum()
    for present in sorted((~np.isnan(column) for column in parents), key=np.sum, reverse=True):
        if (rows & present).sum() >= least:
            rows &= present
    return rows


@dataclass(frozen=True)
class Number:
    """A continuous parent, as the data showed it."""

    name: Hashable
    centre: float
    scale: float
    low: float
    high: float
    n_rows: int

    @property
    def labels(self) -> list[str]:
        return [str(self.name)]

    def encode(self, values: Array) -> Array:
        return np.where(np.isnan(values), self.centre, values)[:, None]

    def excess(self, values: Array) -> Array:
        """How many deviations each value lies above the data's range, or if negative, below it."""
        if not self.n_rows:
            return np.zeros(len(values))
        return (values - values.clip(self.low, self.high)) / self.scale


@dataclass(frozen=True)
class Label:
    """A discrete parent, as the data showed it. A code beyond its counts is a state that never occurred."""

    name: Hashable
    states: tuple[Hashable, ...]
    counts: Array

    @property
    def n_rows(self) -> int:
        return int(self.counts.sum())

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}={state}" for state in self.states]

    def encode(self, codes: Array) -> Array:
        flags = codes[:, None] == np.arange(len(self.counts))
        shares = self.counts / max(1, self.n_rows)
        return np.where((flags & (self.counts > 0)).any(axis=1, keepdims=True), flags, shares)

    def excess(self, codes: Array) -> Array:
        seen = np.append(self.counts, 0).take(codes.astype(int), mode="clip") > 0
        return np.where(seen | (self.n_rows == 0), 0.0, _UNSEEN_LEVEL)


Feature = Number | Label


def feature_of(domain: Domain, column: Array) -> Feature:
    values = column[~np.isnan(column)]
    if not domain.continuous:
        return Label(domain.name, domain.states, np.bincount(values.astype(int), minlength=domain.size))
    if not len(values):
        return Number(domain.name, 0.0, 1.0, 0.0, 0.0, 0)
    low, centre, high = np.quantile(values, [0, 0.5, 1]).tolist()
    return Number(domain.name, centre, scale_of(values), low, high, len(values))


def design(features: Sequence[Feature], columns: Sequence[Array]) -> Array:
    """A row for each case: numbers as they are, and a 0 or 1 for each state of a label."""
    return np.hstack([feature.encode(column) for feature, column in zip(features, columns, strict=True)])


def excesses(features: Sequence[Feature], columns: Sequence[Array]) -> Array:
    """A row for each case, and a column for each parent."""
    return np.column_stack(
        [feature.excess(column) for feature, column in zip(features, columns, strict=True)]
    )


def number_positions(features: Sequence[Feature]) -> dict[int, Number]:
    """The continuous parents, by their column in the design."""
    starts = np.cumsum([0, *(len(feature.labels) for feature in features)]).tolist()
    return {start: own for start, own in zip(starts, features, strict=False) if isinstance(own, Number)}
