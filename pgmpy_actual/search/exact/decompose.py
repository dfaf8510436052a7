"""Splits a condition into parts with no ancestor in common, and leaves only the tangled ones to SAT."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from pgmpy_actual.circuit.gates import Atom, Circuit, Gate
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.exact.cause_lists import CauseList, Selection, Union, product
from pgmpy_actual.search.exact.correction_sets import CauseSolver, ExactTask, ListedCause

# Nested lists are nested calls, so anything deeper goes to the solver whole.
_MAX_DEPTH = 100


def independent_groups(circuit: Circuit, parts: Sequence[int]) -> list[list[int]]:
    """The parts, grouped so that no variable influences two groups."""
    groups: list[tuple[int, list[int]]] = []
    seen = 0
    for part in parts:
        cone, group = circuit.cones[abs(part)], [part]
        if cone & seen:
            linked = [entry for entry in groups if entry[0] & cone]
            groups = [entry for entry in groups if not entry[0] & cone]
            group = linked[0][1]
            for other_cone, other in linked:
                cone |= other_cone
                if other is not group:
                    group += other
            group.append(part)
        groups.append((cone, group))
        seen |= cone
    return [group for _, group in groups]


class Decomposition:
    """Builds the list of a literal's causes from the lists of its independent parts."""

    def __init__(self, task: ExactTask, candidates: Iterable[int]) -> None:
        self.task = task
        self.circuit = task.logic.circuit
        self.candidate_mask = sum(1 << variable for variable in candidates)

    def cause_list(self, goal: int, depth: int = 0) -> CauseList:
        """The causes of a literal that is actually false."""
        task, circuit = self.task, self.circuit
        singles: list[ListedCause] = []
        parts: list[CauseList] = []
        ways = [goal]
        while ways:
            literal = ways.pop()
            if not circuit.cones[abs(literal)] & self.candidate_mask:
                continue
            node = circuit.nodes[abs(literal)]
            if isinstance(node, Atom):
                states = node.states if literal > 0 else node.states ^ circuit.every_state(node.variable)
                if node.variable in task.candidates:
                    singles.append((1, ((node.variable, self._nearest(node.variable, states)),), ()))
                if task.logic.mechanisms[node.variable].parents:
                    ways.append(task.logic.equation(node.variable, states))
                continue
            task.clock.check()
            groups = independent_groups(circuit, node.parts)
            tangled = len(groups) == 1 or (node.weights is not None and len(groups) < len(node.parts))
            if tangled or depth > _MAX_DEPTH:
                parts.append(self._solved(literal))
            elif node.weights is not None:
                parts.append(self._selection(node, literal > 0, depth))
            elif literal < 0:
                ways += [-circuit.all_of(group) for group in reversed(groups)]
            else:
                false = [part for part in map(circuit.all_of, groups) if not circuit.holds(part, task.known)]
                if len(false) == 1:
                    ways += false
                else:
                    parts.append(
                        product([self.cause_list(part, depth + len(false).bit_length()) for part in false])
                    )
        return Union(singles, parts)

    def _nearest(self, variable: int, states: int) -> int:
        """Of the states that would do, the one closest to the actual."""
        if states.bit_count() == 1:
            return states.bit_length() - 1
        actual = self.task.known[variable]
        return min((s for s in range(states.bit_length()) if states >> s & 1), key=lambda s: abs(s - actual))

    def _solved(self, literal: int) -> CauseList:
        def causes() -> Iterator[ListedCause]:
            task = self.task
            if task.max_size < 1 and self._can_be_forced(literal):  # Only their existence is asked.
                task.met(Limit.MAX_SIZE)
                return iter(())
            return CauseSolver(task, literal).causes()

        return CauseList(causes)

    def _can_be_forced(self, literal: int) -> bool:
        """Whether it plainly has a cause: its gate reads only separate candidates, each changed or held."""
        gate = self.circuit.nodes[abs(literal)]
        assert isinstance(gate, Gate)
        inputs = [self.circuit.nodes[abs(part)] for part in gate.parts]
        free = {
            node.variable
            for node in inputs
            if isinstance(node, Atom) and node.variable in self.task.candidates
        }
        return self.task.allow_holds and len(free) == len(inputs)

    def _selection(self, gate: Gate, wanted: bool, depth: int) -> CauseList:
        assert gate.weights is not None
        total, items = 0, []
        for weight, part in zip(gate.weights, gate.parts, strict=True):
            true = self.circuit.holds(part, self.task.known)
            total += weight * true
            if true != wanted:
                items.append(
                    (weight, self.cause_list(part if wanted else -part, depth + len(gate.parts).bit_length()))
                )
        return Selection(gate.threshold - total if wanted else total - gate.threshold + 1, items, self.task)
