"""The exact posterior of a linear Gaussian model, also given a condition on its hidden variables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.terms import ORDERINGS, Junction, Not, Operation, Term, Undefined
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.posterior.affine import hidden_variables
from pgmpy_actual.oracle.posterior.base import Sampler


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
        self._hidden = hidden_variables(mechanisms, known)
        self.n_sources = self._hidden.n_sources
        self._direction: Array | None = None

    def _place(self, frame: Frame, sources: Array) -> Frame:
        for variable, values in self._hidden.values(sources):
            frame.set_codes(variable, values)
        return frame

    def _origin(self, known: Sequence[Code]) -> Frame:
        return self._place(Frame(known), np.zeros((self.n_sources, 1)))

    def law(self, weights: Mapping[int, float], known: Sequence[Code]) -> tuple[float, float]:
        """The mean and the deviation of a weighted sum of variables, before any truncation."""
        origin = self._origin(known)
        hidden = [weight * self._hidden.weights(v) for v, weight in weights.items() if known[v] is None]
        mean = sum(weight * origin.column(variable).item() for variable, weight in weights.items())
        return mean, float(np.linalg.norm(sum(hidden)))

    def truncate(self, conditions: Sequence[Term], known: Sequence[Code]) -> bool:
        """Restrict the draws to where conditions hold, if they depend on a single direction.

        That covers any condition on one hidden variable, and one inequality between linear sums.
        """
        direction = self._direction_of(conditions, known)
        if direction is None:
            return False

        origin = self._origin(known)

        def holds(condition: Term, positions: Array) -> Array:
            frame = Frame(known, 1, len(positions))
            for variable in filter(origin.moved.__contains__, condition.variables):
                slope = self._hidden.weights(variable) @ direction
                frame.set_codes(variable, origin.codes(variable) + slope * positions)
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
        hidden = {v for condition in conditions for v in condition.variables if v in self._hidden.variables}
        if len(hidden) == 1:
            row = self._hidden.weights(hidden.pop())
            return row / np.linalg.norm(row)
        first = conditions[0]
        if len(conditions) > 1 or not isinstance(first, Operation) or first.symbol not in ORDERINGS:
            return None
        # The gap between the two sides is linear if its slopes at the origin predict it far away.
        far = 10 * np.random.default_rng(0).standard_normal((self.n_sources, 64))
        origin, frame = self._origin(known), Frame(known, 1, 1 + self.n_sources + far.shape[1])
        for variable in hidden:
            row = self._hidden.weights(variable)
            frame.set_codes(variable, origin.codes(variable) + np.concatenate([[0], row, row @ far]))
        try:
            gap = frame.full(first.parts[0].array(frame) - first.parts[1].array(frame))
        except Undefined:
            return None
        slopes = gap[1 : 1 + self.n_sources] - gap[0]
        linear = slopes.any() and np.allclose(gap[0] + slopes @ far, gap[1 + self.n_sources :])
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
