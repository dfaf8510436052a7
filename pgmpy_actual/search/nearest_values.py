"""For an estimator's decision: which numbers are worth trying, and the nearest that flip it."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Codes
from pgmpy_actual.core.frame import Draws, Frame, unpack
from pgmpy_actual.core.limits import LimitReached
from pgmpy_actual.oracle.decision import Decision
from pgmpy_actual.search.shared.problem import Problem, Witness

_STEPS = 32
_ZOOMS = 2
_DIGITS = 3  # of the spread of the data, to which a number is given


def try_each_number_alone(problem: Problem) -> None:
    """Add to each input's alternatives the nearest of its quantiles that flips the outcome by itself.

    A decision may turn in a narrow band. Without this, a cause could be listed with a needless second fact.
    """
    system = problem.oracle.system
    if not isinstance(system, Decision):
        return
    numbers = [variable for variable in problem.candidates if variable in system.ranges]
    trials = [(v, value) for v in numbers for value in _scanned(system, v).tolist()]
    if not trials:
        return
    flips = _flips(problem, system, [dict([trial]) for trial in trials])
    nearest: dict[int, float] = {}
    for (variable, value), flipped in zip(trials, flips, strict=True):
        actual = problem.oracle.known[variable]
        if flipped and abs(value - actual) < abs(nearest.get(variable, math.inf) - actual):
            nearest[variable] = value
    _allow(system, nearest)


def bring_near(problem: Problem, witnesses: list[Witness]) -> list[Witness]:
    """The witnesses, with their numbers moved towards the actual ones for as long as they still cancel."""
    system = problem.oracle.system
    if not isinstance(system, Decision):
        return witnesses
    problem.oracle.clock.allow_at_least_a_wrap_up()
    worlds = [dict(witness.changes) for witness in witnesses]
    output = system.mechanisms[-1].variable
    numbers = [
        []
        if witness.held or output in witness.variables
        else sorted(witness.variables & system.ranges.keys())
        for witness in witnesses
    ]
    try:
        # First together, so that the change is shared out, and then each as far as it can go alone.
        _approach(problem, system, [(w, own) for w, own in zip(worlds, numbers, strict=True) if len(own) > 1])
        for turn in range(max(map(len, numbers), default=0)):
            moves = [(w, [own[turn]]) for w, own in zip(worlds, numbers, strict=True) if turn < len(own)]
            _approach(problem, system, moves)
    except LimitReached:
        pass  # Every world on the way is a witness too.
    for world in worlds:
        _allow(system, world)
    return [
        witness._replace(changes=tuple(world.items()))
        for witness, world in zip(witnesses, worlds, strict=True)
    ]


def _scanned(system: Decision, variable: int) -> Array:
    quantiles = system.ranges[variable].quantiles
    evenly = _rounded(system, variable, np.linspace(quantiles[0], quantiles[-1], len(quantiles)))
    return np.union1d(quantiles, evenly.clip(quantiles[0], quantiles[-1]))


def _rounded(system: Decision, variable: int, values: Array) -> Array:
    quantiles, whole = system.ranges[variable]
    spread = np.subtract(*np.quantile(quantiles, [0.75, 0.25])) or np.ptp(quantiles) or 1.0
    return values.round(0 if whole else _DIGITS - math.floor(math.log10(spread)))


def _approach(problem: Problem, system: Decision, moves: list[tuple[dict[int, Code], list[int]]]) -> None:
    """In each world, move some numbers to the first point that flips, on the line from the actual ones."""
    known = problem.oracle.known
    starts = [{variable: known[variable] for variable in numbers} for _, numbers in moves]
    for _ in range(_ZOOMS if moves else 0):
        problem.oracle.clock.check()
        lines = [_line(system, world, start) for (world, _), start in zip(moves, starts, strict=True)]
        flips = _flips(problem, system, [point for line in lines for point in line]).reshape(len(lines), -1)
        for (world, numbers), start, line, own in zip(moves, starts, lines, flips, strict=True):
            changed = [all(point[v] != known[v] for v in numbers) for point in line]
            first = int((own & changed).argmax())
            world.update(line[first])
            if first:
                start.update({variable: line[first - 1][variable] for variable in numbers})


def _line(system: Decision, end: Codes, start: Codes) -> list[dict[int, Code]]:
    """Worlds from just after the start up to the end itself."""
    values = {}
    for variable, value in start.items():
        between = _rounded(system, variable, np.linspace(value, end[variable], _STEPS + 1)[1:-1])
        values[variable] = [*between.clip(*sorted([value, end[variable]])).tolist(), end[variable]]
    return [{**end, **{variable: own[step] for variable, own in values.items()}} for step in range(_STEPS)]


def _flips(problem: Problem, system: Decision, worlds: list[dict[int, Code]]) -> Array:
    known = problem.oracle.known
    frame = Frame(known, len(worlds))
    for variable in set[int]().union(*worlds):
        codes = [world.get(variable, known[variable]) for world in worlds]
        frame.set_codes(variable, np.array(codes, system.domains[variable].dtype))
    for _ in system.forward(problem.relevant, frame, Draws(known, 1, system.noise, problem.oracle.rng)):
        pass
    problem.oracle.calls += frame.lanes
    return ~unpack(problem.goal.missed(frame), frame.lanes).view(bool)


def _allow(system: Decision, values: Codes) -> None:
    for variable in values.keys() & system.ranges.keys():
        if values[variable] not in system.options(variable):
            system.alternatives[variable] = np.append(system.options(variable), values[variable])
