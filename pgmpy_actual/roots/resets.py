"""Resets every variable: exactly on a network of tables, and else by running the network.

The exact way costs one sweep of the twin network. The other costs one world for each variable and draw, and
all resets share one frame and the same draws.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.terms import Term
from pgmpy_actual.evaluation.arms import lanes_per_pass
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.mechanisms.categorical import Categorical
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.oracle.protocols import Oracle
from pgmpy_actual.roots.normal import Normal, Symptom
from pgmpy_actual.roots.score import Diagnosis, Reset, bits_of, tail_bits
from pgmpy_actual.twin.network import Twin
from pgmpy_actual.twin.plan import Planner
from pgmpy_actual.twin.resets import resets_of


def diagnose_by_sampling(
    system: Network,
    relevant: Sequence[int],
    candidates: Sequence[int],
    symptom: Symptom,
    normal: Mapping[int, Normal],
    draws: Draws,
    diagnosis: Diagnosis,
    clock: Clock,
) -> None:
    """Fill in the diagnosis. Every candidate gets its surprise before the clock is first looked at."""
    values = {}
    for variable in candidates:
        diagnosis.resets[variable], values[variable] = _own_noise(system.mechanisms[variable], draws)
    before = symptom.amount(draws.factual)
    diagnosis.gap = float(before.mean())
    observed = [variable for variable in system.continuous if np.ndim(draws.actual[variable]) == 0]
    # The most surprising go first, in case time runs out.
    queue = sorted(candidates, key=lambda variable: -diagnosis.resets[variable].surprise)
    width = max(1, lanes_per_pass(len(relevant)) // draws.size)
    for start in range(0, len(queue), width):
        group = queue[start : start + width]
        # In each world of the frame one variable is reset, and the others keep their noise.
        frame, places = (
            Frame(draws.actual, len(group), draws.size, clock),
            {v: i for i, v in enumerate(group)},
        )
        for variable in system.forward(relevant, frame, draws):
            clock.check()
            if variable in places:
                codes = np.array(frame.column(variable), system.domains[variable].dtype).reshape(
                    len(group), -1
                )
                codes[places[variable]] = values[variable]
                frame.set_codes(variable, codes.reshape(-1))
        removed = (before - symptom.amount(frame).reshape(len(group), -1)).mean(axis=1)
        relief = np.zeros(len(group))
        for variable in frame.moved.intersection(observed):
            actual, codes, gone = draws.actual[variable], frame.codes(variable), np.zeros(frame.lanes)
            gone[codes != actual] = normal[variable].anomaly(actual) - normal[variable].anomaly(
                codes[codes != actual]
            )
            relief += gone.reshape(len(group), -1).mean(axis=1) * np.not_equal(group, variable)
        for variable, own_removed, own_relief in zip(group, removed.tolist(), relief.tolist(), strict=True):
            diagnosis.resets[variable].removed, diagnosis.resets[variable].relief = own_removed, own_relief


def _own_noise(mechanism: Mechanism, draws: Draws) -> tuple[Reset, Array]:
    """How a variable departed from what was usual, and its value in each draw had it not."""
    actual = draws.factual.column(mechanism.variable)
    if mechanism.domain.continuous:
        usual, reset, deviations, _, degrees_of_freedom = mechanism.residual(draws)
        bits = tail_bits(deviations, degrees_of_freedom)
        state = (
            draws.actual[mechanism.variable]
            if np.ndim(draws.actual[mechanism.variable]) == 0
            else np.median(actual)
        )
        return Reset(float(state), float(np.mean(usual)), float(bits.mean())), np.resize(reset, draws.size)
    chances, lanes = mechanism.chances(draws.factual), np.arange(draws.size)
    # Evenly spaced quantiles make the shares of the states all but exact.
    redrawn = Categorical(chances).quantile(lanes, (draws.rng.permutation(draws.size) + 0.5) / draws.size)
    state, usual_state = int(np.bincount(actual).argmax()), int(chances.mean(axis=0).argmax())
    return Reset(state, usual_state, float(bits_of(chances[lanes, actual]).mean())), redrawn


def diagnose_exactly(oracle: Oracle, candidates: Sequence[int], outcome: Term) -> Diagnosis:
    """Or `NotTabular`, or `TooLarge`."""
    twin, everything = Twin(oracle), as_bits(oracle.variables)
    plan = Planner(twin, Goal(outcome, None, {}), everything, oracle.clock).exact_plan(everything)
    resets = resets_of(plan, set(candidates), oracle.clock)
    return Diagnosis(
        resets={
            variable: Reset(
                own.state, own.usual, float((own.weights * bits_of(own.chances)).sum()), 1 - own.stays
            )
            for variable, own in resets.items()
        },
        exact=True,
    )
