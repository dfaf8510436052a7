"""Decides AC2 and AC3 for one proposed cause."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pgmpy_actual.circuit.gates import NotEncodable
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.auto import AutoSearch, allowance, climb_holds
from pgmpy_actual.search.branch_and_bound import search as branch_and_bound
from pgmpy_actual.search.exact.search import (
    ExactSearch,
    inapplicable,
    smallest_part,
    takes_branch_and_bound,
    witness_changing,
)
from pgmpy_actual.search.exhaustive import Exhaustive
from pgmpy_actual.search.shared.completeness import is_complete
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.interventions import assignments
from pgmpy_actual.search.shared.problem import Assessment, Coverage, Problem, Search
from pgmpy_actual.search.shared.runner import run_search
from pgmpy_actual.twin.network import NotTabular
from pgmpy_actual.twin.tensors import TooLarge

_LEAST_TRIES_PER_VARIABLE = 4
_TRIES_PER_SAMPLED_START = 4


def assess(problem: Problem, search: Search, assessment: Assessment) -> None:
    """Fill in the assessment for the cause made of all the problem's candidates."""
    if isinstance(search, AutoSearch | ExactSearch):
        insists = isinstance(search, ExactSearch)
        try:
            if takes_branch_and_bound(problem):
                budget = math.inf if insists else branch_and_bound.default_budget(problem)
                branch_and_bound.assess(problem, assessment, budget)
            else:
                _assess_by_solver(problem, assessment)
            return
        except (NotEncodable, NotTabular, TooLarge) as reason:
            if insists or problem.oracle.bounds_only:
                raise inapplicable(problem, reason) from None
        except LimitReached as stop:
            if stop.limit is not Limit.BUDGET or problem.oracle.bounds_only:
                raise
    if assessment.ac2 is None:
        problem.prefers_exact = problem.report.exact = False
        _assess_by_trial(problem, search, assessment)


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


def _assess_by_solver(problem: Problem, assessment: Assessment) -> None:
    smallest = smallest_part(problem, problem.candidates)
    if smallest is None or len(smallest.changes) == len(problem.candidates):
        assessment.ac2, assessment.ac3, assessment.attempt = smallest is not None, True, smallest
        return
    assessment.ac3, assessment.smaller = False, smallest
    assessment.attempt = witness_changing(problem, problem.candidates)
    assessment.ac2 = assessment.attempt is not None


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
