"""Runs any search but an exact one, and finishes its report: the limits, minimality and the near misses."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pgmpy_actual.core.bitsets import includes_any
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.shared.completeness import is_complete, left_nothing_out
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.minimality import check_by_solver, check_by_trial
from pgmpy_actual.search.shared.preconditions import check_baseline, check_defaults
from pgmpy_actual.search.shared.problem import Coverage, Problem
from pgmpy_actual.search.tipping import scan_ranges

# Runs a search, and returns the limit that made it leave something out, or None if it left nothing out.
Strategy = Callable[[Findings], Limit | None]
_SHOWN_DOUBTS = 10
_SHOWN_FAILURES = 3
_PROBABILITY_GRADES = 20  # Failures within one grade are ranked by how little they force.


def run_search(
    problem: Problem, strategy: Strategy, coverage: Coverage, *, keep_changes: bool = False
) -> None:
    """Fill in `problem.report`. With `keep_changes`, a find may lose needless holds but no change."""
    check_defaults(problem)
    report, oracle = problem.report, problem.oracle
    scan_ranges(problem)
    space = InterventionSpace(problem)
    findings = Findings(space, keep_changes=keep_changes)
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
        witness = findings.space.witness(
            column, complete or findings.proved_minimal(rows, doubts), p, interval
        )
        # Some other value of a probed number might be enough by itself.
        unsure = report.probed & witness.variables and len(witness.changes) > report.complete_up_to + 1
        report.causes.append(witness._replace(minimal=False) if unsure else witness)


def collect_near_misses(findings: Findings) -> None:
    """Estimate the doubtful interventions afresh, and the closest ones if there is no cause."""
    space, report = findings.space, findings.problem.report
    doubts: list[int] = []
    for rows in sorted(findings.open_doubts(), key=int.bit_count):
        if rows in findings.doubts and not includes_any(rows, doubts):
            doubts.append(rows)
    doubts.sort(key=lambda rows: findings.doubts[rows].p)
    columns = [findings.doubts[rows].column for rows in doubts[:_SHOWN_DOUBTS]]
    if not findings.reportable():
        columns += _closest_failures(findings)
    if not columns:
        return
    batch = np.stack(columns, axis=1)
    estimates = space.judge.confirm(batch)
    probabilities = estimates.outcome_probabilities()
    clear = estimates.cancels & estimates.settled  # after all, now that they had more draws
    findings.offer(batch[:, clear], estimates.arms.mean[clear])
    findings.settle()
    order = np.argsort(estimates.arms.mean, kind="stable")
    for position in order[~findings.covers(batch)[order]]:
        witness = space.witness(batch[:, position], False, *probabilities[position])
        if estimates.cancels[position] or not estimates.settled[position]:
            report.unsettled.append(witness)
        elif not findings.reportable() and len(report.failures) < _SHOWN_FAILURES:
            report.failures.append(witness)


def _closest_failures(findings: Findings) -> list[Array]:
    space, goal = findings.space, findings.problem.goal
    if space.oracle.random:
        others = [find for rows, find in findings.nearest.items() if rows not in findings.doubts]
        others.sort(key=lambda find: (round(find.p * _PROBABILITY_GRADES), np.count_nonzero(find.column)))
        return [find.column for find in others[: 2 * _SHOWN_FAILURES]]
    batch = next(space.single_batches(), None)
    if batch is None:
        return []
    # No probability tells these apart, so the nearest is the one whose effect travels furthest.
    arms = space.judge.estimate(batch, score=goal.distance if goal.graded else None).arms
    furthest = (space.moving(batch) * np.arange(space.size)[:, None]).max(axis=0)
    order = np.lexsort((-furthest, arms.score))
    return list(batch[:, order[arms.misses[order] > 0][:_SHOWN_FAILURES]].T)
