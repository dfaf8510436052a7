"""A variable given by an expression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pgmpy_actual.circuit.gates import Circuit, NotEncodable
from pgmpy_actual.circuit.translation import Translation
from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.core.terms import Term
from pgmpy_actual.errors import EvidenceError, ModelError
from pgmpy_actual.oracle.mechanisms.base import MAX_CALLS, Mechanism


class Formula(Mechanism):
    """A deterministic mechanism that evaluates an expression."""

    def __init__(self, variable: int, parents: Sequence[int], domains: Sequence[Domain], term: Term) -> None:
        super().__init__(variable, parents, domains)
        self.term = term
        self.costly = not term.vectorizes and self.n_configurations > MAX_CALLS
        self._is_gate = term.logical and self.domain.states == (0, 1) and term.vectorizes

    def _failure(self, error: Exception) -> ModelError:
        return ModelError(f"The equation of {self.domain.name!r} has no valid value: {error}")

    def certain(self, world: Sequence[Code]) -> Code:
        if self._is_gate:
            return int(self.term.scalar(world))
        try:
            return self.domain.code(self.term.scalar(world))
        except (ArithmeticError, EvidenceError) as error:
            raise self._failure(error) from None

    def evaluate(self, frame: Frame) -> Array:
        try:
            return self.domain.encode(frame.full(self.term.array(frame)))
        except (ArithmeticError, EvidenceError) as error:
            raise self._failure(error) from None

    def respond(self, frame: Frame, draws: Draws) -> None:
        if self._is_gate:
            frame.set_bits(self.variable, self.term.bits(frame))
        else:
            super().respond(frame, draws)

    def literal(self, circuit: Circuit, states: int) -> int:
        def accept(value: Any) -> bool:
            codes = self.domain.matches(value)
            if len(codes) != 1:
                raise NotEncodable("a value may be no state")
            return bool(states >> codes[0] & 1)

        try:
            return Translation(circuit).member(self.term, accept)
        except (ArithmeticError, NotEncodable):
            # A table, if one fits, has only the values that can really occur.
            return super().literal(circuit, states)
