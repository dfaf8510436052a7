"""The exact posterior of a linear Gaussian model.

Every variable is an affine function of standard normal sources. Each observation is a linear constraint
on them, and the posterior is standard normal on the subspace that the constraints leave. Working with
that subspace, not with a covariance matrix, lets noise be zero or perfectly correlated.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.terms import ORDERINGS, Junction, Not, Operation, Term, Undefined
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.posterior.base import Contradiction, Sampler

_TOLERANCE = 1e-9


def _comparisons(term: Term) -> list[Term]:
    return (
        [test for part in term.parts for test in _comparisons(part)]
        if isinstance(term, Junction | Not)
        else [term]
    )


def _truth(condition: Term, frame: Frame) -> Array:
    """False where the condition has no value: it did happen, so the case lies elsewhere."""
    if condition.vectorizes:
        return frame.full(condition.array(frame)) != 0
    truth = np.zeros(frame.lanes, bool)
    columns = [frame.column(variable).tolist() for variable in condition.variables]
    for lane, values in enumerate(zip(*columns, strict=True)):
        world: Any = dict(zip(condition.variables, values, strict=True))
        with suppress(Undefined):
            truth[lane] = condition.scalar(world)
    return truth


def _flips(holds: Callable[[Array], Array]) -> Array:
    """Where a condition on a standard normal changes its truth: found on a grid, refined by halving."""
    tail = np.geomspace(10, 1e4, 2000)[1:]
    points = np.concatenate([-tail[::-1], np.linspace(-10, 10, 20_001), tail])
    inside = holds(points)
    (crossings,) = np.nonzero(inside[1:] != inside[:-1])
    before, after = points[crossings], points[crossings + 1]
    for _ in range(50 if len(crossings) else 0):
        middle = (before + after) / 2
        unchanged = holds(middle) == inside[crossings]
        before, after = np.where(unchanged, middle, before), np.where(unchanged, after, middle)
    return after


def marginals(mechanisms: Sequence[Linear]) -> list[tuple[float, float]]:
    """Each variable's mean and deviation. Its weights on the sources are kept only until its last child."""
    last_child = {parent: own.variable for own in mechanisms for parent in own.parents}
    found: list[tuple[float, float]] = []
    weights: dict[int, Array] = {}
    for own in mechanisms:
        mean, row = own.intercept, np.zeros(len(mechanisms))
        row[list(own.loadings)] = list(own.loadings.values())
        for parent, slope in own.slopes.items():
            mean += slope * found[parent][0]
            row += slope * (weights.pop(parent) if last_child[parent] == own.variable else weights[parent])
        if own.variable in last_child:
            weights[own.variable] = row
        found.append((mean, float(np.linalg.norm(row))))
    return found


class Gaussian(Sampler):
    """Draws the hidden variables of a linear Gaussian model exactly."""

    def __init__(self, mechanisms: Sequence[Linear], known: list[Code]) -> None:
        # An observed variable with observed parents and noise of its own says nothing of the others.
        users = Counter(source for mechanism in mechanisms for source in mechanism.loadings)
        mechanisms = [
            mechanism
            for mechanism in mechanisms
            if any(known[v] is None for v in (mechanism.variable, *mechanism.parents))
            or any(users[source] > 1 for source in mechanism.loadings)
        ]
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

        self.means: dict[int, float] = {}
        self.weights: dict[int, Array] = {}
        self.n_sources = freedom.shape[1]
        for variable, row in weights.items():
            mean, spread = float(means[variable] + row @ centre), row @ freedom
            if np.linalg.norm(spread) <= _TOLERANCE * np.linalg.norm(row):
                known[variable] = mean
            else:
                self.means[variable], self.weights[variable] = mean, spread
        self._direction: Array | None = None

    def _place(self, frame: Frame, sources: Array) -> Frame:
        for variable, row in self.weights.items():
            frame.set_codes(variable, self.means[variable] + row @ sources)
        return frame

    def truncate(self, conditions: Sequence[Term], known: Sequence[Code]) -> bool:
        """Restrict the draws to where conditions hold, if they depend on a single direction.

        That covers any condition on one hidden variable, and one inequality between linear sums.
        """
        direction = self._direction_of(conditions, known)
        if direction is None:
            return False

        def holds(condition: Term, positions: Array) -> Array:
            frame = self._place(Frame(known, 1, len(positions)), np.outer(direction, positions))
            return _truth(condition, frame)

        # Each comparison is located on its own, so that a narrow band between two cannot be missed.
        cuts = np.unique(
            [cut for c in conditions for test in _comparisons(c) for cut in _flips(partial(holds, test))]
        )
        samples = (
            np.concatenate([cuts[:1] - 1, (cuts[1:] + cuts[:-1]) / 2, cuts[-1:] + 1])
            if len(cuts)
            else np.zeros(1)
        )
        inside = np.all([holds(condition, samples) for condition in conditions], axis=0)
        if not inside.any():
            return False
        low, high = np.append(-np.inf, cuts)[inside], np.append(cuts, np.inf)[inside]
        # Mirror intervals into the lower tail, where log_ndtr keeps its precision.
        self._mirrored = low > 0
        self._log_low = special.log_ndtr(np.where(self._mirrored, -high, low))
        self._log_high = special.log_ndtr(np.where(self._mirrored, -low, high))
        self._masses = special.softmax(self._log_high + np.log1p(-np.exp(self._log_low - self._log_high)))
        self._direction = direction
        return True

    def _direction_of(self, conditions: Sequence[Term], known: Sequence[Code]) -> Array | None:
        hidden = {v for condition in conditions for v in condition.variables if v in self.weights}
        if len(hidden) == 1:
            row = self.weights[hidden.pop()]
            return row / np.linalg.norm(row)
        first = conditions[0]
        if len(conditions) > 1 or not isinstance(first, Operation) or first.symbol not in ORDERINGS:
            return None
        # The gap between the two sides is linear if its slopes at the origin predict it far away.
        far = 10 * np.random.default_rng(0).standard_normal((self.n_sources, 64))
        sources = np.column_stack([np.zeros(self.n_sources), np.eye(self.n_sources), far])
        frame = self._place(Frame(known, 1, sources.shape[1]), sources)
        try:
            gap = frame.full(first.parts[0].array(frame) - first.parts[1].array(frame))
        except Undefined:
            return None
        slopes = gap[1 : 1 + self.n_sources] - gap[0]
        linear = slopes.any() and np.allclose(gap[0] + slopes @ sources, gap)
        return slopes / np.linalg.norm(slopes) if linear else None

    def fill(self, frame: Frame, rng: np.random.Generator) -> None:
        sources = rng.standard_normal((self.n_sources, frame.lanes))
        if self._direction is not None:
            pick = rng.choice(len(self._masses), frame.lanes, p=self._masses)
            share = rng.random(frame.lanes)
            log_cdf = np.logaddexp(
                self._log_low[pick] + np.log1p(-share), self._log_high[pick] + np.log(share)
            )
            positions = special.ndtri_exp(log_cdf) * np.where(self._mirrored[pick], -1, 1)
            sources += np.outer(self._direction, positions - self._direction @ sources)
        self._place(frame, sources)
