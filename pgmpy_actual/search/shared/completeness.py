"""The one place that decides whether a list of causes is complete.

A search only reports how it went through the interventions, and what made it leave any out.
"""

from __future__ import annotations

from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.shared.problem import Coverage, Problem


def is_complete(problem: Problem) -> bool:
    """Whether it is proved that the problem has no cause but those in its report."""
    return left_nothing_out(problem) and stopped_by(problem) is None


def stopped_by(problem: Problem) -> Limit | None:
    """The limit that stands between the report and a proof. A search that proves nothing may have none."""
    report = problem.report
    if report.thin and report.limit is None:
        return Limit.DATA
    # A number that is a cause by itself is part of no other, so the rest of its range does not matter.
    alone = {cause.changes[0][0] for cause in report.causes if len(cause.changes) == 1}
    if report.probed - alone and report.limit is None:
        return Limit.PROBING
    # Weighted draws have no error guarantee, so nothing is ruled out by them.
    undecided = report.has_doubts or problem.oracle.effective_size is not None
    if undecided and left_nothing_out(problem):
        return Limit.MAX_SAMPLES
    return report.limit


def left_nothing_out(problem: Problem) -> bool:
    """Whether the search met no limit, and its way of searching misses no cause on this model."""
    report, oracle = problem.report, problem.oracle
    if report.limit is not None or report.coverage is None:
        return False
    if report.coverage is Coverage.BEAM:
        # Its verdicts on a random model only steer it, and have no share of the error rate.
        return not oracle.random
    if report.coverage is Coverage.ISI:
        # A frontier of finitely many values cannot stand for a continuous or a random one.
        continuous = any(oracle.system.domains[variable].continuous for variable in oracle.variables)
        return not oracle.random and not continuous
    return True
