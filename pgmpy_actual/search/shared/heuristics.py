"""Scores that say which worlds a beam should keep. Lower is better."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Frame, unpack
from pgmpy_actual.errors import OptionError, SimulationError, check_choice, listing
from pgmpy_actual.evaluation.arms import BeamRequest, Score
from pgmpy_actual.search.shared.problem import Problem

Heuristic = str | Callable[[Any], Any] | None

_CELLS_AT_ONCE = 2**19  # So many stay in the cache.


def _count_bits(words: list[Array], lanes: int) -> Array:
    counts: Array = np.zeros(lanes, np.uint8 if len(words) < 256 else np.int32)
    step = max(1, _CELLS_AT_ONCE // max(1, lanes))
    for start in range(0, len(words), step):
        counts += unpack(np.array(words[start : start + step]), lanes).sum(axis=0, dtype=counts.dtype)
    return counts.astype(float)


def _ones(problem: Problem, frame: Frame) -> Array:
    domains = problem.oracle.system.domains
    words, rest = [], 0.0
    for variable in problem.relevant:
        domain = domains[variable]
        if variable in frame.packed and domain.states == (0, 1):
            words.append(frame.packed[variable])
        else:
            codes = frame.codes(variable)
            rest = rest + (codes if domain.continuous else domain.magnitudes.take(codes))
    return _count_bits(words, frame.lanes) + rest


def _changes(problem: Problem, frame: Frame) -> Array:
    words, rest = [], 0
    for variable in frame.moved.intersection(problem.relevant):
        actual = frame.actual[variable]
        if variable in frame.packed and isinstance(actual, int):
            words.append(~frame.packed[variable] if actual else frame.packed[variable])
        elif actual is not None:
            rest = rest + (frame.codes(variable) != frame.spread(actual))
    return _count_bits(words, frame.lanes) + rest


_NAMED: dict[str, Callable[[Problem, Frame], Array]] = {
    "fewest_ones": _ones,
    "most_ones": lambda problem, frame: -_ones(problem, frame),
    "fewest_changes": _changes,
    "most_changes": lambda problem, frame: -_changes(problem, frame),
    "random": lambda problem, frame: problem.oracle.rng.random(frame.lanes),
    "constant": lambda problem, frame: np.zeros(frame.lanes),
}


def check_heuristic(heuristic: Heuristic) -> None:
    if heuristic is not None and not callable(heuristic):
        check_choice(
            "heuristic", heuristic, _NAMED, ", None, or a function that scores a DataFrame of worlds"
        )


def score_function(heuristic: Heuristic, problem: Problem) -> Score:
    if heuristic is None:
        return problem.goal.distance if problem.goal.graded else score_function("fewest_ones", problem)
    if isinstance(heuristic, str):
        return lambda frame: _NAMED[heuristic](problem, frame)

    def custom(frame: Frame) -> Array:
        assert problem.decode is not None
        worlds = problem.decode(frame)
        try:
            returned = np.asarray(heuristic(worlds))
        except Exception as error:
            raise SimulationError(
                f"heuristic raised {error!r} on a DataFrame of {frame.lanes} worlds, whose columns are "
                f"{listing(worlds.columns)}."
            ) from error
        if returned.shape != (frame.lanes,) or returned.dtype.kind not in "biuf" or np.isnan(returned).any():
            raise OptionError(
                f"heuristic must return one number, not NaN, for each of the {frame.lanes} worlds it is "
                f"given; it returned {returned.dtype} values of shape {returned.shape}."
            )
        return returned.astype(float)

    return custom


class Ranking:
    """Orders interventions by a heuristic; without one, by the outcome's probability first."""

    def __init__(self, heuristic: Heuristic, problem: Problem) -> None:
        self.judge = problem.judge
        self.score = score_function(heuristic, problem)
        self.by_probability = heuristic is None and problem.oracle.random

    def assess(self, batch: Array, beam_size: int) -> tuple[Array, Array]:
        """Each column's estimated chance of being no witness, and its score."""
        arms = self.judge.estimate(
            batch, score=self.score, beam=BeamRequest(beam_size, self.by_probability)
        ).arms
        return arms.mean, arms.score

    def best(self, p: Array, score: Array, count: int) -> Array:
        """The positions of the best `count`, best first."""
        first = p if self.by_probability else score
        shortlist = np.arange(len(p))
        if len(p) > count:
            shortlist = np.flatnonzero(first <= np.partition(first, count)[count])
        return shortlist[np.lexsort((p[shortlist], score[shortlist], first[shortlist]))][:count]
