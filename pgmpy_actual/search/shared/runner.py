"""Runs any search but the exact one: it applies the limits, checks minimality and writes the report."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.shared.completeness import is_complete, left_nothing_out
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.minimality import check_by_solver, check_by_trial
from pgmpy_actual.search.shared.near_misses import collect_near_misses
from pgmpy_actual.search.shared.preconditions import check_baseline, check_defaults
from pgmpy_actual.search.shared.problem import Coverage, Problem

# Runs a search, and returns the limit that made it leave something out, or None if it left nothing out.
Strategy = Callable[[Findings], Limit | None]


def run_search(
    problem: Problem, strategy: Strategy, coverage: Coverage, *, keep_changes: bool = False
) -> None:
    """Fill in `problem.report`. With `keep_changes`, a find may lose needless holds but no change."""
    check_defaults(problem)
    space = InterventionSpace(problem)
    findings = Findings(space, keep_changes=keep_changes)
    report, oracle = problem.report, problem.oracle
    if report.exact:
        findings.adopt_report()
    try:
        check_baseline(space)
        try:
            report.limit = strategy(findings)
            findings.settle()
            report.coverage = coverage
        except LimitReached as stop:
            if stop.limit == Limit.TIME_LIMIT:
                raise
            report.limit = stop.limit
            if stop.limit == Limit.BUDGET:
                findings.settle()
        findings.pending.clear()
        findings.room = None  # What follows mostly replaces causes by smaller ones.
        if not keep_changes and not left_nothing_out(problem):
            check_by_trial(findings)
        collect_near_misses(findings)
    except (LimitReached, KeyboardInterrupt) as stop:
        report.limit = stop.limit if isinstance(stop, LimitReached) else Limit.INTERRUPT
        oracle.clock.allow_wrap_up()
        with suppress(LimitReached):
            findings.settle()
        if isinstance(stop, KeyboardInterrupt):
            raise
    finally:
        _publish(findings)
    if report.limit != Limit.TIME_LIMIT and not keep_changes:
        check_by_solver(problem)


def _publish(findings: Findings) -> None:
    problem, report = findings.problem, findings.problem.report
    doubts = findings.open_doubts()
    shown = sorted(findings.reportable(), key=int.bit_count)
    if report.limit is None and len(shown) < len(findings.found):
        report.limit = Limit.MAX_SIZE
    if problem.max_causes is not None and len(shown) > problem.max_causes:
        shown = shown[: problem.max_causes]
        if report.limit not in (Limit.TIME_LIMIT, Limit.INTERRUPT):
            report.limit = Limit.MAX_CAUSES
    report.has_doubts = bool(doubts)
    complete = is_complete(problem)
    report.causes = []
    for rows in shown:
        column, p, interval = findings.found[rows]
        minimal = complete or findings.proved_minimal(rows, doubts)
        report.causes.append(findings.space.witness(column, minimal, p, interval))
