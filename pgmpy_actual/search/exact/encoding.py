"""Clauses for one copy of a circuit: a literal for each variable's value, and for what its equation says.

Nothing here ties the two together. That depends on the actual world and on the definition of a cause.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations

from pgmpy_actual.circuit.gates import TRUE, Atom, Gate
from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.search.exact.counting import Clauses, Thresholds

_MAX_UNCAPPED_TOTAL = 256
_MAX_PAIRWISE_STATES = 6


def copying(unless: Sequence[int], source: Sequence[int], target: Sequence[int]) -> list[list[int]]:
    """Clauses by which one variable takes the state of another, unless some literal is true."""
    return [[*unless, -theirs, own] for theirs, own in zip(source, target, strict=True)]


class Encoding(Clauses):
    """The clauses for some literals of a circuit, and for the equations of all that they depend on."""

    def __init__(self, logic: Logic, literals: Iterable[int], clock: Clock, top: int = 1) -> None:
        super().__init__(top, clock)
        self.counts: list[Gate] = []
        self.values: dict[int, list[int]] = {}
        self.equations: dict[int, list[int]] = {}  # roots have none
        self._circuit = logic.circuit
        self._nodes = {TRUE: TRUE}
        self._counters: dict[tuple[object, ...], Thresholds] = {}
        self._unvisited: list[int] = []
        self.roots = [self._literal(literal) for literal in literals]
        while self._unvisited:
            clock.check()
            variable = self._unvisited.pop()
            if logic.mechanisms[variable].parents:
                size = len(self.values[variable])
                self.equations[variable] = []
                for state in range(size):
                    clock.check()
                    self.equations[variable].append(self._literal(logic.equation(variable, 1 << state)))
        self.values = dict(sorted(self.values.items()))

    def _literal(self, literal: int) -> int:
        nodes = self._nodes
        stack = [abs(literal)]
        while stack:
            number = stack.pop()
            if number in nodes:
                continue
            node = self._circuit.nodes[number]
            if isinstance(node, Atom):
                nodes[number] = self._atom(node)
            elif missing := [abs(part) for part in node.parts if abs(part) not in nodes]:
                stack.append(number)
                stack += reversed(missing)
            else:
                parts = [nodes[part] if part > 0 else -nodes[-part] for part in node.parts]
                nodes[number] = self._all_of(parts) if node.weights is None else self._at_least(node, parts)
        return nodes[literal] if literal > 0 else -nodes[-literal]

    def _all_of(self, parts: Sequence[int]) -> int:
        if len(parts) == 1:
            return parts[0]
        gate = self._new()
        self.clauses += [(-gate, part) for part in parts]
        self.clauses.append([gate, *[-part for part in parts]])
        return gate

    def _atom(self, atom: Atom) -> int:
        if atom.variable not in self.values:
            self.values[atom.variable] = self._one_of(self._circuit.domains[atom.variable].size)
            self._unvisited.append(atom.variable)
        values = self.values[atom.variable]
        inside = [value for state, value in enumerate(values) if atom.states >> state & 1]
        if len(inside) == 1:
            return inside[0]
        self.clock.check()
        return self._all_of([-value for state, value in enumerate(values) if not atom.states >> state & 1])

    def _one_of(self, size: int) -> list[int]:
        if size == 2:
            return [-self._new(), self.top]
        values = [self._new() for _ in range(size)]
        self.clauses.append(values)
        if size <= _MAX_PAIRWISE_STATES:
            self.clauses += combinations([-value for value in values], 2)
            return values
        earlier = values[0]
        for value in values[1:]:
            so_far = self._new()
            self.clauses += [(-earlier, -value), (-earlier, so_far), (-value, so_far)]
            earlier = so_far
        return values

    def _at_least(self, gate: Gate, parts: Sequence[int]) -> int:
        """A long count is capped at a power of two, so that nearby thresholds still share one counter."""
        assert gate.weights is not None
        cap = total = sum(gate.weights)
        if total > _MAX_UNCAPPED_TOTAL:
            if 2 * gate.threshold > total + 1:  # Counting the false parts needs a lower cap.
                opposite = gate._replace(threshold=total - gate.threshold + 1)
                return -self._at_least(opposite, [-part for part in parts])
            cap = 1 << (gate.threshold - 1).bit_length()
        key = (*parts, gate.weights, cap)
        if key not in self._counters:
            leaves = [{min(weight, cap): part} for weight, part in zip(gate.weights, parts, strict=True)]
            self._counters[key] = self.total(leaves, cap)
            self.counts.append(gate)
        return next(literal for reached, literal in self._counters[key].items() if reached >= gate.threshold)
