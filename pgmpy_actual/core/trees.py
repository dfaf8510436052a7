"""Sums of decision trees as plain arrays, whichever library grew them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array

_CELLS_AT_ONCE = 2**17  # So many stay in the cache.


class Leaves(NamedTuple):
    """Each leaf as a box: it is reached when `low < x <= high` for every input. They are sorted by tree."""

    tree: Array
    low: Array
    high: Array
    value: Array


@dataclass(frozen=True)
class Trees:
    """The nodes of some trees. A row goes `left` if its input is at most the threshold.

    A leaf has a negative `feature`, and a `value` for each output. The result is the sum over the trees.
    """

    roots: Array
    feature: Array
    threshold: Array
    left: Array
    right: Array
    value: Array
    n_inputs: int

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def leaves(self) -> Leaves:
        nodes, trees = self.roots, np.arange(len(self.roots))
        high = np.full((len(nodes), self.n_inputs), np.inf)
        low, found = -high, []
        while len(nodes):  # One level of all the trees at a time.
            ends = self.feature[nodes] < 0
            found.append((trees[ends], low[ends], high[ends], self.value[nodes[ends]]))
            nodes, trees, low, high = nodes[~ends], trees[~ends], low[~ends], high[~ends]
            cut = np.arange(len(nodes)), self.feature[nodes]
            below, above = high.copy(), low.copy()
            below[cut] = np.minimum(high[cut], self.threshold[nodes])
            above[cut] = np.maximum(low[cut], self.threshold[nodes])
            nodes, trees = np.concatenate([self.left[nodes], self.right[nodes]]), np.tile(trees, 2)
            low, high = np.concatenate([low, above]), np.concatenate([below, high])
        parts = [np.concatenate(part) for part in zip(*found, strict=True)]
        order = np.argsort(parts[0], kind="stable")
        return Leaves(*(part[order] for part in parts))

    @cached_property
    def _masks(self) -> tuple[Array, dict[int, tuple[Array, Array]]]:
        """Each tree's first leaf, and for each input its thresholds and the leaves open between them."""
        leaves = self.leaves
        first = np.searchsorted(leaves.tree, np.arange(len(self.roots)))
        bits = np.uint16(1) << (np.arange(len(leaves.tree)) - first[leaves.tree]).astype(np.uint16)
        masks = {}
        for feature in np.unique(self.feature.clip(0)).tolist():
            cuts = np.unique(self.threshold[self.feature == feature])
            points = np.append(cuts, np.inf)[:, None]
            inside = (leaves.low[:, feature] < points) & (points <= leaves.high[:, feature])
            masks[feature] = cuts, np.bitwise_or.reduceat(inside * bits, first, axis=1)
        return first, masks

    def predict(self, inputs: Array) -> Array:
        """A row of outputs for each row of inputs. No tree may have more than 16 leaves.

        A tree's leaves are the bits of a number. Each input strikes out some, and one is left (QuickScorer,
        Lucchese and others 2015). In numpy that is several times faster than walking down.
        """
        first, masks = self._masks
        step, totals = max(1, _CELLS_AT_ONCE // len(first)), []
        for start in range(0, max(1, len(inputs)), step):
            rows = inputs[start : start + step]
            still_open = np.full((len(rows), len(first)), 0xFFFF, np.uint16)
            for feature, (cuts, mask) in masks.items():
                still_open &= mask[np.searchsorted(cuts, rows[:, feature])]
            totals.append(self.leaves.value[first + np.bitwise_count(still_open - 1)].sum(axis=1))
        return np.concatenate(totals)
