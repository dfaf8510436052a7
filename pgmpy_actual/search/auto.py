"""The default where no exact search applies: as exhaustive as is cheap, and then the approximate ones."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.evaluation.arms import Arms
from pgmpy_actual.oracle.protocols import HOLD
from pgmpy_actual.search.beam import BeamSearch, run_beam
from pgmpy_actual.search.descent import descend
from pgmpy_actual.search.exhaustive import Exhaustive
from pgmpy_actual.search.isi import Tracer
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.heuristics import Ranking
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search
from pgmpy_actual.search.shared.runner import run_search

_BEAM_SIZE = 32
_BEAM_STEPS = 4

# How many interventions the exhaustive stage can afford. A costly oracle calls a user's function.
_AFFORDABLE_RANDOM = 20_000
_AFFORDABLE_RANDOM_COSTLY = 1000
_AFFORDABLE_COSTLY = 5000
_AFFORDABLE_DETERMINISTIC = 2**21
_AFFORDABLE_CELLS = 50_000_000  # interventions times variables
# A space that looks affordable may overrun this many times; one that does not gets only a fraction.
_OVERRUN = 4
_FRACTION_IF_TOO_LARGE = 8

_CLIMBING_DRAWS = 128
_CLIMBING_STEPS = 5
_LEAST_GAIN_OF_A_HOLD = 0.02

# Rounds without a new cause after which the descent gives up.
_PATIENCE_RANDOM = 20
_PATIENCE_DETERMINISTIC = 100


class AutoSearch(Search):
    """What `search="auto"` runs."""

    _tries_engines = True

    def _run(self, problem: Problem) -> None:
        run_search(problem, _strategy, Coverage.EXHAUSTIVE)


def allowance(space: InterventionSpace) -> float:
    """How many interventions to try exhaustively: all, if they are few enough, else a share of that many."""
    oracle = space.oracle
    if oracle.random:
        affordable = _AFFORDABLE_RANDOM_COSTLY if oracle.costly else _AFFORDABLE_RANDOM
    elif oracle.costly:
        affordable = _AFFORDABLE_COSTLY
    else:
        affordable = min(_AFFORDABLE_DETERMINISTIC, _AFFORDABLE_CELLS // space.size)
    settings = np.bincount(space.singles[0], minlength=space.size) + 1
    # Without a graph, most variables are usually inputs that a hold does nothing to.
    if space.parents is not None or oracle.random:
        settings += space.holdable
    if np.log(settings).sum() <= math.log(affordable):
        return _OVERRUN * affordable
    return affordable // _FRACTION_IF_TOO_LARGE


def _strategy(findings: Findings) -> Limit | None:
    """Try everything that is affordable; if that is not all, go on with the approximate searches."""
    space, searches = findings.space, findings.problem.report.searches
    oracle = space.oracle
    searches.append("exhaustive")
    exhaustive = Exhaustive(findings, allowance(space))
    exhaustive.run()
    if exhaustive.limit != Limit.BUDGET:
        return exhaustive.limit
    if oracle.random and not oracle.costly:
        for batch in space.single_batches():
            climb_holds(findings, batch)
    if space.parents is not None and space.holdable.any():
        searches.append("isi")
        Tracer(findings, _BEAM_SIZE, Ranking(None, findings.problem)).from_outcome()
        findings.settle()
    if space.parents is not None and not oracle.costly:
        searches.append("beam")
        run_beam(findings, _BEAM_SIZE, BeamSearch(max_steps=_BEAM_STEPS))
    if not oracle.random or oracle.costly or not findings.found:
        searches.append("descent")
        descend(findings, _PATIENCE_RANDOM if oracle.random else _PATIENCE_DETERMINISTIC)
    return Limit.BUDGET


def climb_holds(findings: Findings, batch: Array) -> None:
    """Keep adding to each column the hold that lowers the outcome's probability most."""
    space = findings.space
    for _ in range(_CLIMBING_STEPS):
        batch = batch[:, ~findings.covers(batch)]
        origins, rows = space.useful_holds(batch).T.nonzero()
        if not len(rows) or len(rows) > space.chunk:
            break
        trials = space.extend(batch, origins, rows, HOLD)
        arms = Arms(space.oracle, space.problem.goal, np.concatenate([batch, trials], axis=1))
        arms.pull(None, _CLIMBING_DRAWS)
        before, after = np.split(arms.mean, [batch.shape[1]])
        order = np.lexsort((after, origins))
        best = order[np.unique(origins[order], return_index=True)[1]]
        helps = after[best] < before[origins[best]] - _LEAST_GAIN_OF_A_HOLD
        batch = trials[:, best[helps]]
        findings.offer(batch, space.judge.estimate(batch).arms.mean)
        findings.settle()
