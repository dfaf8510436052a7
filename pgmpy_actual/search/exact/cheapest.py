"""Each fact's cheapest cause, asked of the solver directly, without listing the causes.

A second copy of the circuit makes the same changes as the first, but for one *chosen* fact. It also holds
whatever stays put in the first, or cannot help by moving. The goal must be met in the first copy and missed
in the second, or the fact would be needless. The cheapest such intervention bounds the fact's cost from
below. Usually it is a minimal cause too. If not, the cause inside it is recorded and ruled out, and the
question is asked again.

The effect of a fact must pass through its *dominators*: the variables on all of its paths to the goal. So
what was proved for a dominator is the starting point for every fact behind it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import networkx as nx

from pgmpy_actual.circuit.gates import FALSE, TRUE, Atom
from pgmpy_actual.circuit.pruning import worth_moving
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.exact.correction_sets import CauseSolver, ExactTask
from pgmpy_actual.search.exact.encoding import Encoding, copying
from pgmpy_actual.search.exact.sat import CostBound
from pgmpy_actual.search.shared.costs import Costs

_GOAL = -1  # stands for the goal among the variables
_DETOURS_PER_COPY = 4
_MAX_COPIES = 12


class CheapestCauses:
    """Works out `costs`, which are valid bounds whenever it stops."""

    def __init__(self, task: ExactTask, literal: int, max_detours: float) -> None:
        self.task = task
        self.max_detours = max_detours  # the causes that one fact's search may find and rule out
        self.first, self.checker = CauseSolver(task, literal), CauseSolver(task, literal)
        self.solver = solver = self.first.solver
        graph, useful = _graph(task, literal), worth_moving(task.logic, literal, task.known, task.clock)
        self.graph = graph.subgraph([_GOAL, *useful]).copy()
        self.twins = _twins(task, graph)
        self.carries = {variable: solver.new_variable() for variable in sorted(useful)}
        self.chosen = {
            variable: solver.new_variable() for variable in self.first.changed if variable in useful
        }
        self.costs = Costs().bounded(self.chosen, 1)
        self.literal = literal
        self._tried_holds: set[frozenset[int] | None] = set()
        solver.add_all(self._path_of_the_effect(self._require_the_chosen_fact(None)))
        solver.add_all(self._at_most_one_chosen())

    def _require_the_chosen_fact(self, holds: frozenset[int] | None) -> Encoding:
        """Add a copy without the chosen fact, in which the goal must be missed.

        It holds some variables, or with None, all that stay put in the first copy or cannot help.
        """
        solver = self.solver
        second = Encoding(self.task.logic, [self.literal], self.task.clock, solver.top)
        solver.top = second.top
        solver.add_all([*second.clauses, [-second.roots[0]], *self._second_world(second, holds)])
        self._tried_holds.add(holds)
        return second

    def _second_world(self, second: Encoding, holds: frozenset[int] | None) -> Iterator[Sequence[int]]:
        for variable, values in second.values.items():
            stays = values[self.task.known[variable]]
            changed = self.first.changed.get(variable, FALSE)
            held = self.first.encoding.values[variable][self.task.known[variable]]
            if holds is not None:
                held = TRUE if variable in holds else FALSE
            if holds is None and variable not in self.carries:
                yield from [(stays,), (-changed,)]
            elif variable in second.equations:
                yield from copying([changed, held], second.equations[variable], values)
                yield -held, changed, stays
            else:
                yield changed, stays
            if variable in self.chosen:
                chosen = self.chosen[variable]
                yield from [(-chosen, changed), (-chosen, self.carries[variable])]
                equation = second.equations.get(variable)
                yield from copying([-chosen], equation, values) if equation else [(-chosen, stays)]
                yield from copying([-changed, chosen], self.first.encoding.values[variable], values)

    def _path_of_the_effect(self, second: Encoding) -> Iterator[Sequence[int]]:
        """A path of variables that differ between the copies. It only helps the solver (Larrabee 1992)."""
        carries = self.carries | {_GOAL: TRUE}
        for variable, own in self.carries.items():
            for one, other in zip(self.first.encoding.values[variable], second.values[variable], strict=True):
                yield -own, -one, -other
            chosen, actual = self.chosen.get(variable, FALSE), self.task.known[variable]
            yield -own, -self.first.encoding.values[variable][actual]
            yield -own, chosen, -self.first.changed.get(variable, FALSE)
            yield -own, *(carries[child] for child in self.graph.pred[variable])
            yield -own, chosen, *(carries[parent] for parent in self.graph.succ[variable])

    def _at_most_one_chosen(self) -> Iterator[Sequence[int]]:
        earlier = FALSE
        for chosen in self.chosen.values():
            so_far = self.solver.new_variable()
            yield from [(-earlier, -chosen), (-earlier, so_far), (-chosen, so_far)]
            earlier = so_far

    def _base(self) -> CostBound:
        return CostBound(self.solver, [*self.first._size(), *self.first.held.values()])

    def settle_all(self) -> None:
        dominators = nx.immediate_dominators(self.graph, _GOAL)
        behind: dict[int, list[int]] = {}
        for variable in self.carries:
            behind.setdefault(dominators[variable], []).append(variable)
        twins = self.twins
        stack = [(_GOAL, self._base())]
        try:
            while stack:
                variable, inherited = stack.pop()
                bound: CostBound | None = inherited
                if variable in behind and variable not in twins:
                    bound = self._tightened(inherited, self.carries.get(variable, TRUE))
                    if variable == _GOAL and bound is not None:
                        self.costs = self.costs.bounded(self.chosen, max(1, bound.cost))
                if bound is None:
                    ruled_out = [variable]
                    for own in ruled_out:  # The list grows while it is walked.
                        self._finish(own)
                        ruled_out += behind.get(own, ())
                    continue
                if variable in self.chosen and variable not in twins:
                    self._settle(variable, bound.copy())
                stack += [(other, bound) for other in behind.get(variable, ())]
        finally:
            for variable, twin in twins.items():
                for bounds in (self.costs.found, self.costs.least):
                    bounds.pop(variable, None)
                    if twin in bounds:
                        bounds[variable] = bounds[twin]

    def is_in_a_cause(self, variable: int) -> bool:
        if variable in self.costs.least and variable not in self.costs.found:
            self._settle(variable, self._base())
        return variable in self.costs.found

    def _finish(self, variable: int) -> None:
        """No cheaper cause is left than those that were recorded."""
        self.costs.least.pop(variable, None)
        if variable in self.costs.found:
            self.costs.least[variable] = self.costs.found[variable]

    def _tightened(self, inherited: CostBound, given: int) -> CostBound | None:
        """The bound under one more assumption, or None if nothing meets that."""
        bound = inherited.copy()
        while not self.solver.solve([given, *bound.assumptions]):
            if not self._relax(bound, given):
                return None
        return bound

    def _relax(self, bound: CostBound, given: int) -> bool:
        core = [literal for literal in self.solver.core() if literal != given]
        if core:
            bound.relax(core)
        return bool(core)

    def _settle(self, variable: int, bound: CostBound) -> None:
        found, chosen, detours = self.costs.found, self.chosen[variable], 0
        while variable not in found or bound.cost < found[variable]:
            self.costs.least[variable] = max(1, bound.cost)
            if self.solver.solve([chosen, *bound.assumptions]):
                if detours > self.max_detours:
                    self.task.allowance.met(Limit.MAX_CAUSES)
                    return
                cause, held = self._record(self.solver.model())
                detours += 1
                # Some holds keep making the fact needless, so rule out all such interventions at once.
                stuck = detours % _DETOURS_PER_COPY == 0 and len(self._tried_holds) < _MAX_COPIES
                if stuck and variable not in cause and held not in self._tried_holds:
                    self._require_the_chosen_fact(held)
            elif not self._relax(bound, chosen):
                break
        self._finish(variable)

    def _record(self, model: list[int]) -> tuple[list[int], frozenset[int]]:
        """Record a minimal cause among the model's changes, and rule out all that contains it."""
        first = self.first
        changed = first._true(first.changed, model)
        cause, held = self.checker.minimal_within(changed, bool(first._held_in(model)))
        self.costs.record(cause, len(cause) + len(held))
        self.solver.add([-first.changed[variable] for variable in cause])
        return cause, frozenset(held)


