"""`SEMGraph`, `SEM` and `SEMAlg`. pgmpy gives these no intercepts, so every variable has mean zero."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from pgmpy_actual.adapters.cpds import numbers
from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.errors import ModelError, listing, warn
from pgmpy_actual.models.graph import causal_order
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.network import Network

_TYPED_DIGITS = 6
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
    elif _was_fitted(model, values):
        values = _fitted(model, pattern, values)
    slopes, errors = (
        {
            (names[j], names[i]): value[i, j] if value.any() else math.nan
            for i, j in zip(*np.nonzero((mask != 0) | (value != 0)), strict=True)
        }
        for mask, value in zip(pattern, values, strict=True)
    )
    zeros = [f"{parent} -> {child}" for (parent, child), slope in slopes.items() if slope == 0]
    zeros += [_error_name(*pair) for pair, value in errors.items() if value == 0]
    if zeros and all(map(math.isfinite, [*slopes.values(), *errors.values()])):
        warn(f"In a SEMAlg, 0 can also mean not set. These are taken to be 0: {listing(zeros)}.")
    return names, slopes, {(name, name): 0.0 for name in names} | errors


def _error_name(one: Hashable, other: Hashable) -> str:
    return f"var({one})" if one == other else f"cov({one}, {other})"


def _masks(model: Any, matrices: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
    """Each matrix, with the cells of it that were free when the model was made."""
    return zip(matrices, [numbers(model.B_mask), numbers(model.zeta_mask)], strict=True)


def _was_fitted(model: Any, values: Sequence[Array]) -> bool:
    """`SEMEstimator` leaves its optimiser's raw matrices, in which all other cells hold their initial values.

    Its only traces are those cells, and free parameters with more digits than anyone would type.
    """
    free = np.concatenate([value[mask != 0] for value, mask in _masks(model, values)])
    long = [number != float(f"{number:.{_TYPED_DIGITS}g}") for number in free.tolist()]
    return bool(values[0].diagonal().any()) or 2 * sum(long) > len(long)


def _fitted(model: Any, pattern: Sequence[Array], values: Sequence[Array]) -> list[Array]:
    names = list(model.eta)
    slopes, errors = (np.argwhere((mask != 0) & (free == 0)) for mask, free in _masks(model, pattern))
    lost = [f"{names[j]} -> {names[i]}" for i, j in slopes] + [
        _error_name(names[i], names[j]) for i, j in errors
    ]
    if lost:
        raise ModelError(
            f"Fitting this SEM overwrote its fixed parameters: {listing(lost)}. Build a SEMGraph with their "
            "values, and with the fitted ones from B_fixed_mask * B_mask and zeta_fixed_mask * zeta_mask."
        )
    coefficients, covariances = (value * free for value, free in _masks(model, values))
    return [coefficients, (covariances + covariances.T) / 2]


def adapt(model: Any, noise: str) -> Network:
    names, slopes, errors = _from_matrices(model) if hasattr(model, "B_fixed_mask") else _from_graph(model)
    parents: dict[Hashable, dict[Hashable, float]] = {name: {} for name in names}
    for (parent, child), slope in slopes.items():
        parents[child][parent] = slope
    order = causal_order(parents)
    unset = [f"{parent} -> {child}" for (parent, child), slope in slopes.items() if not math.isfinite(slope)]
    unset += [_error_name(*pair) for pair, value in errors.items() if not math.isfinite(value)]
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
