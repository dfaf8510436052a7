"""Decides AC2 and AC3 for one proposed cause."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.auto import allowance, climb_holds
from pgmpy_actual.search.dispatch import exactly_or_by_trial
from pgmpy_actual.search.exhaustive import Exhaustive
from pgmpy_actual.search.shared.completeness import is_complete
from pgmpy_actual.search.shared.engine import Engine
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.interventions import assignments
from pgmpy_actual.search.shared.problem import Assessment, Coverage, Problem, Search, Witness
from pgmpy_actual.search.shared.runner import run_search

_LEAST_TRIES_PER_VARIABLE = 4
_TRIES_PER_SAMPLED_START = 4


def assess(problem: Problem, search: Search, assessment: Assessment) -> None:
    """Fill in the assessment for the cause made of all the problem's candidates."""

    def exactly(engine: Engine) -> None:
        problem.report.exact = problem.oracle.random
        smallest = next((found for found in engine.causes() if isinstance(found, Witness)), None)
        if smallest is not None and len(smallest.changes) == len(problem.candidates):
            assessment.ac2, assessment.ac3, assessment.attempt = True, True, smallest
            return
        assessment.ac3, assessment.smaller = smallest is None, smallest
        if smallest is None:
            assessment.ac2 = False
        assessment.attempt, assessment.ac2 = engine.change_all(smallest is not None)

    def by_trial() -> None:
        if assessment.ac2 is None:
            problem.report.exact = False
            _assess_by_trial(problem, search, assessment)

    exactly_or_by_trial(problem, search, exactly, by_trial)


def _assess_by_trial(problem: Problem, search: Search, assessment: Assessment) -> None:
    size = len(problem.candidates)
    if assessment.ac3 is None and size > 1:
        parts = replace(problem, max_causes=1)
        parts.judge = problem.judge
        search._run(parts)
        first = min(parts.report.causes, key=lambda cause: len(cause.changes), default=None)
        if first is not None and len(first.changes) == size:
            assessment.ac2, assessment.ac3, assessment.attempt = True, first.minimal or None, first
            return
        assessment.smaller = first
        if first is not None:
            assessment.ac3 = False
        elif is_complete(parts):
            assessment.ac3 = True
    elif size == 1:
        assessment.ac3 = True
    run_search(problem, _try_contingencies, Coverage.EXHAUSTIVE, keep_changes=True)
    report = problem.report
    if report.causes or is_complete(problem):
        assessment.ac2 = bool(report.causes)
    whole = [w for w in (*report.causes, *report.unsettled, *report.failures) if len(w.changes) == size]
    assessment.attempt = whole[0]._replace(minimal=bool(assessment.ac2 and assessment.ac3)) if whole else None


def _try_contingencies(findings: Findings) -> Limit | None:
    """Look for a contingency under which changing every candidate cancels the outcome."""
    space = findings.space
    rows = np.flatnonzero(space.candidate).tolist()
    options = [space.changes(row) for row in rows]
    exhaustive = Exhaustive(findings, max(allowance(space), _LEAST_TRIES_PER_VARIABLE * space.size))
    batches = assignments(space, rows, options, space.blank())
    if math.prod(map(len, options)) > exhaustive.allowance:
        sample = space.blank(int(exhaustive.allowance) // _TRIES_PER_SAMPLED_START)
        sample[rows] = [space.oracle.rng.choice(own, sample.shape[1]) for own in options]
        batches, exhaustive.limit = iter([sample]), Limit.BUDGET
    starts = list(batches)
    exhaustive.try_holds(starts)
    if exhaustive.limit and space.oracle.random:
        for batch in starts:
            climb_holds(findings, batch)
    return exhaustive.limit
