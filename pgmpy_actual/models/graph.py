"""Ordering a model's variables, and copying its graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import networkx as nx

from pgmpy_actual.errors import ModelError

_MAX_SHOWN_IN_CYCLE = 12


def causal_order(parents: Mapping[Any, Iterable[Hashable]]) -> list[Hashable]:
    """The variables with parents before children, in an order that is the same on every run."""
    sorter: TopologicalSorter[Hashable] = TopologicalSorter(dict.fromkeys(parents, ()))
    for name, own in parents.items():
        sorter.add(name, *own)
    try:
        order = list(sorter.static_order())
    except CycleError as error:
        cycle = [repr(name) for name in error.args[1]]
        if len(cycle) > _MAX_SHOWN_IN_CYCLE:
            cycle = [*cycle[: _MAX_SHOWN_IN_CYCLE - 2], "...", cycle[-1]]
        shown = " -> ".join(cycle)
        raise ModelError(
            f"The model has a cycle: {shown}. Remove one of these edges, or unroll the feedback over time "
            "with a DynamicBayesianNetwork."
        ) from None
    if not order:
        raise ModelError(
            "The model has no variables. If it was loaded from a file, check that the file was read."
        )
    return order


def copied_graph(model: Any) -> Any:
    """A model of the same class with a copy of the graph. pgmpy's own methods would add weights to it."""
    copy = type(model)()
    copy.graph.update(model.graph)
    for name, attributes in model.nodes(data=True):
        nx.DiGraph.add_node(copy, name, **attributes)
        if "roles" in attributes:
            copy.nodes[name]["roles"] = set(attributes["roles"])
    nx.DiGraph.add_edges_from(
        copy, ((p, child, data) for child in model for p, data in model.pred[child].items())
    )
    return copy
