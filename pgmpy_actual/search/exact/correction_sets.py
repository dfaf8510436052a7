"""The causes of one condition, by SAT.

In a witness world every variable follows its equation, or keeps its actual value (it is held), or is
changed. With "the condition is true" as a hard constraint, the causes are the minimal sets of changed
variables: the minimal correction sets. They are listed by size, each with a smallest contingency.

See Liffiton and Sakallah (2008). Each cause costs a few calls of the solver, and each call is NP-hard.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from pgmpy_actual.circuit.gates import FALSE
from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Code
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.exact.counting import Clauses
from pgmpy_actual.search.exact.encoding import Encoding
from pgmpy_actual.search.exact.sat import CostBound, Solver
from pgmpy_actual.search.shared.problem import Assignment

ListedCause = tuple[int, Assignment, Assignment]  # size, changes, held

_MAX_CACHED_ENCODINGS = 64
_LONG_COUNT = 16
_MAX_ALIGNED = 600


@dataclass
class Allowance:
    """How far one exact search may go, and the limit that kept some part from listing all its causes."""

    max_size: float = math.inf
    left_out: Limit | None = None

    def met(self, limit: Limit) -> None:
        if self.left_out is None:
            self.left_out = limit


@dataclass
class ExactTask:
    """What the parts of one exact search share."""

    logic: Logic
    known: Sequence[Code]
    candidates: set[int]
    holdable: Collection[int]
    clock: Clock
    allowance: Allowance = field(default_factory=Allowance)


class CauseSolver:
    """Lists the causes of one condition that does not split into independent parts."""

    def __init__(self, task: ExactTask, literal: int) -> None:
        self.task = task
        cache = task.logic.cache if task.logic.reused else {}
        encoding = cache.get(literal)
        if encoding is None:
            if len(cache) >= _MAX_CACHED_ENCODINGS:
                cache.clear()
            encoding = cache[literal] = Encoding(task.logic, [literal], task.clock)
        self.encoding: Encoding = encoding
        self.changed: dict[int, int] = {}
        self.held: dict[int, int] = {}
        self.solver = self._build()

    def _build(self) -> Solver:
        task, encoding = self.task, self.encoding
        top = encoding.top
        clauses: list[Sequence[int]] = [encoding.roots]
        for variable, values in encoding.values.items():
            actual = task.known[variable]
            stays, equation = values[actual], encoding.equations.get(variable)
            if equation is None:
                if variable in task.candidates:
                    self.changed[variable] = -stays
                else:
                    clauses.append([stays])
                continue
            changed = FALSE
            if variable in task.candidates:
                top += 1
                self.changed[variable] = changed = top
                clauses.append((-changed, -stays))
            for state, value in enumerate(values):
                if state != actual:
                    clauses.append((-value, equation[state], changed))
            held = FALSE
            if variable in task.holdable:
                top += 1
                self.held[variable] = held = top
                clauses.append((-held, stays))
            clauses.append((-stays, equation[actual], held))
        solver = Solver(encoding.clauses, top, task.clock)
        solver.add_all([*clauses, (top, -top)])
        return solver

    def _true(self, literals: dict[int, int], model: list[int]) -> list[int]:
        return [variable for variable, literal in literals.items() if model[abs(literal) - 1] == literal]

    def _held_in(self, model: list[int]) -> list[int]:
        """The variables that the model holds against their equations."""
        known, equations = self.task.known, self.encoding.equations
        marked = self._true(self.held, model)
        return [
            v
            for v in marked
            if self._state(self.encoding.values[v], model) == known[v] != self._state(equations[v], model)
        ]

    @staticmethod
    def _state(literals: list[int], model: list[int]) -> int:
        for state, literal in enumerate(literals):
            if model[abs(literal) - 1] == literal:
                return state
        raise AssertionError("every variable has a state")

    @property
    def has_long_count(self) -> bool:
        return any(len(gate.parts) >= _LONG_COUNT for gate in self.encoding.counts)

    def _size(self) -> list[int]:
        """Literals of which as many are true as variables are changed.

        A solver cannot count: proving that 51 of 101 voters must change takes it forever, unless the
        changes are totalled along the very tree that totals the votes. So beneath a long count they are.
        """
        cones, loose = self.task.logic.circuit.cones, dict(self.changed)
        counting = Clauses(self.solver.top, self.task.clock)
        totals: list[int] = []
        for gate in self.encoding.counts:
            seen = shared = 0
            for part in gate.parts:
                shared |= seen & cones[abs(part)]
                seen |= cones[abs(part)]
            own = [variable for variable in loose if (seen & ~shared) >> variable & 1]
            if len(gate.parts) >= _LONG_COUNT and 0 < len(own) <= _MAX_ALIGNED:
                leaves = [
                    [{1: loose.pop(v)} for v in own if cones[abs(part)] >> v & 1] for part in gate.parts
                ]
                totals += counting.total(
                    [counting.total(leaf, len(own)) for leaf in leaves], len(own)
                ).values()
        self.solver.top = counting.top
        self.solver.add_all(counting.clauses)
        return [*loose.values(), *totals]

    def causes(self) -> Iterator[ListedCause]:
        task, solver = self.task, self.solver
        bound = CostBound(solver, self._size())
        some_remain = False
        while True:
            if max(1, bound.cost) > task.allowance.max_size:
                if some_remain or solver.solve():
                    task.allowance.met(Limit.MAX_SIZE)
                break
            if solver.solve(bound.assumptions):
                model = solver.model()
                cause = self._true(self.changed, model)
                yield self._smallest_contingency(cause, model)
                solver.add([-self.changed[variable] for variable in cause])
                some_remain = False
                continue
            core = solver.core()
            if not core or not (some_remain or solver.solve()):
                break
            some_remain = True
            bound.relax(core)
        # A `with` would run when an abandoned generator is collected, and could lose a Ctrl-C there.
        solver.close()

    def witness(self, cause: Sequence[int]) -> ListedCause | None:
        """A witness that changes exactly these variables, minimal or not."""
        with self.solver:
            involved = [variable for variable in cause if variable in self.changed]
            if not self.solver.solve(self._exactly(involved)):
                return None
            return self._smallest_contingency(involved, self.solver.model())

    def minimal_within(self, changed: Sequence[int], holds: bool) -> tuple[list[int], list[int]]:
        """A minimal cause among the changes of a witness, and its smallest contingency.

        `holds` says whether that witness holds anything.
        """
        solver, cause = self.solver, list(changed)
        while True:
            inside, smaller = set(cause), solver.new_variable()
            solver.add([-smaller, *(-self.changed[variable] for variable in cause)])
            outside = [-literal for variable, literal in self.changed.items() if variable not in inside]
            if not solver.solve([smaller, *outside]):
                break
            cause, holds = self._true(self.changed, solver.model()), True
        if not holds or not self.held:
            return cause, []
        solver.solve(self._exactly(cause))
        return cause, [variable for variable, _ in self._smallest_contingency(cause, solver.model())[2]]

    def _exactly(self, cause: Sequence[int]) -> list[int]:
        inside = set(cause)
        return [literal if variable in inside else -literal for variable, literal in self.changed.items()]

    def _smallest_contingency(self, cause: Sequence[int], model: list[int]) -> ListedCause:
        solver = self.solver
        held = self._held_in(model)
        if held:
            fixed = self._exactly(cause)
            # Most holds follow by propagation, which is far cheaper than a core for each.
            forced = set(solver.implied(fixed))
            if not forced.issuperset([self.held[variable] for variable in held]):
                bound = CostBound(
                    solver, [literal for literal in self.held.values() if literal not in forced]
                )
                given = set(fixed)
                while not solver.solve(fixed + bound.assumptions):
                    bound.relax([literal for literal in solver.core() if literal not in given])
                model = solver.model()
                held = self._held_in(model)
        values = self.encoding.values
        changes = tuple([(variable, self._state(values[variable], model)) for variable in cause])
        return (
            len(cause),
            changes,
            tuple([(variable, self._state(values[variable], model)) for variable in held]),
        )
