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
from pgmpy_actual.search.exact.cause_lists import Costs, Family
from pgmpy_actual.search.exact.correction_sets import Context, Module
from pgmpy_actual.search.exact.decompose import Decomposition
from pgmpy_actual.search.exact.definitions import MAX_VARIABLES, SufficientModule
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search, Witness

EXACT_ONLY = ("original", "updated")


@dataclass(frozen=True)
class ExactSearch(Search):
    """Lists all causes with a SAT solver, each with a smallest contingency.

    It applies when nothing relevant is random, unobserved or continuous, and every equation is a table,
    an expression or a function small enough to tabulate.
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
        self.context = Context(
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

    def module(self) -> Module:
        if self.problem.definition not in EXACT_ONLY:
            return Module(self.context, self.goal)
        outcome = self.context.logic.condition(self.problem.goal.outcome)
        return SufficientModule(self.context, self.goal, outcome, self.problem.definition == "updated")

    def family(self) -> Family:
        if self.problem.definition in EXACT_ONLY:
            return Family(lambda: self.module().causes())
        return Decomposition(self.context, self.candidates).family(self.goal)


def find_causes(problem: Problem) -> None:
    """Fill in the report, or raise `NotEncodable` and leave it empty."""
    report, posed = problem.report, _Posed(problem, problem.candidates)
    context = posed.context
    context.max_size = problem.max_size or math.inf
    report.searches.append("exact")
    try:
        family = posed.family()
        for size, changes, held in family:
            if size > context.max_size:
                context.left_out = Limit.MAX_SIZE
                break
            report.causes.append(Witness(changes, held, True))
            if len(report.causes) == problem.max_causes:
                # Ask only whether another cause exists; its size could be hard to find.
                context.max_size = 0
                if family.get(len(report.causes)) is not None or context.left_out:
                    context.left_out = Limit.MAX_CAUSES
                break
            context.clock.check()
    except NotEncodable:
        report.causes.clear()
        report.searches.pop()
        raise
    report.limit = context.left_out
    report.coverage = Coverage.EXACT


def smallest_part(problem: Problem, variables: Collection[int]) -> Witness | None:
    """A smallest cause among some variables."""
    member = _Posed(problem, variables).family().get(0)
    return None if member is None else Witness(member[1], member[2], True)


def witness_changing(problem: Problem, variables: Collection[int]) -> Witness | None:
    """A witness of AC2 that changes every one of the variables, whether or not all are needed."""
    oracle = problem.oracle
    module = _Posed(problem, variables).module()
    member = module.witness(sorted(variables))
    if member is None or any(oracle.system.domains[variable].size == 1 for variable in variables):
        return None
    # A variable that no equation on the way reads can take any other state.
    idle = tuple((v, int(oracle.known[v] == 0)) for v in variables if v not in module.changed)
    return Witness(member[1] + idle, member[2], False)


def least_costs(problem: Problem) -> tuple[Costs, Limit | None]:
    """Each variable's least |cause| + |contingency|, and the limit that may have hidden a lesser one."""
    posed = _Posed(problem, problem.candidates)
    family, context, most = posed.family(), posed.context, problem.max_causes or math.inf
    if problem.max_size is None:
        return family.costs(context, most), context.left_out
    context.max_size = problem.max_size
    return Family.costs(family, context, most), context.left_out
