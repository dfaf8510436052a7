"""`SEMGraph`, `SEM` and `SEMAlg`. pgmpy gives these no intercepts, so every variable has mean zero."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from pgmpy_actual.adapters.cpds import numbers
from pgmpy_actual.core.domain import Domain
from pgmpy_actual.errors import ModelError, listing
from pgmpy_actual.models.graph import causal_order
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.network import Network

_ZERO_VARIANCE = 1e-12  # A variance below this share of the largest is taken for rounding error.

# Coefficients by (parent, child), and the errors' variances and covariances by pair. NaN means not set.
_Parameters = tuple[
    list[Hashable], dict[tuple[Hashable, Hashable], float], dict[tuple[Hashable, Hashable], float]
]


def _number(weight: Any) -> float:
    return math.nan if weight is None else float(weight)


def _from_graph(model: Any) -> _Parameters:
    if not hasattr(model, "graph"):
        raise ModelError(
            "This SEM holds no graph: SEM.from_RAM and from_lisrel lose it. Use SEMAlg or SEM.from_graph."
        )
    slopes = {(parent, child): _number(weight) for parent, child, weight in model.graph.edges(data="weight")}
    errors = {(name, name): _number(weight) for name, weight in model.err_graph.nodes(data="weight")}
    errors |= {(left, right): _number(weight) for left, right, weight in model.err_graph.edges(data="weight")}
    return list(model.graph.nodes), slopes, errors


def _from_matrices(model: Any) -> _Parameters:
    names = list(model.eta)
    pattern = [numbers(model.B), numbers(model.zeta)]
    values = [numbers(model.B_fixed_mask), numbers(model.zeta_fixed_mask)]
    # B and zeta only mark where the parameters are, unless they plainly hold numbers of their own.
    if not any(matrix.any() for matrix in values) and not all(
        np.isin(matrix, (0, 1)).all() for matrix in pattern
    ):
        values = pattern
    slopes, errors = (
        {
            (names[j], names[i]): math.nan if value[i, j] == 0 else value[i, j]
            for i, j in zip(*np.nonzero((mask != 0) | (value != 0)), strict=True)
        }
        for mask, value in zip(pattern, values, strict=True)
    )
    return names, slopes, {(name, name): 0.0 for name in names} | errors


def adapt(model: Any, noise: str) -> Network:
    names, slopes, errors = _from_matrices(model) if hasattr(model, "B_fixed_mask") else _from_graph(model)
    parents: dict[Hashable, dict[Hashable, float]] = {name: {} for name in names}
    for (parent, child), slope in slopes.items():
        parents[child][parent] = slope
    order = causal_order(parents)
    unset = [f"{parent} -> {child}" for (parent, child), slope in slopes.items() if not math.isfinite(slope)]
    unset += [
        f"var({a})" if a == b else f"cov({a}, {b})"
        for (a, b), value in errors.items()
        if not math.isfinite(value)
    ]
    if unset:
        raise ModelError(
            f"The SEM has parameters that are not set: {listing(unset)}. Give edges as (parent, child, "
            "coefficient), with err_var and weighted err_corr, or call SEMAlg.set_params."
        )
    index = {name: variable for variable, name in enumerate(order)}
    domains = [Domain(name, None) for name in order]
    loadings = _loadings(errors, index)
    return Network(
        [
            Linear(
                variable,
                domains,
                0.0,
                {index[p]: slope for p, slope in parents[name].items()},
                loadings[name],
            )
            for variable, name in enumerate(order)
        ],
        noise,
    )


def _loadings(
    errors: dict[tuple[Hashable, Hashable], float], index: dict[Hashable, int]
) -> dict[Hashable, dict[int, float]]:
    """Write each group of correlated errors as weighted sums of independent sources."""
    loadings = {}
    for component in nx.connected_components(nx.Graph(list(errors))):
        if strangers := [name for name in component if name not in index]:
            raise ModelError(f"err_corr names {listing(strangers)}, which is not a variable of the SEM.")
        group = sorted(component, key=index.__getitem__)
        covariance = np.array([[errors.get((a, b), errors.get((b, a), 0.0)) for b in group] for a in group])
        variances, axes = np.linalg.eigh(covariance)
        tolerance = _ZERO_VARIANCE * np.abs(variances).max()
        if variances.min() < -tolerance:
            raise ModelError(
                f"The errors of {listing(group)} have no valid covariance matrix: {covariance.tolist()}. "
                "It must be positive semi-definite."
            )
        weights = axes * np.sqrt(np.where(variances > tolerance, variances, 0))
        for name, row in zip(group, weights.tolist(), strict=True):
            loadings[name] = dict(zip(map(index.__getitem__, group), row, strict=True))
    return loadings
