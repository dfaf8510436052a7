"""The outcome whose root is sought, and how much of it remains in a world."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.terms import ORDERINGS, Operation, Term


@dataclass(frozen=True)
class Symptom:
    """Either a condition, or a continuous variable's departure from `centre` in one `direction`."""

    variables: Sequence[int]
    condition: Term | None
    graded: bool = False
    centre: float = 0.0
    direction: float = 1.0

    def amount(self, frame: Frame) -> Array:
        """In each lane: 1 or 0 for a condition, unless it is `graded`; then how far beyond its bar it is."""
        if self.condition is None:
            return self.direction * (frame.column(self.variables[0]) - self.centre)
        if not self.graded:
            return frame.full(self.condition.array(frame) != 0).astype(float)
        assert isinstance(self.condition, Operation)
        left, right = (part.array(frame) for part in self.condition.parts)
        return np.maximum(frame.full(left - right if ">" in self.condition.symbol else right - left), 0.0)


def is_graded(condition: Term, continuous: set[int]) -> bool:
    """An inequality over real numbers can be partly undone."""
    inequality = isinstance(condition, Operation) and condition.symbol in ORDERINGS
    return inequality and not continuous.isdisjoint(condition.variables)