def _graph(task: ExactTask, literal: int) -> nx.DiGraph:
    """With an edge from the goal, and from each variable, to those that its equations read."""
    logic, graph = task.logic, nx.DiGraph()
    graph.add_node(_GOAL)
    pending: list[tuple[int, Sequence[int]]] = [(_GOAL, [literal])]
    while pending:
        reader, literals = pending.pop()
        numbers, seen = [abs(own) for own in literals], set()
        while numbers:
            node = logic.circuit.nodes[number := numbers.pop()]
            if isinstance(node, Atom):
                if node.variable not in graph:
                    pending.append((node.variable, logic.inputs(number)))
                graph.add_edge(reader, node.variable)
            elif number not in seen:
                seen.add(number)
                numbers += map(abs, node.parts)
    return graph


def _twins(task: ExactTask, graph: nx.DiGraph) -> dict[int, int]:
    """Facts whose causes are another's, with the one swapped for the other. Each has a single child."""
    logic, circuit, twins = task.logic, task.logic.circuit, dict[int, int]()
    for child in sorted(graph, reverse=True):
        if child == _GOAL or not circuit.domains[child].binary or not logic.mechanisms[child].parents:
            continue
        flips = logic.equation(child, 1 << 1 - task.known[child])
        gate = circuit.nodes[abs(flips)]
        parts, weights = ([-flips], None) if isinstance(gate, Atom) else (gate.parts, gate.weights)
        atoms = [node for part in parts if isinstance(node := circuit.nodes[abs(part)], Atom)]
        if len({atom.variable for atom in atoms}) < len(parts):
            continue
        any_will_do = weights is None and (isinstance(gate, Atom) or flips < 0)
        first_of_kind: dict[tuple[int, bool], int] = {}
        for position, (variable, _) in enumerate(atoms):
            single = len(graph.pred[variable]) == 1 and circuit.domains[variable].binary
            if not single or variable not in task.candidates:
                continue
            if any_will_do and child in task.candidates:
                twins[variable] = twins.get(child, child)
            elif not graph.succ[variable]:
                kind = (weights[position] if weights else 1, circuit.holds(parts[position], task.known))
                if first_of_kind.setdefault(kind, variable) != variable:
                    twins[variable] = first_of_kind[kind]
    return twins
