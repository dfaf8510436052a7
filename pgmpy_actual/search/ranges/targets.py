"""What an estimator's scores must do for the goal to be met."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from pgmpy_actual.core.boxes import Scoring
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Frame, unpack
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.inequalities import Inequality
from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.search.shared.problem import Problem

# Scores this close are tied, and the first class wins. Votes that are exactly tied may not add up to be.
_TIE = 1e-10


class Target(NamedTuple):
    """One way to meet the goal. The scores times `weights` are *levels*, and lower ones never do worse."""

    weights: Array
    accepts: Callable[[Array], Array]  # the last axis is the level
    best_at_ends: bool  # whether a linear estimator meets it at the ends of the ranges, if anywhere


def targets_of(problem: Problem, goal: Goal, scoring: Scoring, output: int, n_scores: int) -> list[Target]:
    """`goal` names the output alone."""
    known, unit = problem.oracle.known, np.eye(n_scores)
    if scoring.link != "largest":
        ways = goal.inequalities(problem.oracle.system.parents)
        return [_for_numbers(way, scoring, output, unit) for way in ways]
    frame = Frame(known, n_scores)
    frame.set_codes(output, np.arange(n_scores, dtype=problem.oracle.system.domains[output].dtype))
    (wanted,) = (unpack(goal.missed(frame), n_scores) == 0).nonzero()

    def beats(winner: int, losers: list[int]) -> Target:
        bars = np.where(winner < np.array(losers), _TIE, -_TIE)
        weights = unit[:, losers] - unit[:, [winner]]
        return Target(weights, lambda own: np.logical_and.reduce(own < bars, axis=-1), len(losers) == 1)

    # An unwanted class cannot win once one wanted class beats them all.
    unwanted = [code for code in range(n_scores) if code not in wanted]
    return [beats(code, unwanted) for code in wanted.tolist()]


def _for_numbers(way: list[Inequality], scoring: Scoring, output: int, unit: Array) -> Target:
    own, signs = unit[:, [scoring.column]], [np.sign(bar.weights.get(output, 0.0)) for bar in way]
    if not all(signs):
        raise Inapplicable("the outcome does not depend on the estimator's output")
    # The output rises with each of these sums of the scores.
    rivals = scoring.link == "softmax" and len(unit) > 1
    rising = own - np.delete(unit, scoring.column, axis=1) if rivals else own

    def accepts(levels: Array) -> Array:
        met = np.ones(levels.shape[:-1], bool)
        for bar, sign, part in zip(way, signs, np.split(levels, len(way), axis=-1), strict=True):
            sums = sign * part
            if scoring.link == "softmax":
                value = special.expit(-special.logsumexp(-sums, axis=-1))
            else:
                value = np.exp(sums[..., 0]) if scoring.link == "exp" else sums[..., 0]
            met &= bar.holds(bar.level({output: value}))
        return met

    # A class's probability is log-concave, so its least value is at a corner, but its greatest need not be.
    at_ends = len(way) == 1 and (rising.shape[1] == 1 or signs[0] > 0)
    return Target(np.hstack([sign * rising for sign in signs]), accepts, at_ends)
