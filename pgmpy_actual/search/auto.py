"""The default: the exact search where it applies, else as exhaustive as is cheap, and then the rest."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_actual.circuit.gates import NotEncodable
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.evaluation.arms import Arms
from pgmpy_actual.oracle.protocols import HOLD
from pgmpy_actual.search.beam import BeamSearch, run_beam
from pgmpy_actual.search.descent import descend
from pgmpy_actual.search.exact.search import find_causes
from pgmpy_actual.search.exhaustive import Exhaustive
from pgmpy_actual.search.isi import Tracer
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.heuristics import Ranking
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search
from pgmpy_actual.search.shared.runner import run_search

_BEAM_SIZE = 32
_CLIMBING_DRAWS = 128
_CLIMBING_STEPS = 5


class AutoSearch(Search):
    def _run(self, problem: Problem) -> None:
        try:
            find_causes(problem)
        except NotEncodable:
            run_search(problem, _strategy, Coverage.EXHAUSTIVE)


def allowance(space: InterventionSpace) -> float:
    """How many interventions to try exhaustively: all, if they are few enough, else a share of that many."""
    oracle = space.oracle
    if oracle.random:
        affordable = 1000 if oracle.costly else 20_000
    else:
        affordable = 5000 if oracle.costly else min(2**21, 50_000_000 // space.size)
    settings = np.bincount(space.singles[0], minlength=space.size) + 1
    # Without a graph, most variables are usually inputs that a hold does nothing to.
    if space.parents is not None or oracle.random:
        settings += space.holdable
    return 4 * affordable if np.log(settings).sum() <= math.log(affordable) else affordable // 8


def _strategy(findings: Findings) -> Limit | None:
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
        run_beam(findings, _BEAM_SIZE, BeamSearch(max_steps=4))
    if not oracle.random or oracle.costly or not findings.found:
        searches.append("descent")
        descend(findings, patience=20 if oracle.random else 100)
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
        batch = trials[:, best[after[best] < before[origins[best]] - 0.02]]
        findings.offer(batch, space.judge.estimate(batch).arms.mean)
        findings.settle()
