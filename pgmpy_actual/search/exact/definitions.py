"""The original and the updated Halpern-Pearl definitions (Halpern 2016, "Actual Causality", section 2.2).

Both let the contingency `W` take any values `w`, and add AC2(b): with the cause at its actual values and
`W = w`, the outcome survives holding any subset of the other variables. The updated definition also lets
any subset of `W` go free. That is a "there is ... such that for all ..." question, answered here by
counterexamples: one solver proposes a witness, a second looks for a subset that breaks it, and each such
subset is added to the first as one more copy of the model.
"""

from __future__ import annotations

from collections.abc import Sequence

from pgmpy_actual.circuit.gates import FALSE, TRUE
from pgmpy_actual.circuit.pruning import best_states
from pgmpy_actual.search.exact.correction_sets import CauseSolver, ExactTask
from pgmpy_actual.search.exact.encoding import Encoding, copying
from pgmpy_actual.search.exact.sat import Solver


def _equation(encoding: Encoding, variable: int, task: ExactTask) -> list[int]:
    """What the variable's equation says. A root's says what it actually was."""
    if variable in encoding.equations:
        return encoding.equations[variable]
    return [
        TRUE if state == task.known[variable] else FALSE for state in range(len(encoding.values[variable]))
    ]


class SufficiencySolver(CauseSolver):
    """Lists the causes of one condition under the original or the updated definition."""

    def __init__(self, task: ExactTask, goal: int, outcome: int, updated: bool) -> None:
        self.task = task
        self.outcome = outcome
        self.updated = updated
        self.encoding = encoding = Encoding(task.logic, [goal, outcome], task.clock)
        self.changed, self.held = {}, {}
        clauses: list[Sequence[int]] = [*encoding.clauses, encoding.roots[:1]]
        top = encoding.top
        for variable, values in encoding.values.items():
            top += 1
            self.held[variable] = held = top
            changed = FALSE
            if variable in task.candidates:
                top += 1
                self.changed[variable] = changed = top
                clauses += [(-changed, -values[task.known[variable]]), (-changed, -held)]
            clauses += copying([changed, held], _equation(encoding, variable, task), values)
        self.solver = _Refining([*clauses, [FALSE, *self.changed.values()]], top, self)

    def _held_in(self, model: list[int]) -> list[int]:
        return self._true(self.held, model)


class _Refining(Solver):
    """A solver whose models also satisfy AC2(b)."""

    def __init__(self, clauses: Sequence[Sequence[int]], top: int, cause_solver: SufficiencySolver) -> None:
        task = cause_solver.task
        super().__init__(clauses, top, task.clock)
        self.cause_solver = cause_solver
        self.trial = trial = Encoding(task.logic, [cause_solver.outcome], task.clock)
        top = trial.top
        checks: list[Sequence[int]] = [*trial.clauses, [-trial.roots[0]]]
        self.free_or_at: dict[int, list[int]] = {}
        for variable, values in trial.values.items():
            free = top + 1
            self.free_or_at[variable] = either = list(range(free + 1, free + 1 + len(values)))
            top = either[-1]
            checks += copying([-free], _equation(trial, variable, task), values)
            checks += copying([free], either, values)
        self.checker = Solver(checks, top, task.clock)
        self.best = best_states(task.logic, cause_solver.outcome, task.clock)

    def solve(self, assumptions: Sequence[int] = ()) -> bool:
        while super().solve(assumptions):
            forced = self._counterexample(self.model())
            if forced is None:
                return True
            self._require_outcome_with(forced)
        return False

    def _counterexample(self, model: list[int]) -> set[int] | None:
        """The variables to force, to `w` or to their actual values, so that the outcome fails."""
        cause_solver, trial = self.cause_solver, self.trial
        cause, held = (
            cause_solver._true(cause_solver.changed, model),
            cause_solver._true(cause_solver.held, model),
        )
        assumptions = []
        for variable, values in trial.values.items():
            state = (
                cause_solver._state(cause_solver.encoding.values[variable], model)
                if variable in held
                else None
            )
            always = variable in cause or (state is not None and not cause_solver.updated)
            options = values if always else self.free_or_at[variable]
            assumptions.append(options[cause_solver.task.known[variable] if state is None else state])
        if not self.checker.solve(assumptions):
            return None
        world = self.checker.model()
        return {
            variable
            for variable, values in trial.values.items()
            if cause_solver._state(values, world)
            != cause_solver._state(_equation(trial, variable, cause_solver.task), world)
        }

    def _require_outcome_with(self, forced: set[int]) -> None:
        cause_solver, task = self.cause_solver, self.cause_solver.task
        copy = Encoding(task.logic, [cause_solver.outcome], task.clock, self.top)
        self.top = copy.top
        self.add_all([*copy.clauses, copy.roots])
        for variable, values in copy.values.items():
            changed, held = cause_solver.changed.get(variable, FALSE), cause_solver.held[variable]
            stays, equation = values[task.known[variable]], _equation(copy, variable, task)
            takes_w = variable in forced or not cause_solver.updated
            self.add([-changed, stays])
            if (best := self.best[variable]) is not None:
                # The worst that can be done to it is known, so this copy covers every choice about it.
                unless = [changed, -values[best]]
                self.add([*unless, -held, cause_solver.encoding.values[variable][best]])
                self.add([*unless, equation[best], FALSE if cause_solver.updated else held])
                if task.known[variable] != best:
                    self.add([*unless, held])
                continue
            self.add_all(
                copying([-held], cause_solver.encoding.values[variable] if takes_w else equation, values)
            )
            self.add_all(
                [[changed, held, stays]] if variable in forced else copying([changed, held], equation, values)
            )
