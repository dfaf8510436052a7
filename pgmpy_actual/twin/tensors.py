"""Arrays whose axes stand for variables, in the counterfactual world or in the actual one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Inapplicable

# The most cells in one table. A few such tables, of 8 bytes a cell, exist at a time.
MAX_CELLS = 3_200_000


class TooLarge(Inapplicable):
    """An exact answer would need a table of more than `MAX_CELLS` cells."""

    def __str__(self) -> str:
        return f"exact probabilities would need a table of over {MAX_CELLS:,} cells"


def new_axis(variable: int) -> int:
    """The axis of a variable's counterfactual state. If its actual state is known, that comes first."""
    return 2 * variable


def actual_axis(variable: int) -> int:
    """The axis of a hidden variable's actual state."""
    return 2 * variable + 1


def variable_of(axis: int) -> int:
    return axis // 2


def is_actual(axis: int) -> bool:
    return axis % 2 == 1


class Tensor(NamedTuple):
    """An array with a label for each of its axes."""

    axes: tuple[int, ...]
    values: Array

    def arranged(self, axes: Sequence[int]) -> Array:
        """The values with their axes in another order."""
        return self.values.transpose([self.axes.index(axis) for axis in axes])

    def spread(self, axes: Sequence[int]) -> Array:
        """The values in a shape that broadcasts over more axes."""
        own = self.arranged([axis for axis in axes if axis in self.axes])
        return own[tuple(slice(None) if axis in self.axes else None for axis in axes)]

    def relabelled(self, labels: Sequence[int | None]) -> Tensor:
        """None keeps only the first entry of an axis, and two axes with one label keep their diagonal."""
        kept = [label for label in labels if label is not None]
        values = self.values
        if len(kept) < len(labels):
            values = values[(*[0 if label is None else slice(None) for label in labels], ...)]
        axes = tuple(dict.fromkeys(kept))
        if len(axes) < len(kept):
            values = np.einsum(values, [axes.index(label) for label in kept], list(range(len(axes))))
        return Tensor(axes, values)


def posterior_tensor(variable: int, given: Sequence[int], weights: Array) -> Tensor:
    """A hidden variable's distribution given others, from weights whose first axis is its own."""
    weights = np.where(weights.any(axis=0), weights, 1.0)  # What cannot happen may be anything.
    return Tensor(tuple(map(actual_axis, (variable, *given))), weights / weights.sum(axis=0))
