"""Places a DAG in layers, in the manner of Sugiyama, so that no edge runs through a node."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

_BEND_WIDTH = 0.22  # of a node's
_ORDERING_SWEEPS = 12
_SPACING_SWEEPS = 48


@dataclass
class Layout:
    """Where the nodes and edges of a graph are drawn.

    Positions are (across, layer), in units of a node's width. A route lists an edge's points in between.
    """

    positions: dict[int, tuple[float, int]]
    routes: dict[tuple[int, int], list[tuple[float, int]]]


def layered_layout(parents: Mapping[int, Sequence[int]]) -> Layout:
    """`parents` lists every node, parents first."""
    children: dict[int, list[int]] = {node: [] for node in parents}
    for node, own in parents.items():
        for parent in own:
            children[parent].append(node)
    # Each node sits just above its highest child, which keeps the edges short.
    height: dict[int, int] = {}
    for node in reversed(list(parents)):
        height[node] = 1 + max((height[child] for child in children[node]), default=-1)
    top = max(height.values())
    layers: list[list[Hashable]] = [[] for _ in range(top + 1)]
    for node in parents:
        layers[top - height[node]].append(node)
    above: dict[Hashable, list[Hashable]] = {node: [] for node in parents}
    below: dict[Hashable, list[Hashable]] = {node: [] for node in parents}
    bends: dict[tuple[int, int], list[tuple[int, int, int]]] = {}
    for node, own in parents.items():
        for parent in own:
            chain = bends[parent, node] = [
                (parent, node, y) for y in range(top - height[parent] + 1, top - height[node])
            ]
            for bend in chain:
                layers[bend[2]].append(bend)
                above[bend], below[bend] = [], []
            for upper, lower in pairwise([parent, *chain, node]):
                below[upper].append(lower)
                above[lower].append(upper)
    x = _horizontal_positions(_order_layers(layers, above, below), above, below)
    positions = {node: (x[node], top - height[node]) for node in parents}
    return Layout(positions, {edge: [(x[bend], bend[2]) for bend in chain] for edge, chain in bends.items()})


_Links = Mapping[Hashable, Sequence[Hashable]]


def _order_layers(layers: list[list[Hashable]], above: _Links, below: _Links) -> list[list[Hashable]]:
    """Sort each layer by its neighbours' mean place, and keep the order with fewest crossings."""
    place = {node: float(i) for layer in layers for i, node in enumerate(layer)}

    def crossings(left: Hashable, right: Hashable) -> int:
        return sum(place[a] > place[b] for links in (above, below) for a in links[left] for b in links[right])

    best, fewest = layers, np.inf
    for sweep in range(_ORDERING_SWEEPS):
        links = above if sweep % 2 else below
        for layer in layers if sweep % 2 else reversed(layers):
            means = {
                node: np.mean([place[n] for n in links[node]]) if links[node] else place[node]
                for node in layer
            }
            layer.sort(key=means.__getitem__)
            for i in range(len(layer) - 1):
                if crossings(layer[i + 1], layer[i]) < crossings(layer[i], layer[i + 1]):
                    layer[i], layer[i + 1] = layer[i + 1], layer[i]
            place.update((node, i) for i, node in enumerate(layer))
        total = sum(crossings(*pair) for layer in layers for pair in combinations(layer, 2))
        if total < fewest:
            best, fewest = [list(layer) for layer in layers], total
    return best


def _horizontal_positions(
    layers: list[list[Hashable]], above: _Links, below: _Links
) -> dict[Hashable, float]:
    """Pull each node towards its neighbours, as near as the spacing within its layer allows."""
    x: dict[Hashable, float] = {}
    offsets = []
    for layer in layers:
        widths = np.array([_BEND_WIDTH if isinstance(node, tuple) else 1.0 for node in layer])
        offsets.append(np.cumsum(widths) - widths / 2 - widths.sum() / 2)
        x.update(zip(layer, offsets[-1].tolist(), strict=True))

    def pull(node: Hashable) -> Any:
        neighbours = [*above[node], *below[node]]
        return np.mean([x[neighbour] for neighbour in neighbours]) if neighbours else x[node]

    for _ in range(_SPACING_SWEEPS):
        for layer, offset in zip(layers, offsets, strict=True):
            wanted = [pull(node) for node in layer]
            x.update(zip(layer, (isotonic_regression(wanted - offset).x + offset).tolist(), strict=True))
    return x
