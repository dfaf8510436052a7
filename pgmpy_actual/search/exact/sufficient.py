"""Sufficient causes (Halpern 2016, section 2.6): facts that, if forced, give the outcome in every context.

A *context* is a state for each root. One solver proposes sets of facts, smallest first. Another looks for a
context in which the outcome fails although they are forced. Each such context is added to the first solver,
as one more copy of the model that must show the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from pgmpy_actual.circuit.gates import FALSE
from pgmpy_actual.circuit.pruning import best_states
from pgmpy_actual.core.domain import Code
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.exact.cheapest import CheapestCauses
from pgmpy_actual.search.exact.correction_sets import ExactTask
from pgmpy_actual.search.exact.decompose import Decomposition, pruned
from pgmpy_actual.search.exact.encoding import Encoding, copying
from pgmpy_actual.search.exact.sat import CostBound, Solver


def sufficient_sets(task: ExactTask, outcome: int, allowed: Collection[int]) -> Iterator[list[int]]:
    """Those made of the allowed variables. The task's candidates are those of the actual causes."""
    logic = task.logic
    best = best_states(logic, outcome, task.clock)
    roots = {variable for variable in best if not logic.mechanisms[variable].parents}
    worst = {variable: 1 - state for variable in roots if (state := best[variable]) is not None}
    allowed = best.keys() & allowed
    if allowed <= roots <= task.candidates and roots == worst.keys():
        world = _world(task, best, worst)
        if not logic.circuit.holds(outcome, world):
            return _cut_sets(task, outcome, allowed, world)
    return _Proposals(task, outcome, allowed, worst).sets()


def _world(task: ExactTask, variables: Collection[int], context: dict[int, int]) -> list[Code]:
    """For binary variables."""
    logic, world = task.logic, list(task.known)
    for variable in sorted(variables):
        task.clock.check()
        is_root = variable in context
        world[variable] = (
            context[variable] if is_root else int(logic.circuit.holds(logic.equation(variable, 2), world))
        )
    return world


def _cut_sets(
    task: ExactTask, outcome: int, roots: Collection[int], worst: Sequence[Code]
) -> Iterator[list[int]]:
    """If every root pulls one way, only the worst context matters. Sufficient sets of roots are then the
    least changes that bring the outcome about from there, and each of their facts is in an actual cause."""
    helpful = {variable for variable in roots if task.known[variable] != worst[variable]}
    dual = replace(task, known=worst, candidates=helpful, holdable=())
    for _, changes, _ in Decomposition(dual).cause_list(outcome):
        yield [variable for variable, _ in changes]


class _Proposals:
    """The general case. `worst` has the state that works against the outcome, for each root that has one."""

    def __init__(
        self, task: ExactTask, outcome: int, allowed: Collection[int], worst: dict[int, int]
    ) -> None:
        self.task, self.outcome, self.worst = task, outcome, worst
        self.proposer, self.checker = Solver([], 1, task.clock), Solver([], 1, task.clock)
        self.proposed = {variable: self.proposer.new_variable() for variable in sorted(allowed)}
        self.forced = {variable: self.checker.new_variable() for variable in self.proposed}
        trial = self._add_copy(self.checker, self.forced, -outcome, worst)
        self.contexts = {v: values for v, values in trial.values.items() if v not in trial.equations}
        self.proposer.add([FALSE, *self.proposed.values()])

    def _add_copy(
        self, solver: Solver, forced: dict[int, int], shows: int, context: dict[int, int]
    ) -> Encoding:
        copy = Encoding(self.task.logic, [shows], self.task.clock, solver.top)
        solver.top = copy.top
        solver.add_all([*copy.clauses, copy.roots])
        for variable, values in copy.values.items():
            is_forced = forced.get(variable, FALSE)
            solver.add([-is_forced, values[self.task.known[variable]]])
            if variable in copy.equations:
                solver.add_all(copying([is_forced], copy.equations[variable], values))
            elif variable in context:
                solver.add([is_forced, values[context[variable]]])
        return copy

    @cached_property
    def _causes(self) -> CheapestCauses:
        return CheapestCauses(*pruned(self.task, -self.outcome, self.task.candidates), math.inf)

    def sets(self) -> Iterator[list[int]]:
        proposer, allowance = self.proposer, self.task.allowance
        proposer.add([-FALSE])
        bound = CostBound(proposer, self.proposed.values())
        while True:
            beyond = bound.cost > allowance.max_size  # Then only their existence is asked.
            if not proposer.solve([] if beyond else bound.assumptions):
                if beyond or not (core := proposer.core()) or not proposer.solve():
                    return
                bound.relax(core)
                continue
            model = proposer.model()
            facts = [variable for variable, literal in self.proposed.items() if model[literal - 1] > 0]
            if self._passes(facts):
                if beyond:
                    allowance.met(Limit.MAX_SIZE)
                    return
                yield facts
                proposer.add([-self.proposed[variable] for variable in facts])

    def _passes(self, facts: Sequence[int]) -> bool:
        """If they do not, the proposer is told why."""
        inside = set(facts)
        if self.checker.solve([own if variable in inside else -own for variable, own in self.forced.items()]):
            model = self.checker.model()
            context = {
                variable: next(state for state, value in enumerate(values) if model[abs(value) - 1] == value)
                for variable, values in self.contexts.items()
            }
            self._add_copy(self.proposer, self.proposed, self.outcome, context | self.worst)
            return False
        if any(map(self._causes.is_in_a_cause, facts)):
            return True
        possible = self._causes.costs.least
        self.proposer.add([FALSE, *(own for variable, own in self.proposed.items() if variable in possible)])
        return False
