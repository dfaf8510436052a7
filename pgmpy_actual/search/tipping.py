"""Probes a model along lines: for values of a range that cancel the outcome, and for where it tips."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import LimitReached
from pgmpy_actual.evaluation.arms import lanes_per_pass
from pgmpy_actual.search.shared.problem import Problem, Witness
from pgmpy_actual.search.shared.trials import Trials

SCANNED_POINTS = 65
# A line is cut into so many steps, so many times over. Fewer serve where each costs many draws or a call.
_STEPS, _ZOOMS = 32, 3
_DEAR_STEPS = 8
_DRAWS = 96


def scan_ranges(problem: Problem) -> None:
    """Add to each number's options the nearest point of its range that cancels the outcome by itself.

    A model may turn in a narrow band. Without this, a cause could be listed with a needless second fact.
    """
    oracle, system = problem.oracle, problem.oracle.system
    for variable in system.continuous.intersection(problem.candidates):
        if oracle.costly:  # A default range takes many calls.
            oracle.clock.check()
        if system.range_of(variable):
            problem.report.probed.add(variable)
            system.alternatives.pop(variable, None)
    numbers = [] if oracle.random else sorted(problem.report.probed)
    step = max(1, lanes_per_pass(len(oracle.variables)) // (2 * SCANNED_POINTS))
    for first in range(0, len(numbers), step):
        points = {v: system.range_of(v).scanned(SCANNED_POINTS) for v in numbers[first : first + step]}  # type: ignore[union-attr]
        owners, values = (
            np.repeat(list(points), list(map(len, points.values()))),
            np.concatenate([*points.values()]),
        )
        trials = Trials.blank(problem, len(values))
        trials.changes[[oracle.row_of[variable] for variable in owners.tolist()], np.arange(len(values))] = (
            values
        )
        cancels = trials.misses() == 0
        for variable in set(owners[cancels].tolist()):
            own = values[cancels & (owners == variable)]
            system.allow([(variable, own[np.abs(own - oracle.known[variable]).argmin()])])


def with_tipping_points(problem: Problem, witnesses: Sequence[Witness]) -> list[Witness]:
    """The witnesses with their tipping points, as far as there is time. An estimator's come nearer first."""
    oracle, done = problem.oracle, list(witnesses)
    if not any(oracle.system.domains[variable].continuous for variable in problem.candidates):
        return done
    waiting = [position for position, witness in enumerate(done) if witness.tipping is None]
    step = max(1, min(lanes_per_pass(len(oracle.variables)) // _STEPS, 8 if oracle.costly else 256))
    if waiting:
        oracle.clock.allow_at_least_a_wrap_up()
    with suppress(LimitReached):
        for first in range(0, len(waiting), step):
            positions = waiting[first : first + step]
            for position, witness in zip(
                positions, _tipped(problem, [done[p] for p in positions]), strict=True
            ):
                done[position] = witness
    return done


def _tipped(problem: Problem, witnesses: Sequence[Witness]) -> list[Witness]:
    oracle, system, trials = problem.oracle, problem.oracle.system, Trials.of(problem, witnesses)
    actual = np.array(
        [oracle.known[v] if system.domains[v].continuous else None for v in oracle.variables], float
    )[:, None]
    numbers = ~np.isnan(trials.changes - actual)
    if system.shows_nearest:
        ranged = (
            numbers
            & np.array([v in problem.candidates and bool(system.range_of(v)) for v in oracle.variables])[
                :, None
            ]
        )
        # First together, so that the change is shared out, and then each as far as it can go alone.
        turns = [ranged & (ranged.cumsum(axis=0) == turn + 1) for turn in range(ranged.sum(axis=0).max())]
        for moving in [ranged & (ranged.sum(axis=0) > 1), *turns]:
            trials.changes = _first_to_cancel(trials, actual, moving, allowed=True)
    tips = _first_to_cancel(trials, actual, numbers, allowed=False)
    return [
        witness._replace(
            changes=trials.witness(column).changes,
            tipping=tuple(
                (oracle.variables[row], tips.item(row, column))
                for row in np.flatnonzero(numbers[:, column]).tolist()
            ),
        )
        for column, witness in enumerate(witnesses)
    ]


def _first_to_cancel(trials: Trials, actual: Array, moving: Array, *, allowed: bool) -> Array:
    """The changes at the first point that cancels, as the `moving` numbers go from `actual` to their own.

    Whole numbers stay whole. If `allowed`, all are tidy and within their ranges.
    """
    problem, oracle, changes = trials.problem, trials.problem.oracle, trials.changes.copy()
    columns, rows = np.flatnonzero(moving.any(axis=0)), np.flatnonzero(moving.any(axis=1))
    n_steps, n_draws = (
        _DEAR_STEPS if oracle.random or oracle.costly else _STEPS,
        _DRAWS if oracle.random else 1,
    )
    ends, moving = changes[:, columns, None], moving[:, columns, None]
    before, width = np.zeros((len(columns), 1)), 1.0
    for _ in range(_ZOOMS + (oracle.costly and not oracle.random) if len(columns) else 0):
        width /= n_steps
        shares = before + width * np.arange(1, n_steps + 1)
        points = np.where(
            moving & (shares < 1), actual[..., None] + shares * (ends - actual[..., None]), ends
        )
        for row in rows.tolist():
            span = oracle.system.range_of(oracle.variables[row])
            if span and (allowed or span.whole):
                tidy = np.where(
                    ends[row] > actual[row], span.rounded(points[row], True), span.rounded(points[row], False)
                )
                tidy = tidy.clip(span.low, span.high) if allowed else tidy
                short = moving[row] & (np.abs(tidy - actual[row]) < np.abs(ends[row] - actual[row]))
                points[row] = np.where(short, tidy, ends[row])
        line = replace(
            trials,
            changes=points.reshape(len(points), -1),
            held=trials.held[:, columns].repeat(n_steps, axis=1),
        )
        cancels = line.misses(n_draws).reshape(-1, n_steps) < problem.epsilon
        cancels[:, -1] = True  # It did in the round before.
        first = cancels.argmax(axis=1)
        changes[:, columns] = points[:, np.arange(len(columns)), first]
        before = before + width * first[:, None]
    return changes
