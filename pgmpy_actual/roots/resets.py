"""Resets every variable: exactly on a network of tables, and else by running the network.

The exact way costs one sweep of the twin network. The other costs one world for each variable and draw.
Its draws may come from many rows, each with equally many, so that all rows go through the model together.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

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
from pgmpy_actual.roots.normal import Normal, Stratified, Symptom
from pgmpy_actual.roots.score import Diagnosis, Resets, bits_of, tail_bits
from pgmpy_actual.twin.network import Twin
from pgmpy_actual.twin.plan import Planner
from pgmpy_actual.twin.resets import resets_of

# With so many draws, it pays to reset one variable at a time, since only its descendants then respond.
_MANY_DRAWS = 1024
_DRIFTING = 0.5  # the correlation of each row with the next


class Inquiry(NamedTuple):
    """What is asked of every row. With `by_effects`, necessity will be worked out from the effects."""

    relevant: Sequence[int]
    candidates: Sequence[int]
    symptom: Symptom | None
    normal: Mapping[int, Normal]
    is_period: bool
    by_effects: bool
    clock: Clock


def diagnose_by_sampling(
    system: Network, inquiry: Inquiry, draws: Draws, diagnosis: Diagnosis, hidden: set[int]
) -> None:
    """Fill in the diagnosis. Every candidate gets its surprise before the clock is first looked at."""
    symptom, normal, resets, n_rows = inquiry.symptom, inquiry.normal, diagnosis.resets, len(diagnosis.rows)

    def by_row(lanes: Array) -> Array:
        return lanes.reshape(-1, n_rows, draws.size // n_rows).mean(axis=2)

    quiet, redrawn = {}, {}
    for variable in inquiry.candidates:
        resets[variable], quiet[variable], redrawn[variable] = _own_noise(
            system.mechanisms[variable], normal[variable], draws, n_rows, inquiry.is_period
        )
        if variable in system.continuous and not hidden.isdisjoint([variable, *system.parents[variable]]):
            # The spread of its residual is then that of the guesses.
            blame = resets[variable].blame
            blame[:, 1], blame[:, 2] = normal[variable].noise.square, np.abs(blame[:, 0])
    if symptom is None:
        return
    diagnosis.gap, diagnosis.level = (
        by_row(own(draws.factual))[0] for own in (symptom.amount, symptom.level)
    )
    # The most surprising go first, in case time runs out.
    queue = sorted(inquiry.candidates, key=lambda variable: -resets[variable].surprise.mean())
    for group, frame in _reset_in_turn(system, inquiry, draws, [] if inquiry.by_effects else queue, quiet):
        relief = np.zeros((len(group), n_rows))
        for variable in frame.moved.intersection(system.continuous) - hidden:
            actual, codes = draws.factual.column(variable), frame.codes(variable).reshape(len(group), -1)
            moved, gone = (codes != actual) & np.not_equal(group, variable)[:, None], np.zeros(codes.shape)
            gone[moved] = normal[variable].anomaly(actual)[moved.nonzero()[1]] - normal[variable].anomaly(
                codes[moved]
            )
            relief += by_row(gone)
        amounts, levels = by_row(symptom.amount(frame)), by_row(symptom.level(frame))
        for variable, amount, level, own in zip(group, amounts, levels, relief, strict=True):
            resets[variable].removed, resets[variable].relief = diagnosis.gap - amount, own
            if np.array_equal(quiet[variable], redrawn[variable]):
                resets[variable].effect = diagnosis.level - level
    queue = [variable for variable in queue if np.isnan(resets[variable].effect[0])]
    for group, frame in _reset_in_turn(system, inquiry, draws, queue, redrawn):
        for variable, level in zip(group, by_row(symptom.level(frame)), strict=True):
            resets[variable].effect = diagnosis.level - level


def _reset_in_turn(
    system: Network, inquiry: Inquiry, draws: Draws, queue: Sequence[int], values: Mapping[int, Array]
) -> Iterator[tuple[Sequence[int], Frame]]:
    """In each world of a frame, one variable of its group has its values. The others keep their noise."""
    width = 1 if draws.size >= _MANY_DRAWS else max(1, lanes_per_pass(len(inquiry.relevant)) // draws.size)
    for start in range(0, len(queue), width):
        group = queue[start : start + width]
        frame = Frame(draws.actual, len(group), draws.size, inquiry.clock)
        places = {variable: place for place, variable in enumerate(group)}
        for variable in system.forward(inquiry.relevant, frame, draws):
            inquiry.clock.check()
            if variable in places:
                codes = np.array(frame.column(variable), system.domains[variable].dtype)
                codes.reshape(len(group), -1)[places[variable]] = values[variable]
                frame.set_codes(variable, codes)
        yield group, frame


def _own_noise(
    mechanism: Mechanism, normal: Normal, draws: Draws, n_rows: int, is_period: bool
) -> tuple[Resets, Array, Array]:
    """How a variable departed from what was usual, and its value in each draw with no noise and with new."""

    def by_row(lanes: Array) -> Array:
        return lanes.reshape(n_rows, -1, *lanes.shape[1:]).mean(axis=1)

    actual, rng = draws.factual.column(mechanism.variable), Stratified(draws.rng.bit_generator)
    if mechanism.domain.continuous:
        residual = mechanism.residual(draws)
        usual, reset, deviations = (np.resize(own, draws.size) for own in residual[:3])
        fresh = mechanism.sample(draws.factual, rng) if residual.degrees_of_freedom else reset
        if is_period:  # Its mean is to be set against a mean, and not against a median.
            usual = usual + np.mean(fresh - usual)
        if mechanism.history.drift > _DRIFTING and normal.scale:
            # Series that drift correlate by accident. Far from the data, it may follow its parents or not.
            usual = np.where(
                residual.far_out & (abs(actual - normal.centre) < abs(actual - usual)), normal.centre, usual
            )
            deviations = np.where(residual.far_out, (actual - usual) / normal.scale, deviations)
        resets = Resets.untried(
            np.median(actual.reshape(n_rows, -1), axis=1),
            by_row(usual),
            by_row(normal.noise.measure(deviations * bool(residual.degrees_of_freedom))),
            by_row(tail_bits(deviations, residual.degrees_of_freedom)),
        )
        return resets, reset, fresh + residual.spared
    chances, lanes = mechanism.chances(draws.factual), np.arange(draws.size)
    redrawn, seen = Categorical(chances).quantile(lanes, rng.random(draws.size)), np.zeros(chances.shape)
    seen[lanes, actual] = 1
    blame = by_row(seen * bits_of(chances[lanes, actual])[:, None])
    return Resets.untried(by_row(seen), by_row(chances), blame, blame.sum(axis=1)), redrawn, redrawn


def diagnose_exactly(
    oracle: Oracle, candidates: Sequence[int], outcome: Term, rows: Array, shown: bool
) -> Diagnosis:
    """For rows that are all alike. Or `NotTabular`, or `TooLarge`."""
    twin, everything = Twin(oracle), as_bits(oracle.variables)
    plan = Planner(twin, Goal(outcome, None, {}), everything, oracle.clock).exact_plan(everything)
    diagnosis = Diagnosis(
        rows, np.full(len(rows), float(shown)), np.full(len(rows), float(shown)), exact=True
    )
    for variable, own in resets_of(plan, set(candidates), oracle.clock).items():
        seen, blame = (part.sum(axis=(0, 1)) for part in (own.weights, own.weights * bits_of(own.chances)))
        fields = seen, own.expected, blame, blame.sum(), shown - own.stays, 0.0, shown - own.stays
        diagnosis.resets[variable] = Resets(
            *(np.array([field]).repeat(len(rows), axis=0) for field in fields)
        )
    return diagnosis
