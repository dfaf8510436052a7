"""Reviews interventions on the twin network, at little more than the cost of evaluating them.

The chance of a miss is linear in each variable's response. So the effect of redrawing one table is exactly
the gradient times the change in its response, and one pair of sweeps serves all draws. The effects of
different tables are added up, which neglects only their interactions. To keep those small, the gradient is
taken at the posterior's mean, where no fitted probability is exactly 0 or 1. This is the delta
method. It costs two sweeps, where `redrawing.py` costs forty queries.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.posterior.elimination import eliminate, factor
from pgmpy_actual.trust import dirichlet
from pgmpy_actual.trust.review import RELIANCE, Review
from pgmpy_actual.twin import tensors
from pgmpy_actual.twin.gradients import gradients
from pgmpy_actual.twin.network import Twin
from pgmpy_actual.twin.plan import Plan, Planner
from pgmpy_actual.twin.steps import Average, Decide, Step
from pgmpy_actual.twin.sweeps import Intervention
from pgmpy_actual.twin.tensors import TooLarge, actual_axis, posterior_tensor, variable_of

# Draws of up to this many numbers are made whole, and kept for later cases.
_KEPT_DRAWS = 2**17
# Of a larger response, only the cells that matter are drawn, and only this many numbers.
_MOST_DRAWS = 2**20
_NEGLIGIBLE = 0.002
_LEAST_GAIN_OF_A_HOLD = 0.01


def _table_draws(twin: Twin, table: Table, rows: Array) -> Array:
    """Draws of some of a table's distributions. They belong to the model, so their seed is fixed."""
    assert table.counts is not None
    counts, source = table.counts
    posterior, numbers = dirichlet.posterior_of(twin.system, table.counts), np.arange(dirichlet.N_DRAWS)
    if counts.size * dirichlet.N_DRAWS > _MOST_DRAWS:
        distinct, inverse = np.unique(rows, return_inverse=True)
        draws = [
            posterior.draw(slice(row, row + 1), numbers, np.random.default_rng([source, row]))
            for row in distinct.tolist()
        ]
        return np.concatenate(draws)[inverse]
    whole = twin.memo.entries.get(("draws", source))
    if whole is None:
        whole = posterior.draw(slice(None), numbers, np.random.default_rng(source))
        twin.memo.keep(("draws", source), whole, whole.size)
    return whole[rows]


