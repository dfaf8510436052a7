"""The exact search, and its part for deterministic discrete models: every cause, proved, smallest first.

Deciding whether a cause exists is NP-hard, so no bound on the time holds; `time_limit` does.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from pgmpy_actual.circuit.gates import NotEncodable
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.errors import OptionError
from pgmpy_actual.search.branch_and_bound.search import list_causes
from pgmpy_actual.search.exact.cause_lists import CauseList
from pgmpy_actual.search.exact.correction_sets import CauseSolver, ExactTask
from pgmpy_actual.search.exact.decompose import Decomposition
from pgmpy_actual.search.exact.definitions import SufficiencySolver
from pgmpy_actual.search.exact.sufficient import sufficient_sets
from pgmpy_actual.search.shared.costs import Costs
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search, Witness
from pgmpy_actual.twin.network import NotTabular
from pgmpy_actual.twin.tensors import TooLarge

EXACT_ONLY = ("original", "updated")


@dataclass(frozen=True)
class ExactSearch(Search):
    """A search that lists every cause, smallest first, and proves the list complete.

    It applies when no relevant variable is continuous, and every equation is a table, an expression or a
    function small enough to tabulate. A deterministic model goes to a SAT solver. A random or partly
    observed one is searched by branch and bound with exact probabilities, provided that its tables fit in
    memory and `evaluator` is left at "auto".

    The default search uses it wherever it applies, but on a random model only for a few seconds. Pass it
    as `search=` to let it run to the end, and to make any other case an `OptionError`. It has no options.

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
        search_exactly(problem)


def search_exactly(problem: Problem, budget: float = math.inf) -> None:
    """Fill in the report without any sampling, or raise an `OptionError`."""
    try:
        if takes_branch_and_bound(problem):
            list_causes(problem, budget)
        else:
            find_causes(problem)
    except (NotEncodable, NotTabular) as reason:
        raise inapplicable(problem, reason) from None
    except TooLarge as reason:
        if not problem.report.causes:
            raise inapplicable(problem, reason) from None
        problem.report.limit = Limit.BUDGET


def takes_branch_and_bound(problem: Problem) -> bool:
    """Whether the exact search for this problem is that for random models, and not the SAT solver."""
    return problem.oracle.random and problem.prefers_exact and problem.definition not in EXACT_ONLY


def inapplicable(problem: Problem, reason: Exception) -> OptionError:
    if problem.definition in EXACT_ONLY:
        return OptionError(
            f"definition={problem.definition!r} needs a deterministic discrete model with known equations, "
            f"but {reason}. Use definition='modified' or 'but-for'."
        )
    if problem.oracle.bounds_only:
        return OptionError(f"noise='any' needs the exact search, but {reason}. Use noise='gumbel'.")
    if problem.oracle.random and not problem.prefers_exact:
        return OptionError(
            f"search='exact' does not sample, but an evaluator was named and {reason}. Use "
            "evaluator='auto', or search='auto'."
        )
    return OptionError(
        f"search='exact' needs a discrete model with known equations or tables, but {reason}. "
        "Use search='auto'."
    )


class _Posed:
    """A problem in the terms of its circuit, with some variables as the candidates."""

    def __init__(self, problem: Problem, candidates: Collection[int]) -> None:
        oracle, goal = problem.oracle, problem.goal
        logic = oracle.logic()
        self.problem = problem
        self.candidates = set(candidates)
        holdable = range(0 if problem.definition == "but-for" else len(oracle.known))
        self.task = ExactTask(logic, oracle.known, self.candidates, holdable, oracle.clock)
        # A root that is no candidate cannot move, unless the definition lets a contingency move it.
        fixed = {v for v in goal.defaults if not logic.mechanisms[v].parents and v not in self.candidates}
        if problem.definition in EXACT_ONLY:
            fixed = set()
        self.goal = logic.condition(goal.term(oracle.known, oracle.system.domains, fixed))

    def cause_solver(self) -> CauseSolver:
        if self.problem.definition not in EXACT_ONLY:
            return CauseSolver(self.task, self.goal)
        outcome = self.task.logic.condition(self.problem.goal.outcome)
        return SufficiencySolver(self.task, self.goal, outcome, self.problem.definition == "updated")

    def cause_list(self) -> CauseList:
        if self.problem.definition in EXACT_ONLY:
            return CauseList(lambda: self.cause_solver().causes())
        return Decomposition(self.task).cause_list(self.goal)


def find_causes(problem: Problem) -> None:
    """Fill in the report, or raise `NotEncodable` and leave it empty."""
    report, posed = problem.report, _Posed(problem, problem.candidates)
    task = posed.task
    task.allowance.max_size = math.inf if problem.max_size is None else problem.max_size
    report.searches.append("exact")
    try:
        cause_list = posed.cause_list()
        for size, changes, held in cause_list:
            if size > task.allowance.max_size:
                task.allowance.left_out = Limit.MAX_SIZE
                break
            report.causes.append(Witness(changes, held, True))
            report.complete_up_to = size - 1
            if len(report.causes) == problem.max_causes:
                # Ask only whether another cause exists; its size could be hard to find.
                task.allowance.max_size = 0
                if cause_list.get(len(report.causes)) is not None or task.allowance.left_out:
                    task.allowance.left_out = Limit.MAX_CAUSES
                break
            task.clock.check()
    except NotEncodable:
        report.causes.clear()
        report.complete_up_to = 0
        report.searches.pop()
        raise
    report.limit = task.allowance.left_out
    if report.limit is Limit.MAX_SIZE and problem.max_size is not None:
        report.complete_up_to = problem.max_size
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
    """Bounds on each candidate's cost, and the limit that kept them apart."""
    posed = _Posed(problem, problem.candidates)
    task, allowance = posed.task, posed.task.allowance
    try:
        cause_list = posed.cause_list()
    except LimitReached as stop:
        return Costs().bounded(task.candidates, 1), stop.limit
    most = math.inf if problem.max_causes is None else problem.max_causes
    if problem.max_size is None:
        return cause_list.costs(task, most), allowance.left_out
    allowance.max_size = problem.max_size
    return cause_list.listed_costs(task, most, task.candidates), allowance.left_out


def find_sufficient_causes(
    problem: Problem, allowed: Collection[int], found: list[list[int]]
) -> Limit | None:
    """Fill in `found`, smallest first, and return the limit that left any out."""
    posed = _Posed(problem, problem.candidates)
    allowance = posed.task.allowance
    allowance.max_size = math.inf if problem.max_size is None else problem.max_size
    for facts in sufficient_sets(posed.task, -posed.goal, allowed):
        if len(found) == problem.max_causes:
            return Limit.MAX_CAUSES
        if len(facts) > allowance.max_size:
            return Limit.MAX_SIZE
        found.append(sorted(facts))
        problem.oracle.clock.check()
    return allowance.left_out
