"""Ordering a model's variables, and copying its graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import networkx as nx

from pgmpy_actual.errors import ModelError, listing

_MAX_SHOWN_IN_CYCLE = 12


def causal_order(parents: Mapping[Any, Collection[Hashable]]) -> list[Hashable]:
    """The variables with parents before children, in an order that is the same on every run.

    It is the order of graphlib, which takes several times as long on a dense model.
    """
    waiting = {name: len(own) for name, own in parents.items()}
    children: dict[Hashable, list[Hashable]] = defaultdict(list, {name: [] for name in parents})
    for name, own in parents.items():
        for parent in own:
            children[parent].append(name)
    order = [name for name in children if not waiting.get(name)]
    for name in order:  # The list grows while it is walked.
        for child in children[name]:
            waiting[child] -= 1
            if not waiting[child]:
                order.append(child)
    if len(order) < len(children):
        _refuse_cycle(parents)
    if not order:
        raise ModelError(
            "The model has no variables. If it was loaded from a file, check that the file was read."
        )
    return order


def _refuse_cycle(parents: Mapping[Any, Collection[Hashable]]) -> None:
    try:
        TopologicalSorter(parents).prepare()
    except CycleError as error:
        cycle = [repr(name) for name in error.args[1]]
        if len(cycle) > _MAX_SHOWN_IN_CYCLE:
            cycle = [*cycle[: _MAX_SHOWN_IN_CYCLE - 2], "...", cycle[-1]]
        shown = " -> ".join(cycle)
        raise ModelError(
            f"The model has a cycle: {shown}. Remove one of these edges, or unroll the feedback over time "
            "with a DynamicBayesianNetwork."
        ) from None


def named_nodes(model: Any, nodes: Any) -> list[Hashable]:
    """One variable or several, as a list."""
    one = nodes in model or isinstance(nodes, str) or not isinstance(nodes, Iterable)
    names = [nodes] if one else list(nodes)
    if unknown := [name for name in names if name not in model]:
        raise ModelError(f"The model has no variable {listing(unknown)}. It has {listing(model)}.")
    return names


def require_directions(graph: nx.Graph) -> None:
    """A PDAG keeps an undirected edge as two directed ones."""
    for first, second in graph.edges:
        if first != second and graph.has_edge(second, first):
            raise ModelError(
                f"The edge between {first!r} and {second!r} has no direction, or both. Orient each such edge "
                "by what you know of the causes. A PDAG's to_dag() does it arbitrarily."
            )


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
