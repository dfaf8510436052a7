"""A linear Gaussian model's hidden variables, given the rest, as affine functions of standard normals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.posterior.base import Contradiction

_TOLERANCE = 1e-9
_MOST_DENSE_EQUATIONS = 200
_MOST_SPARSE_ERROR = 1e-7


def hidden_variables(mechanisms: Sequence[Linear], known: list[Code]) -> Dense | Sparse:
    """Those that the evidence makes certain are filled in instead."""
    # An observed variable with observed parents and noise of its own says nothing of the others.
    users = Counter(source for mechanism in mechanisms for source in mechanism.loadings)
    mechanisms = [
        mechanism
        for mechanism in mechanisms
        if any(known[v] is None for v in (mechanism.variable, *mechanism.parents))
        or any(users[source] > 1 for source in mechanism.loadings)
    ]
    own_noise = all(own.random and all(users[source] == 1 for source in own.loadings) for own in mechanisms)
    if own_noise and len(mechanisms) > _MOST_DENSE_EQUATIONS:
        with suppress(RuntimeError):  # It is singular, or nearly so.
            return Sparse(mechanisms, known)
    return Dense(mechanisms, known)


class Dense:
    """Each observation is a linear constraint on the sources of noise, and the rest of them stays normal.

    Working with that subspace, not with a covariance matrix, lets noise be zero or perfectly correlated.
    The cost is cubic.
    """

    def __init__(self, mechanisms: Sequence[Linear], known: list[Code]) -> None:
        sources = {s: i for i, s in enumerate(dict.fromkeys(s for m in mechanisms for s in m.loadings))}
        means: dict[int, float] = {}
        weights: dict[int, Array] = {}
        observed, rows, gaps = [], [], []
        for mechanism in mechanisms:
            mean, row = mechanism.intercept, np.zeros(len(sources))
            row[[sources[source] for source in mechanism.loadings]] = list(mechanism.loadings.values())
            for parent, slope in mechanism.slopes.items():
                mean += slope * (means[parent] if parent in means else known[parent])
                if parent in weights:
                    row += slope * weights[parent]
            if known[mechanism.variable] is None:
                means[mechanism.variable], weights[mechanism.variable] = mean, row
            else:
                scale = np.linalg.norm(row) or 1.0
                observed.append(mechanism.variable)
                rows.append(row / scale)
                gaps.append((known[mechanism.variable] - mean) / scale)

        centre, freedom = np.zeros(len(sources)), np.eye(len(sources))
        if rows:
            left, singular, right = np.linalg.svd(np.array(rows))
            rank = int((singular > _TOLERANCE).sum())
            centre = right[:rank].T @ (left[:, :rank].T @ gaps / singular[:rank])
            freedom = right[rank:].T
            unmet = np.abs(np.array(rows) @ centre - gaps) > 1e-6 * (1 + np.abs(gaps))
            if unmet.any():
                raise Contradiction(np.array(observed)[unmet].tolist())

        self._means: dict[int, float] = {}
        self._weights: dict[int, Array] = {}
        self.n_sources = freedom.shape[1]
        for variable, row in weights.items():
            mean, spread = float(means[variable] + row @ centre), row @ freedom
            if np.linalg.norm(spread) <= _TOLERANCE * np.linalg.norm(row):
                known[variable] = mean
            else:
                self._means[variable], self._weights[variable] = mean, spread
        self.variables = self._weights.keys()

    def weights(self, variable: int) -> Array:
        return self._weights[variable]

    def values(self, sources: Array) -> Iterable[tuple[int, Array]]:
        return ((variable, self._means[variable] + row @ sources) for variable, row in self._weights.items())


class Sparse:
    """Where each equation has noise of its own, a draw is the least-squares fit under fresh noise."""

    def __init__(self, mechanisms: Sequence[Linear], known: list[Code]) -> None:
        hidden = [own.variable for own in mechanisms if known[own.variable] is None]
        self.variables = {variable: column for column, variable in enumerate(hidden)}
        self.n_sources = len(mechanisms)
        equations = sparse.dok_array((len(mechanisms), len(hidden)))
        self._targets = np.array([own.intercept / own.std for own in mechanisms])
        for row, own in enumerate(mechanisms):
            for variable, factor in [(own.variable, 1.0), *((p, -slope) for p, slope in own.slopes.items())]:
                if known[variable] is None:
                    equations[row, self.variables[variable]] = factor / own.std
                else:
                    self._targets[row] -= factor * known[variable] / own.std
        self._equations = equations.tocsc()
        precision = (self._equations.T @ self._equations).tocsc()
        self._solve = splu(precision, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        units = precision.diagonal() ** -0.5
        trial = units * np.random.default_rng(0).standard_normal(len(hidden))
        if not (np.abs(self._solve(precision @ trial) - trial) < _MOST_SPARSE_ERROR * units).all():
            raise RuntimeError("The equations are too ill-conditioned.")

    def weights(self, variable: int) -> Array:
        return self._equations @ self._solve(np.eye(1, len(self.variables), self.variables[variable])[0])

    def values(self, sources: Array) -> Iterable[tuple[int, Array]]:
        fitted = self._solve(self._equations.T @ (self._targets[:, None] + sources))
        return zip(self.variables, np.ascontiguousarray(fitted), strict=True)
