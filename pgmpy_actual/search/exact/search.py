"""`ExactSearch`, and the engine for deterministic discrete models: every cause, proved, smallest first.

Deciding whether a cause exists is NP-hard, so no bound on the time holds; `time_limit` does.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.exact.cause_lists import CauseList
from pgmpy_actual.search.exact.correction_sets import CauseSolver, ExactTask
from pgmpy_actual.search.exact.decompose import Decomposition
from pgmpy_actual.search.exact.definitions import SufficiencySolver
from pgmpy_actual.search.exact.sufficient import sufficient_sets
from pgmpy_actual.search.shared.costs import Costs
from pgmpy_actual.search.shared.engine import Engine
from pgmpy_actual.search.shared.problem import Problem, Search, Witness

EXACT_ONLY = ("original", "updated")


@dataclass(frozen=True)
class ExactSearch(Search):
    """A search that lists every cause, smallest first, and proves the list complete.

    A deterministic discrete model goes to a SAT solver, if every equation is a table, an expression or a
    function small enough to tabulate. A random or partly observed one is searched by branch and bound with
    exact probabilities, provided that its tables fit in memory and `evaluator` is left at "auto". Numbers
    are searched over their whole ranges in linear models, tree ensembles and fully observed mixed networks.

    The default search uses it wherever it applies, but on random models and numbers only for a few seconds.
    Pass it as `search=` to let it run to the end, and to make any other case an `OptionError`.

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

    _tries_engines = True
    _tries_others = False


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


class Satisfiability(Engine):
    """The engine for a deterministic discrete model. As the last resort, it says why none applies."""

    def __init__(self, problem: Problem, budgeted: bool) -> None:
        super().__init__(problem, budgeted)
        self.posed = _Posed(problem, problem.candidates)
        self.allowance = self.posed.task.allowance

    @staticmethod
    def suits(problem: Problem) -> bool:
        return True

    def causes(self) -> Iterator[Witness | int]:
        problem, allowance = self.problem, self.allowance
        allowance.max_size = math.inf if problem.max_size is None else problem.max_size
        cause_list = self.posed.cause_list()
        for count, (size, changes, held) in enumerate(cause_list, start=1):
            if size > allowance.max_size:
                allowance.left_out = Limit.MAX_SIZE
                break
            yield size - 1
            yield Witness(changes, held, True)
            if count == problem.max_causes:
                allowance.max_size = (
                    0  # Ask only whether another cause exists; its size could be hard to find.
                )
                if cause_list.get(count) is not None or allowance.left_out:
                    raise LimitReached(Limit.MAX_CAUSES)
                return
            problem.oracle.clock.check()
        if allowance.left_out is Limit.MAX_SIZE and problem.max_size is not None:
            yield problem.max_size
        if allowance.left_out:
            raise LimitReached(allowance.left_out)

    def change_all(self, has_a_cause: bool) -> tuple[Witness | None, bool]:
        oracle, variables = self.problem.oracle, self.problem.candidates
        if not has_a_cause or any(oracle.system.domains[variable].size == 1 for variable in variables):
            return None, False
        cause_solver = _Posed(self.problem, variables).cause_solver()
        listed = cause_solver.witness(sorted(variables))
        if listed is None:
            return None, False
        # A variable that no equation on the way reads can take any other state.
        idle = tuple((v, int(oracle.known[v] == 0)) for v in variables if v not in cause_solver.changed)
        return Witness(listed[1] + idle, listed[2], False), True

    def costs(self) -> tuple[Costs, Limit | None]:
        problem, task = self.problem, self.posed.task
        try:
            cause_list = self.posed.cause_list()
        except LimitReached as stop:
            return Costs().bounded(task.candidates, 1), stop.limit
        most = math.inf if problem.max_causes is None else problem.max_causes
        if problem.max_size is None:
            return cause_list.costs(task, most), self.allowance.left_out
        self.allowance.max_size = problem.max_size
        return cause_list.listed_costs(task, most, task.candidates), self.allowance.left_out


def smallest_part(problem: Problem, variables: Collection[int]) -> Witness | None:
    """A smallest cause among some variables."""
    listed = _Posed(problem, variables).cause_list().get(0)
    return None if listed is None else Witness(listed[1], listed[2], True)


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
