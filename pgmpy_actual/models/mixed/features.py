"""A variable's parents as the inputs of a predictor, and how far some values lie outside the data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.models.mixed.scales import PLAIN, Scale, own_scale

# A constant column has no spread of its own. It gets this share of its value, or of 1.
_SPREAD_OF_A_CONSTANT = 1e-3
# A level that never occurred counts as lying this many deviations outside the data.
_UNSEEN_LEVEL = 1000.0


def spread_of(values: Array) -> float:
    """The standard deviation, or a floor under it."""
    size = float(np.abs(values).max(initial=0))
    spread = float(values.std()) if len(values) else 0.0
    return spread if spread > 1e-12 * size else _SPREAD_OF_A_CONSTANT * (size if size else 1.0)


@dataclass(frozen=True)
class Number:
    """A continuous parent, as the data showed it. `scale` is its spread on the scale of its `reading`."""

    name: Hashable
    centre: float
    scale: float
    low: float
    high: float
    n_rows: int
    reading: Scale = PLAIN

    @property
    def labels(self) -> list[str]:
        return [str(self.name)]

    def encode(self, values: Array) -> Array:
        return self.reading.forward(np.where(np.isnan(values), self.centre, values))[:, None]

    def excess(self, values: Array) -> Array:
        """How many deviations each value lies above the data's range, or if negative, below it."""
        inside = np.minimum(np.maximum(values, self.low), self.high)
        if not self.n_rows or (inside == values).all():
            return np.zeros(len(values))
        # Out there the reading is in doubt too, so the distance counts on whichever scale it is larger.
        read = self.reading.forward(values) - self.reading.forward(inside)
        plain = (values - inside) * np.exp(self.reading.log_slope(np.array(self.centre)))
        return np.where(np.abs(read) > np.abs(plain), read, plain) / self.scale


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


@dataclass(frozen=True)
class Sample:
    """The rows that one variable is fitted to, in random order, with a feature for each parent's column."""

    target: Array
    features: tuple[Feature, ...]
    columns: Sequence[Array]

    @classmethod
    def of(cls, target: Array, parents: Sequence[Domain], columns: Sequence[Array]) -> Sample:
        return cls(target, tuple(map(_feature, parents, columns)), columns)

    def __len__(self) -> int:
        return len(self.target)

    def __getitem__(self, rows: Array | slice) -> Sample:
        return Sample(self.target[rows], self.features, [column[rows] for column in self.columns])

    def head(self, most: int, *labels: Array) -> Sample:
        """The first rows, and a few more of each rare state of a parent or of the further `labels`."""
        if len(self) <= most:
            return self
        kept = np.arange(len(self)) < most
        parents = [c for own, c in zip(self.features, self.columns, strict=True) if isinstance(own, Label)]
        for codes in (*parents, *labels):
            order = np.argsort(codes, kind="stable")
            places = np.arange(len(self)) - np.searchsorted(codes[order], codes[order])
            kept[order[places < 20]] = True
        return self[kept]

    def on_own_scales(self) -> tuple[Feature, ...]:
        """The features, with each skewed number read on the scale that suits its column."""
        features = list(self.features)
        for position, (feature, column) in enumerate(zip(self.features, self.columns, strict=True)):
            if isinstance(feature, Number):
                values = column[~np.isnan(column)]
                if (reading := own_scale(values)) is not PLAIN:
                    spread = spread_of(reading.forward(values))
                    features[position] = replace(feature, reading=reading, scale=spread)
        return tuple(features)


def _feature(domain: Domain, column: Array) -> Feature:
    values = column[~np.isnan(column)]
    if not domain.continuous:
        return Label(domain.name, domain.states, np.bincount(values.astype(int), minlength=domain.size))
    if not len(values):
        return Number(domain.name, 0.0, 1.0, 0.0, 0.0, 0)
    low, centre, high = np.quantile(values, [0, 0.5, 1]).tolist()
    return Number(domain.name, centre, spread_of(values), low, high, len(values))


def design(features: Sequence[Feature], columns: Sequence[Array]) -> Array:
    """A row for each case: numbers as they are read, and a 0 or 1 for each state of a label."""
    blocks = [feature.encode(column) for feature, column in zip(features, columns, strict=True)]
    return np.concatenate(blocks, axis=1) if blocks else np.zeros((1, 0))


def excesses(features: Sequence[Feature], columns: Sequence[Array]) -> Array:
    """A row for each case, and a column for each parent."""
    rows = [feature.excess(column) for feature, column in zip(features, columns, strict=True)]
    return np.array(rows).T if rows else np.zeros((1, 0))
