"""A deterministic model as literals of a circuit, translated when the exact search first asks for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from pgmpy_actual.circuit.gates import FALSE, Atom, Circuit, NotEncodable
from pgmpy_actual.circuit.translation import Translation
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.terms import Term


class Encodable(Protocol):
    """All that a circuit needs of a mechanism."""

    parents: tuple[int, ...]

    def literal(self, circuit: Circuit, states: int) -> int:
        """The literal for "the mechanism gives one of these states", or `NotEncodable`."""


class Logic:
    """A circuit with the mechanism that each variable follows."""

    def __init__(self, circuit: Circuit, mechanisms: Sequence[Encodable], *, reused: bool = True) -> None:
        self.circuit = circuit
        self.mechanisms = mechanisms
        self.reused = reused  # False for a drawn world, which is solved only once
        self.cache: dict[Any, Any] = {}  # for what a search derives from the equations alone

    def condition(self, term: Term) -> int:
        """The literal for "the term is true"."""
        try:
            return Translation(self.circuit).truth(term)
        except ArithmeticError as error:
            raise NotEncodable(f"a condition cannot be evaluated in every world ({error})") from None

    def equation(self, variable: int, states: int) -> int:
        """The literal for "the variable's equation gives one of these states"."""
        if states & 1:
            return -self.equation(variable, states ^ self.circuit.every_state(variable))
        if not states:
            return FALSE
        mechanism = self.mechanisms[variable]
        literal = self.circuit.equations.get((mechanism, states))
        if literal is None:
            literal = self.circuit.equations[mechanism, states] = mechanism.literal(self.circuit, states)
        return literal

    def inputs(self, number: int) -> Sequence[int]:
        """The literals that a node reads: a gate's parts, or the equations of an atom's variable.

        Those are the equation for each state, or for a binary variable, just that for the second.
        """
        node = self.circuit.nodes[number]
        if not isinstance(node, Atom):
            return node.parts
        if not self.mechanisms[node.variable].parents:
            return ()
        size = self.circuit.domains[node.variable].size
        return [self.equation(node.variable, 1 << state) for state in range(size == 2, size)]

    def in_order(self, literal: int, clock: Clock) -> list[int]:
        """The nodes that a literal depends on, through the equations too, each after its inputs."""
        order, seen, stack = [], set(), [abs(literal)]
        while stack:
            number = stack.pop()
            if number < 0:
                order.append(-number)
            elif number not in seen:
                clock.check()
                seen.add(number)
                stack.append(-number)
                stack += map(abs, self.inputs(number))
        return order
