"""What a counterfactual world must look like to witness a cause."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Codes, Domain, same
from pgmpy_actual.core.frame import Frame, pack
from pgmpy_actual.core.inequalities import Inequality, ways_to
from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.core.terms import ORDERINGS, Junction, Not, Operation, Term, has_state


@dataclass
class Goal:
    """The outcome fails, `instead_of` holds, and no variable leaves a default that it actually had."""

    outcome: Term
    instead_of: Term | None
    defaults: Codes
    rules: Term | None = None  # what every world must satisfy to make sense

    @property
    def plain(self) -> bool:
        """Whether it is met wherever the outcome fails."""
        return self.instead_of is None and not self.defaults and self.rules is None

    @cached_property
    def variables(self) -> list[int]:
        contrast = () if self.instead_of is None else self.instead_of.variables
        return sorted(
            {
                *self.outcome.variables,
                *contrast,
                *self.defaults,
                *(self.rules.variables if self.rules else ()),
            }
        )

    def missed(self, frame: Frame) -> Array:
        """The lanes that are no witness, packed."""
        missed = self.outcome.bits(frame)
        for term in filter(None, (self.instead_of, self.rules)):
            missed = missed | ~term.bits(frame)
        for variable, default in self.defaults.items():
            if variable in frame.moved:
                had = same(frame.spread(frame.actual[variable]), default)
                missed = missed | pack(had & ~same(frame.codes(variable), default))
        return missed

    def kept_defaults(self, known: Sequence[Code]) -> list[int]:
        return [variable for variable, default in self.defaults.items() if same(known[variable], default)]

    def term(self, known: Sequence[Code], domains: Sequence[Domain], fixed: Container[int]) -> Term:
        """The goal as one condition, in a known discrete world where the `fixed` variables cannot move."""
        parts: list[Term] = [Not(self.outcome)]
        parts += filter(None, (self.instead_of, self.rules))
        parts += [
            has_state(v, known[v], domains[v].size) for v in self.kept_defaults(known) if v not in fixed
        ]
        return Junction(True, parts)

    def inequalities(self, parents: Sequence[Sequence[int]] | None) -> list[list[Inequality]]:
        """The ways to meet a goal about numbers, or `Inapplicable`. A root at its default is no candidate."""
        if parents is None or any(parents[variable] for variable in self.defaults):
            raise Inapplicable("defaults names a variable that has parents")
        return ways_to(Junction(True, [Not(self.outcome), *filter(None, [self.instead_of])]))

    @property
    def graded(self) -> bool:
        return isinstance(self.outcome, Operation) and self.outcome.symbol in ORDERINGS

    def distance(self, frame: Frame) -> Array:
        """How far a `graded` outcome, such as `Y > 8`, is from failing."""
        left, right = (part.array(frame) for part in self.outcome.parts)
        return np.abs(frame.full(left - right)).astype(float)
