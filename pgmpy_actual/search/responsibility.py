"""Responsibility in one world, and its average over draws (Chockler and Halpern 2004)."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from pgmpy_actual.core.domain import Code
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.oracle.protocols import Oracle
from pgmpy_actual.search.dispatch import exactly_or_by_trial, record_causes
from pgmpy_actual.search.shared.completeness import is_complete, stopped_by
from pgmpy_actual.search.shared.costs import Costs
from pgmpy_actual.search.shared.engine import Engine
from pgmpy_actual.search.shared.problem import Problem, Search

Fact = tuple[int, Code]  # the code is None for a continuous value that differs from draw to draw
Degree = tuple[Fact, float, float]  # the responsibility that was shown, and the most that it can be


@dataclass
class Tally:
    """For each fact, in how many worlds it had each degree of responsibility."""

    degrees: dict[Fact, Counter[float]] = field(default_factory=lambda: defaultdict(Counter))
    upper_bounds: dict[Fact, float] = field(default_factory=lambda: defaultdict(float))  # summed
    n_worlds: int = 0
    n_solved: int = 0
    cut_short: Counter[Limit] = field(default_factory=Counter)
    stopped_by: Limit | None = None

    def add(self, degrees: Iterable[Degree], limit: Limit | None) -> None:
        self.n_worlds += 1
        for fact, degree, upper_bound in degrees:
            self.upper_bounds[fact] += upper_bound
            self.degrees[fact][degree] += 1
        if limit is not None:
            self.cut_short[limit] += 1


def tally_worlds(problem: Problem, search: Search, n_worlds: int, tally: Tally) -> None:
    oracle = problem.oracle
    varying = {
        v for v in problem.candidates if oracle.known[v] is None and oracle.system.domains[v].continuous
    }
    solved: WeakKeyDictionary[Oracle, tuple[list[Degree], Limit | None]] = WeakKeyDictionary()
    for world in oracle.worlds(n_worlds):
        if world not in solved:
            kept = problem.goal.kept_defaults(world.known)
            own = replace(problem, oracle=world, candidates=[v for v in problem.candidates if v not in kept])
            costs, limit = _costs(own, search)
            if limit == Limit.TIME_LIMIT and tally.n_worlds:
                raise LimitReached(limit)
            solved[world] = (_degrees(problem.candidates, world, costs, varying), limit)
            tally.n_solved += 1
        tally.add(*solved[world])
        if tally.n_worlds < n_worlds:
            oracle.clock.check()


def _degrees(candidates: Iterable[int], world: Oracle, costs: Costs, varying: Container[int]) -> list[Degree]:
    return [
        (
            (v, None if v in varying else world.known[v]),
            1 / costs.found.get(v, math.inf),
            1 / costs.least.get(v, math.inf),
        )
        for v in candidates
    ]


def _costs(problem: Problem, search: Search) -> tuple[Costs, Limit | None]:
    report = problem.report

    def exactly(engine: Engine) -> tuple[Costs, Limit | None] | None:
        if (direct := engine.costs()) is None:
            record_causes(engine)
            report.causes = list(map(engine.with_fewest_holds, report.causes))
            report.smallest_contingencies = True
        return direct

    try:
        if direct := exactly_or_by_trial(problem, search, exactly, lambda: search._run(problem)):
            return direct
    except LimitReached as stop:
        report.limit = stop.limit
    costs = Costs()
    for cause in report.causes:
        costs.record(cause.variables, len(cause.changes) + len(cause.held))
    # Not every search finds each cause's smallest contingency.
    least = report.smallest_contingencies or not any(cause.held for cause in report.causes)
    if is_complete(problem) and least:
        return costs.settled(), None
    return costs.bounded(problem.candidates, 1), stopped_by(problem) or Limit.SEARCH
