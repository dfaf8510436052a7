"""The interventions worth showing although they are no causes: the doubtful ones, and the closest."""

from __future__ import annotations

import numpy as np

from pgmpy_actual.core.bitsets import includes_any
from pgmpy_actual.core.domain import Array
from pgmpy_actual.search.shared.findings import Findings

_SHOWN_DOUBTS = 10
_SHOWN_FAILURES = 3
_PROBABILITY_GRADES = 20  # Failures within one grade are ranked by how little they force.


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
