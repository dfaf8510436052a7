"""The symbolic face of a deterministic oracle: each equation as a literal of a circuit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pgmpy_actual.circuit.gates import FALSE, Circuit
from pgmpy_actual.circuit.translation import Translation
from pgmpy_actual.core.terms import Term
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.mechanisms.formula import Formula
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.protocols import NotEncodable


class Logic:
    """A circuit with the mechanism that each variable follows."""

    def __init__(self, circuit: Circuit, mechanisms: Sequence[Mechanism], *, reused: bool = True) -> None:
        self.circuit = circuit
        self.mechanisms = mechanisms
        self.reused = reused  # False for a drawn world, which is solved only once
        self.cache: dict[Any, Any] = {}  # for what a search derives from the equations alone

    def condition(self, term: Term) -> int:
        try:
            return Translation(self.circuit).truth(term)
        except ArithmeticError as error:
            raise NotEncodable(f"a condition cannot be evaluated in every world ({error})") from None

    def equation(self, variable: int, states: int) -> int:
        """The literal for "the variable's equation gives one of these states"."""
        if states & 1:
            return -self.equation(variable, states ^ self.circuit.every_state(variable))
        key = (self.mechanisms[variable], states)
        literal = self.circuit.equations.get(key)
        if literal is None:
            literal = self.circuit.equations[key] = self._translate(*key) if states else FALSE
        return literal

    def _translate(self, mechanism: Mechanism, states: int) -> int:
        domain = mechanism.domain

        def accept(value: Any) -> bool:
            codes = domain.matches(value)
            if len(codes) != 1:
                raise NotEncodable("a value may be no state")
            return bool(states >> codes[0] & 1)

        if isinstance(mechanism, Formula):
            try:
                return Translation(self.circuit).member(mechanism.term, accept)
            except (ArithmeticError, NotEncodable):
                pass  # A table, if one fits, has only the values that can really occur.
        if isinstance(mechanism, Table):
            codes = mechanism.likeliest
        elif (table := mechanism.probabilities()) is not None:
            codes = table.argmax(axis=-1)
        else:
            raise NotEncodable(f"the equation of {domain.name!r} is too wide to tabulate")
        flags = bytes(states >> code & 1 for code in range(domain.size))
        return self.circuit.table(mechanism.parents, np.frombuffer(flags, np.uint8).take(codes))
