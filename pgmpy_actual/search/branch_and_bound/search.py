"""The ways into the branch-and-bound search, and what it may spend when it is the default."""

from __future__ import annotations

import math
from dataclasses import replace

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.branch_and_bound.listing import Listing, witnesses_of
from pgmpy_actual.search.branch_and_bound.nearest import best_changing_all, report_nearest
from pgmpy_actual.search.branch_and_bound.task import Task
from pgmpy_actual.search.shared.problem import Assessment, Problem

# Work is counted in cells, of which one core fills some 400 million a second.
_LEAST_BUDGET = 200_000_000
_MOST_BUDGET = 1_600_000_000
_BUDGET_PER_SAMPLED_CELL = 50_000


def default_budget(problem: Problem) -> int:
    """About what sampling would spend on the same question."""
    domains = problem.oracle.system.domains
    single_changes = sum(domains[variable].size - 1 for variable in problem.candidates)
    work = int(_BUDGET_PER_SAMPLED_CELL * single_changes * problem.oracle.cells_per_world)
    return min(max(work, _LEAST_BUDGET), _MOST_BUDGET)


def list_causes(problem: Problem, budget: float = math.inf) -> None:
    """Fill in the report.

    `NotTabular` leaves it empty. `TooLarge`, like a deadline, leaves it with the causes proved so far.
    """
    report, task = problem.report, Task(problem, budget)
    report.searches.append("exact")
    report.exact = True
    try:
        Listing(task).run()
    except LimitReached as stop:
        if stop.limit is Limit.TIME_LIMIT:
            raise
        report.limit = stop.limit
    if not report.causes and report.limit is not Limit.BUDGET:
        report_nearest(task, singles_only=report.limit is not None)


def assess(problem: Problem, assessment: Assessment, budget: float = math.inf) -> None:
    """Fill in the assessment for the cause made of all the problem's candidates."""
    parts = replace(problem, max_causes=1)
    task = Task(parts, budget)
    problem.report.exact, problem.planner = True, task.planner
    try:
        Listing(task).run(proves_last=False)
    except LimitReached as stop:
        if stop.limit is not Limit.MAX_CAUSES:
            raise
    smallest = parts.report.causes[0] if parts.report.causes else None
    if smallest is not None and len(smallest.changes) == len(problem.candidates):
        assessment.ac2, assessment.ac3, assessment.attempt = True, True, smallest
        return
    assessment.ac3, assessment.smaller = smallest is None, smallest
    if task.candidates != as_bits(problem.candidates):  # One of them has no other state.
        assessment.ac2 = False
        return
    witness = None if smallest is None else next(witnesses_of(task, [task.candidates]), None)
    assessment.ac2 = witness is not None
    assessment.attempt = task.witness(best_changing_all(task) if witness is None else witness, minimal=False)
