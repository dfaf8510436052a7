"""The frame around every oracle-driven search: limits, the check of minimality, and the report."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pgmpy_actual.circuit.gates import NotEncodable
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.errors import EvidenceError, OptionError, listing
from pgmpy_actual.oracle.protocols import FIRST, FREE, HOLD
from pgmpy_actual.search.exact.search import smallest_part
from pgmpy_actual.search.exhaustive import verify_minimality
from pgmpy_actual.search.shared.completeness import is_complete, left_nothing_out
from pgmpy_actual.search.shared.findings import Findings, includes_any
from pgmpy_actual.search.shared.interventions import Space
from pgmpy_actual.search.shared.problem import Coverage, Problem, Witness

# Runs a search, and returns the limit that made it leave something out, or None if it left nothing out.
Strategy = Callable[[Findings], Limit | None]

_SHOWN_DOUBTS = 10
_SHOWN_FAILURES = 3


def check_baseline(space: Space) -> None:
    """Refuse a question whose outcome fails often enough by itself under fresh noise."""
    if not space.oracle.resamples:
        return
    ((p_outcome, _),) = space.judge.confirm(space.blank()).outcome_probabilities()
    if p_outcome < space.problem.epsilon:
        raise OptionError(
            "When the noise is drawn afresh (noise='resample', as in any stochastic black box), the outcome "
            f"recurs with probability {p_outcome:.3f} with no intervention at all. That is below "
            f"epsilon={space.problem.epsilon}, so anything would pass as a cause. Use noise='gumbel', or a "
            "smaller epsilon."
        )


def check_defaults(problem: Problem) -> None:
    """Whether a variable left its default cannot be told without the value that it had in each draw."""
    oracle = problem.oracle
    unknown = [oracle.system.domains[v].name for v in problem.goal.defaults if oracle.known[v] is None]
    if unknown and not oracle.holds_unknown:
        raise EvidenceError(
            f"defaults names {listing(unknown)}, but in a stochastic black box only an observed variable "
            "can be kept at its default. Add it to the evidence, or leave it out of defaults."
        )


def explore(problem: Problem, strategy: Strategy, coverage: Coverage, *, keep_changes: bool = False) -> None:
    check_defaults(problem)
    space = Space(problem)
    findings = Findings(space, keep_changes=keep_changes)
    report, oracle = problem.report, problem.oracle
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
        findings.pending.clear()
        findings.room = None  # What follows mostly replaces causes by smaller ones.
        if not keep_changes and not left_nothing_out(problem):
            _verify(findings)
        _collect_near_misses(findings)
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
        _certify(problem)


def _verify(findings: Findings) -> None:
    space = findings.space
    allowance = 500 if space.oracle.random else 4000 if space.oracle.costly else 5_000_000 // space.size
    verify_minimality(findings, allowance)
    before = set(findings.found)
    if space.holdable.any():
        _trade_changes_for_holds(findings)
    if findings.found.keys() != before:
        verify_minimality(findings, allowance)


def _trade_changes_for_holds(findings: Findings) -> None:
    """A change that only disarms a backup is not needed once all that stayed as it was is held."""
    space = findings.space
    tried: set[int] = set()
    while fresh := [
        rows for rows in findings.found if rows not in tried and not findings.proved_minimal(rows, ())
    ]:
        tried.update(fresh)
        batch = np.stack([findings.found[rows].column for rows in fresh], axis=1)
        holds = space.staying(batch) & space.holdable[:, None] & (batch == FREE)
        frozen = np.where(holds, HOLD, batch)
        origins, rows = (batch >= FIRST).T.nonzero()
        for part in space.slices(len(rows)):
            trials = space.extend(frozen, origins[part], rows[part], FREE)
            works = space.judge.clearly_cancels(trials)
            findings.offer(trials[:, works], np.zeros(works.sum()))
        findings.settle()


def _collect_near_misses(findings: Findings) -> None:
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
    verdicts = space.judge.confirm(batch)
    estimates = verdicts.outcome_probabilities()
    clear = verdicts.cancels & verdicts.settled  # after all, now that they had more draws
    findings.offer(batch[:, clear], verdicts.arms.mean[clear])
    findings.settle()
    order = np.argsort(verdicts.arms.mean, kind="stable")
    for position in order[~findings.covers(batch)[order]]:
        witness = space.witness(batch[:, position], False, *estimates[position])
        if verdicts.cancels[position] or not verdicts.settled[position]:
            report.unsettled.append(witness)
        elif not findings.reportable() and len(report.failures) < _SHOWN_FAILURES:
            report.failures.append(witness)


def _closest_failures(findings: Findings) -> list[Array]:
    space, goal = findings.space, findings.problem.goal
    if space.oracle.random:
        others = [find for rows, find in findings.nearest.items() if rows not in findings.doubts]
        others.sort(key=lambda find: (round(find.p * 20), np.count_nonzero(find.column)))
        return [find.column for find in others[: 2 * _SHOWN_FAILURES]]
    batch = next(space.single_batches(), None)
    if batch is None:
        return []
    # No probability tells these apart, so the nearest is the one whose effect travels furthest.
    arms = space.judge.estimate(batch, score=goal.distance if goal.graded else None).arms
    furthest = (space.moving(batch) * np.arange(space.size)[:, None]).max(axis=0)
    order = np.lexsort((-furthest, arms.score))
    return list(batch[:, order[arms.misses[order] > 0][:_SHOWN_FAILURES]].T)


def _publish(findings: Findings) -> None:
    problem, report = findings.problem, findings.problem.report
    doubts = findings.open_doubts()
    shown = sorted(findings.reportable(), key=int.bit_count)
    if len(shown) < len(findings.found):
        report.limit = report.limit or Limit.MAX_SIZE
    if len(shown) > (problem.max_causes or len(shown)):
        shown = shown[: problem.max_causes]
        report.limit = (
            report.limit if report.limit in (Limit.TIME_LIMIT, Limit.INTERRUPT) else Limit.MAX_CAUSES
        )
    report.has_doubts = bool(doubts)
    complete = is_complete(problem)
    report.causes = []
    for rows in shown:
        column, p, interval = findings.found[rows]
        minimal = complete or findings.proved_minimal(rows, doubts)
        report.causes.append(findings.space.witness(column, minimal, p, interval))


def _certify(problem: Problem) -> None:
    """Where trying every part was too much, let the solver decide AC3, if it applies."""
    report = problem.report
    if problem.oracle.random:
        return
    causes: list[Witness | None] = list(report.causes)
    try:
        for position, cause in enumerate(report.causes):
            if not cause.minimal:
                causes[position] = smallest_part(problem, cause.variables)
    except NotEncodable:
        pass
    finally:
        report.causes = list({cause.variables: cause for cause in causes if cause is not None}.values())


def show_nearest(problem: Problem) -> None:
    """Add the nearest misses to the report of an exact search that found no cause."""
    with suppress(LimitReached):
        _collect_near_misses(Findings(Space(problem)))
