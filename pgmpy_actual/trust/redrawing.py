"""Reviews interventions by asking again of networks whose tables were redrawn.

This is slower than `first_order`, and serves wherever that does not apply: networks that are too large, and
the noise assumptions "resample" and "any".
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.evaluation.arms import Arms, lanes_per_pass
from pgmpy_actual.oracle.mechanisms.base import N_REFITS
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.network import Network, ObservedOracle
from pgmpy_actual.oracle.protocols import Oracle, System
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.problem import Witness
from pgmpy_actual.trust import dirichlet
from pgmpy_actual.trust.review import RELIANCE, Review
from pgmpy_actual.twin.network import Twin
from pgmpy_actual.twin.plan import Planner
from pgmpy_actual.twin.sweeps import Intervention, Meter, evaluate

_WORLDS = 512


class Redrawing:
    """Reviews interventions for a goal. Its draws belong to the model, so their seed is fixed."""

    def __init__(self, space: InterventionSpace, goal: Goal, bar: float) -> None:
        self.bar = bar  # Only a chance below this is worth an interval.
        assert isinstance(space.oracle, ObservedOracle)
        self.space = space
        self.goal = goal
        self.oracle = space.oracle
        self.system = space.oracle.system

    def review(self, interventions: Sequence[Intervention]) -> list[Review]:
        rng = np.random.default_rng(0)
        fitted = self._observed(self.system, rng)
        chances = low = high = self._chances(fitted, interventions, 4 * _WORLDS)[1]
        (hopeful,) = (chances < self.bar).nonzero()
        if self.system.has_data and len(hopeful):
            wanted = [interventions[position] for position in hopeful.tolist()]
            draws = [
                self._chances(self._observed(self._redrawn(number), rng), wanted, _WORLDS)
                for number in range(N_REFITS)
            ]
            lows, highs = np.transpose(draws, (1, 2, 0))
            low, high = chances.copy(), chances.copy()
            low[hopeful] = np.minimum(dirichlet.interval_of(lows)[0], chances[hopeful])
            high[hopeful] = np.maximum(dirichlet.interval_of(highs)[1], chances[hopeful])
        batch, step, supports = (
            self._batch(interventions),
            max(1, lanes_per_pass(self.space.size) // _WORLDS),
            [],
        )
        for start in range(0, len(interventions), step):
            frame = fitted.run(batch[:, start : start + step], _WORLDS)
            supports += supports_in(
                self.system, self.oracle.variables, frame, interventions[start : start + step]
            )
        least, weakest = zip(*supports, strict=True)
        return list(map(Review, chances.tolist(), low.tolist(), high.tolist(), least, weakest, weakest))

    def _observed(self, system: Network, rng: np.random.Generator) -> Oracle:
        oracle, case = self.oracle, self.oracle.case
        # What the fitted tables make certain stays a fact, so that the witnesses keep their meaning.
        facts = {
            v: oracle.known[v] for v in oracle.variables if v in system.tables and oracle.known[v] is not None
        }
        return system.observe(
            oracle.variables, {**case.evidence, **facts}, case.conditions, rng, oracle.clock
        )

    def _redrawn(self, number: int) -> Network:
        system, mechanisms = self.system, list(self.system.mechanisms)
        for variable in system.ancestors([*self.oracle.variables, *self.oracle.case.evidence]):
            table = system.tables.get(variable)
            if table is not None and table.counts is not None:
                rng = np.random.default_rng([table.counts.source, number])
                rows = dirichlet.posterior_of(system, table.counts).draw(
                    slice(None), np.array([number]), rng
                )[:, 0]
                mechanisms[variable] = Table(variable, table.parents, system.domains, rows)
        network = Network(mechanisms, system.noise)
        network.alternatives, network.ranges = system.alternatives, system.ranges
        return network

    def _batch(self, interventions: Sequence[Intervention]) -> Array:
        return self.space.batch_of([Witness(tuple(own.items()), (), False) for own in interventions])

    def _chances(
        self, oracle: Oracle, interventions: Sequence[Intervention], n_worlds: int
    ) -> tuple[Array, Array]:
        """The least and the greatest chance of a miss, which differ only under `noise="any"`."""
        if self.system.noise != "any":
            arms = Arms(oracle, self.goal, self._batch(interventions))
            arms.pull(None, n_worlds)
            return arms.mean, arms.mean
        changed = as_bits(v for own in interventions for v, code in own.items() if code is not None)
        plan, meter = (
            Planner(Twin(oracle), self.goal, changed, oracle.clock).exact_plan(changed),
            Meter(oracle.clock),
        )
        return evaluate(plan, interventions, meter, hopefully=True), evaluate(plan, interventions, meter)


def supports_in(
    system: System, variables: Sequence[int], frame: Frame, interventions: Sequence[Intervention]
) -> list[tuple[float, int | None]]:
    """For each intervention of a frame, the least support that it often reaches, and in whose table."""
    supports: list[tuple[float, int | None]] = [(math.inf, None)] * len(interventions)
    actual = Frame(frame.actual, 1, frame.n_draws)
    for variable in sorted(system.doubtful.intersection(variables)):
        table = system.tables[variable]
        assert table.support is not None
        if frame.moved.isdisjoint(table.parents):
            continue
        now = frame.full(table.row(frame))
        rows = table.support[now]
        if all(frame.actual[parent] is not None for parent in table.parents):
            rows = np.where(now == frame.spread(table.row(actual)), math.inf, rows)
        rank = int(RELIANCE * frame.n_draws)
        if np.count_nonzero(rows < math.inf) <= rank:
            continue
        least = np.partition(rows.reshape(len(interventions), -1), rank, axis=1)[:, rank].tolist()
        for column, intervention in enumerate(interventions):
            if variable not in intervention and least[column] < supports[column][0]:
                supports[column] = least[column], variable
    return supports
