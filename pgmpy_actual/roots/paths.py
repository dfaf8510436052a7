"""The path along which a variable's effect reached the outcome: the one whose edges pass on the most."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.mechanisms.categorical import Categorical
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.roots.normal import Normal

# An edge that passes nothing on is still a last resort.
_LEAST_GAIN = 1e-6


def next_steps(
    system: Network,
    relevant: Sequence[int],
    outcome: Sequence[int],
    normal: Mapping[int, Normal],
    draws: Draws,
) -> dict[int, int | None]:
    """For each variable, the child through which most of its effect went, or None at the outcome."""
    strengths = dict.fromkeys(outcome, 0.0)  # as logarithms
    steps: dict[int, int | None] = dict.fromkeys(outcome)
    for child in reversed(relevant):
        mechanism = system.mechanisms[child]
        for parent, gain in zip(mechanism.parents, _gains(mechanism, normal, draws), strict=True):
            strength = strengths[child] + float(np.log(max(gain, _LEAST_GAIN)))
            if parent not in outcome and strength > strengths.get(parent, -np.inf):
                strengths[parent], steps[parent] = strength, child
    return steps


def _gains(mechanism: Mechanism, normal: Mapping[int, Normal], draws: Draws) -> Sequence[float]:
    """How far the variable moves for each parent that alone moves towards normal, over how far that moved."""
    count = len(mechanism.parents)
    if not count:
        return []
    frame, moves = Frame(draws.actual, count, draws.size), []
    for position, parent in enumerate(mechanism.parents):
        codes = np.array(frame.column(parent), mechanism.domains[parent].dtype).reshape(count, -1)
        actual = codes[position].copy()
        codes[position] = _towards_normal(normal[parent], actual, draws)
        moves.append(_distance(normal[parent], codes[position], actual).mean())
        frame.set_codes(parent, codes.reshape(-1))
    mechanism.respond(frame, draws)
    after = frame.column(mechanism.variable).reshape(count, -1)
    effects = _distance(normal[mechanism.variable], after, draws.actual[mechanism.variable]).mean(axis=1)
    return (effects / np.maximum(moves, _LEAST_GAIN)).tolist()


def _towards_normal(normal: Normal, actual: Array, draws: Draws) -> Array:
    if normal.chances is None:
        return np.where(np.abs(actual - normal.centre) > normal.scale, normal.centre, actual + normal.scale)
    others = (normal.chances + _LEAST_GAIN) * (np.arange(len(normal.chances)) != actual[:, None])
    others[others.sum(axis=1) == 0] = 1.0  # It has only one state.
    return Categorical(others).quantile(np.arange(draws.size), draws.rng.random(draws.size))


def _distance(normal: Normal, codes: Array, actual: Array) -> Array:
    if normal.chances is not None:
        return (codes != actual).astype(float)
    return np.abs(codes - actual) / (normal.scale if normal.scale else 1.0)