class _Response:
    """One step's response as a flat list of cells, with the data behind each. Cases can share it."""

    def __init__(self, step: Decide, table: Table) -> None:
        twin, shape = step.twin, step.layout.scope_shape
        assert table.support is not None
        self.table = table
        cells = twin.cells(step.variable, step.layout.scope)
        self.then, self.now = (np.broadcast_to(rows, shape).reshape(-1) for rows in (cells.then, cells.now))
        self.seen = np.broadcast_to(cells.seen, (*shape, table.domain.size)).reshape(len(self.then), -1)
        self.unmoved = self.then == self.now
        self.support = table.support[self.now]
        if twin.system.noise != "independent":  # The actual distribution matters, unless the new is certain.
            uncertain = table.distributions().max(axis=1)[self.now] < 1
            if table.unseen is not None:
                uncertain |= table.unseen[self.then]
            self.support = np.where(
                uncertain, np.minimum(self.support, table.support[self.then]), self.support
            )
        self.support[self.unmoved] = math.inf
        self.deviations: Array | None = None
        if table.counts is not None:
            mean = dirichlet.posterior_of(twin.system, table.counts).mean
            self.mean = twin.respond(
                step.variable, twin.system.noise, mean(self.then), self.seen, mean(self.now), self.unmoved
            )
            if self.mean.size * dirichlet.N_DRAWS <= _KEPT_DRAWS:
                self.deviations = self.deviations_at(twin, np.arange(len(self.then)))

    def deviations_at(self, twin: Twin, cells: Array) -> Array:
        """How some cells differ from the mean, in each draw and then, as a last one, under a hold."""
        variable, seen = self.table.variable, self.seen[cells, None]
        then, now = (_table_draws(twin, self.table, rows[cells]) for rows in (self.then, self.now))
        drawn = twin.respond(variable, twin.system.noise, then, seen, now, self.unmoved[cells, None])
        both = np.concatenate([drawn, seen[..., twin.codes(variable)]], axis=1) - self.mean[cells, None]
        return both.transpose(0, 2, 1).reshape(-1, dirichlet.N_DRAWS + 1)

    def effects(self, twin: Twin, gradient: Array) -> tuple[Array, Array | float]:
        """The effect of each deviation on each intervention, and the most that the cells left out add."""
        count = gradient.shape[-1]
        if self.deviations is not None:
            return gradient.reshape(-1, count).T @ self.deviations, 0.0
        by_cell = gradient.reshape(len(self.then), -1, count)
        weights = np.ptp(by_cell, axis=1) * ~self.unmoved[:, None]
        order = np.argsort(weights.max(axis=1))
        negligible = np.searchsorted(weights[order].cumsum(axis=0).max(axis=1), _NEGLIGIBLE)
        cut = min(
            len(order) - 1,
            max(negligible, len(order) - _MOST_DRAWS // (dirichlet.N_DRAWS * by_cell.shape[1])),
        )
        effects = by_cell[order[cut:]].reshape(-1, count).T @ self.deviations_at(twin, order[cut:])
        return effects, weights[order[:cut]].sum(axis=0)


class FirstOrder:
    """Reviews interventions for a planner's goal. `TooLarge` says that it cannot."""

    def __init__(self, planner: Planner, bar: float) -> None:
        self.planner = planner
        self.bar = bar  # Holds are suggested only where an interval reaches this.
        self.twin = planner.twin
        self.system = planner.twin.system

    def review(self, interventions: Sequence[Intervention]) -> list[Review]:
        changed = as_bits(v for own in interventions for v, code in own.items() if code is not None)
        plan = self.planner.plan(changed)
        width = tensors.MAX_CELLS // plan.work if plan.exact else 0
        if width >= len(interventions):
            return self._review(plan, interventions)
        if len(interventions) == 1:
            raise TooLarge
        half = len(interventions) // 2
        return self.review(interventions[:half]) + self.review(interventions[half:])

    def _response(self, step: Decide) -> _Response:
        key = ("trust", step.layout.scope, *self.twin.situation(step.variable))
        response = self.twin.memo.entries.get(key)
        if response is None:
            response = _Response(step, self.system.tables[step.variable])
            size = response.seen.size * (4 if response.deviations is None else dirichlet.N_DRAWS)
            self.twin.memo.keep(key, response, size)
        return response

    def _review(self, plan: Plan, interventions: Sequence[Intervention]) -> list[Review]:
        clock = self.planner.clock
        responses = {
            step: self._response(step)
            for step in plan.steps
            if isinstance(step, Decide) and step.responds and step.variable in self.system.doubtful
        }
        chances, slopes = gradients(plan, interventions, lambda step: step.response, clock)
        supports, weakest = _supports(responses, slopes, len(interventions))
        low, high, holds = chances, chances, weakest
        if self.system.has_data:
            low, high, holds = self._intervals(plan, interventions, responses)
        fields = (chances, np.minimum(low, chances), np.maximum(high, chances))
        return list(map(Review, *[field.clip(0, 1).tolist() for field in fields], supports, weakest, holds))

    def _intervals(
        self, plan: Plan, interventions: Sequence[Intervention], responses: dict[Decide, _Response]
    ) -> tuple[Array, Array, list[int | None]]:
        def mean_response(step: Decide) -> Array:
            return responses[step].mean.reshape(step.response.shape) if step in responses else step.response

        count = len(interventions)
        centre, slopes = gradients(plan, interventions, mean_response, self.planner.clock)
        effects, slack = np.zeros((len(responses), count, dirichlet.N_DRAWS + 1)), np.zeros(count)
        for position, (step, response) in enumerate(responses.items()):
            effects[position], left_out = response.effects(self.twin, slopes[step])
            slack += left_out
        draws = centre[:, None] + effects[..., :-1].sum(axis=0)
        for other, slope in slopes.items():
            if isinstance(other, Average):
                draws += slope.reshape(-1, count).T @ self._posterior_deviations(other)
        low, high = dirichlet.interval_of(draws)
        holds: list[int | None] = [None] * count
        if responses and high.max() >= self.bar:
            # A hold trades a variable's uncertain effect for a certain one.
            _, if_held = dirichlet.interval_of(draws - effects[..., :-1] + effects[..., -1:])
            variables = [step.variable for step in responses]
            helps = if_held.min(axis=0) < high - _LEAST_GAIN_OF_A_HOLD
            holds = [
                variables[best] if ok else None
                for best, ok in zip(if_held.argmin(axis=0), helps, strict=True)
            ]
        return low - slack, high + slack, holds

    @cached_property
    def _drawn_posteriors(self) -> dict[int, tuple[tuple[int, ...], Array]]:
        """The posterior of the hidden variables under each draw, which is one more variable, summed last."""
        twin, order, draw = self.twin, self.planner.hidden_order, len(self.system.domains)
        if self.planner.hidden_cells * dirichlet.N_DRAWS > 2 * tensors.MAX_CELLS:
            raise TooLarge
        factors, known = [], [*twin.known, None]
        for piece in twin.posterior_factors(order):
            table = None if piece.source is None else self.system.tables.get(piece.source)
            if table is None or table.counts is None:
                factors.append(piece)
                continue
            rows = np.arange(table.n_rows).reshape(table.shape)
            rows = np.asarray(
                rows[tuple(slice(None) if known[p] is None else known[p] for p in table.parents)]
            )
            values = _table_draws(twin, table, rows.reshape(-1)).reshape(*rows.shape, dirichlet.N_DRAWS, -1)
            scope = [parent for parent in table.parents if known[parent] is None]
            factors.append(factor((*scope, draw, table.variable), values, known))
        return eliminate(
            factors, [*order, draw], [*self.system.domains, Domain("draw", range(dirichlet.N_DRAWS))]
        )

    def _posterior_deviations(self, step: Average) -> Array:
        layout, draw = step.layout, actual_axis(len(self.system.domains))
        assert layout.axis is not None
        variable = variable_of(layout.axis)
        drawn = posterior_tensor(variable, *self._drawn_posteriors[variable]).spread(
            (*layout.scope, layout.axis, draw)
        )
        return drawn.reshape(step.posterior.size, -1) - step.posterior.reshape(-1, 1)


def _supports(
    responses: dict[Decide, _Response], slopes: dict[Step, Array], count: int
) -> tuple[list[float], list[int | None]]:
    """For each intervention, the least support at which the cells with no more than that are relied on."""
    if not responses:
        return [math.inf] * count, [None] * count
    support = np.concatenate([response.support for response in responses.values()])
    owners = np.repeat(
        [step.variable for step in responses], [len(own.support) for own in responses.values()]
    )
    weights = np.concatenate([np.ptp(slopes[step], axis=2).reshape(-1, count) for step in responses])
    order = np.argsort(support, kind="stable")
    reached = weights[order].cumsum(axis=0) > RELIANCE
    first = order[reached.argmax(axis=0)]
    supports = np.where(reached[-1], support[first], math.inf).tolist()
    return supports, [
        None if rows == math.inf else int(v) for rows, v in zip(supports, owners[first], strict=True)
    ]
