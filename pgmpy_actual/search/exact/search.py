"""Every cause of a deterministic discrete model, proved, smallest first.

Deciding whether a cause exists is NP-hard, so no bound on the time holds; `time_limit` does.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from pgmpy_actual.circuit.gates import NotEncodable
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.errors import OptionError
from pgmpy_actual.search.exact.cause_lists import CauseList, Costs
from pgmpy_actual.search.exact.correction_sets import CauseSolver, ExactTask
from pgmpy_actual.search.exact.decompose import Decomposition
from pgmpy_actual.search.exact.definitions import MAX_VARIABLES, SufficiencySolver
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search, Witness

EXACT_ONLY = ("original", "updated")


@dataclass(frozen=True)
class ExactSearch(Search):
    """A search that lists every cause, smallest first, and proves the list complete.

    It applies when nothing relevant is random, unobserved or continuous, and every equation is a table,
    an expression or a function small enough to tabulate. Each cause comes with a smallest contingency.
    The default search uses it wherever it applies; passing it as `search=` makes any other case an
    `OptionError`. It has no options.

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, ExactSearch, examples
    >>> infer = ActualCauseInference(examples.forest_fire())
    >>> result = infer.query("Fire", {"Lightning": 1, "Match": 1}, search=ExactSearch())
    >>> result[0].cause, result.complete
    ({'Lightning': 1, 'Match': 1}, True)

    References
    ----------
    Halpern, "Actual Causality", MIT Press, 2016, section 2.2.
    """

    def _run(self, problem: Problem) -> None:
        try:
            find_causes(problem)
        except NotEncodable as reason:
            raise inapplicable(problem, reason) from None


def inapplicable(problem: Problem, reason: NotEncodable) -> OptionError:
    option, remedy = "search='exact'", "search='auto'"
    if problem.definition in EXACT_ONLY:
        option, remedy = f"definition={problem.definition!r}", "definition='modified' or 'but-for'"
    return OptionError(
        f"{option} needs a deterministic discrete model with known equations, but {reason}. Use {remedy}."
    )


class _Posed:
    """A problem in the terms of its circuit, with some variables as the candidates."""

    def __init__(self, problem: Problem, candidates: Collection[int]) -> None:
        oracle, goal = problem.oracle, problem.goal
        logic = oracle.logic()
        self.problem = problem
        self.candidates = set(candidates)
        self.task = ExactTask(
            logic, oracle.known, self.candidates, problem.definition != "but-for", oracle.clock
        )
        # A root that is no candidate cannot move, unless the definition lets a contingency move it.
        fixed = {v for v in goal.defaults if not logic.mechanisms[v].parents and v not in self.candidates}
        if problem.definition in EXACT_ONLY:
            fixed = set()
            count = len(set(problem.relevant) - set(goal.outcome.variables))
            if count > MAX_VARIABLES:
                raise OptionError(
                    f"definition={problem.definition!r} handles up to {MAX_VARIABLES} variables that can "
                    f"influence the outcome; this question has {count}. Use definition='modified'."
                )
        self.goal = logic.condition(goal.term(oracle.known, oracle.system.domains, fixed))

    def cause_solver(self) -> CauseSolver:
        if self.problem.definition not in EXACT_ONLY:
            return CauseSolver(self.task, self.goal)
        outcome = self.task.logic.condition(self.problem.goal.outcome)
        return SufficiencySolver(self.task, self.goal, outcome, self.problem.definition == "updated")

    def cause_list(self) -> CauseList:
        if self.problem.definition in EXACT_ONLY:
            return CauseList(lambda: self.cause_solver().causes())
        return Decomposition(self.task, self.candidates).cause_list(self.goal)


def find_causes(problem: Problem) -> None:
    """Fill in the report, or raise `NotEncodable` and leave it empty."""
    report, posed = problem.report, _Posed(problem, problem.candidates)
    task = posed.task
    task.max_size = math.inf if problem.max_size is None else problem.max_size
    report.searches.append("exact")
    try:
        cause_list = posed.cause_list()
        for size, changes, held in cause_list:
            if size > task.max_size:
                task.left_out = Limit.MAX_SIZE
                break
            report.causes.append(Witness(changes, held, True))
            if len(report.causes) == problem.max_causes:
                # Ask only whether another cause exists; its size could be hard to find.
                task.max_size = 0
                if cause_list.get(len(report.causes)) is not None or task.left_out:
                    task.left_out = Limit.MAX_CAUSES
                break
            task.clock.check()
    except NotEncodable:
        report.causes.clear()
        report.searches.pop()
        raise
    report.limit = task.left_out
    report.coverage = Coverage.EXACT


def smallest_part(problem: Problem, variables: Collection[int]) -> Witness | None:
    """A smallest cause among some variables."""
    listed = _Posed(problem, variables).cause_list().get(0)
    return None if listed is None else Witness(listed[1], listed[2], True)


def witness_changing(problem: Problem, variables: Collection[int]) -> Witness | None:
    """A witness of AC2 that changes every one of the variables, whether or not all are needed."""
    oracle = problem.oracle
    cause_solver = _Posed(problem, variables).cause_solver()
    listed = cause_solver.witness(sorted(variables))
    if listed is None or any(oracle.system.domains[variable].size == 1 for variable in variables):
        return None
    # A variable that no equation on the way reads can take any other state.
    idle = tuple((v, int(oracle.known[v] == 0)) for v in variables if v not in cause_solver.changed)
    return Witness(listed[1] + idle, listed[2], False)


def least_costs(problem: Problem) -> tuple[Costs, Limit | None]:
    """Each variable's least |cause| + |contingency|, and the limit that may have hidden a lesser one."""
    posed = _Posed(problem, problem.candidates)
    cause_list, task = posed.cause_list(), posed.task
    most = math.inf if problem.max_causes is None else problem.max_causes
    if problem.max_size is None:
        return cause_list.costs(task, most), task.left_out
    task.max_size = problem.max_size
    return CauseList.costs(cause_list, task, most), task.left_out
