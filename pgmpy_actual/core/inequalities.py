"""Reads a condition on real numbers as linear inequalities, which the searches over ranges can bound."""

from __future__ import annotations

import math
from itertools import product
from typing import Any, NamedTuple

from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.core.terms import ORDERINGS, Constant, Continuous, Junction, Not, Operation, Sum, Term

_MOST_WAYS = 64


class Inequality(NamedTuple):
    """The weighted sum of some variables, plus a constant, is below zero, or unless `strict` at most zero."""

    weights: dict[int, float]
    constant: float
    strict: bool

    def level(self, values: Any) -> Any:
        """`values` is indexed by variable."""
        return sum((weight * values[variable] for variable, weight in self.weights.items()), self.constant)

    def holds(self, level: Any) -> Any:
        return level < 0 if self.strict else level <= 0


def ways_to(condition: Term, truth: bool = True) -> list[list[Inequality]]:
    """The ways for the condition to have this truth. In each way, all the inequalities hold."""
    if isinstance(condition, Not):
        return ways_to(condition.parts[0], not truth)
    if isinstance(condition, Junction):
        parts = [ways_to(part, truth) for part in condition.parts]
        if condition.conjunctive != truth:
            return [way for part in parts for way in part]
        if math.prod(map(len, parts)) > _MOST_WAYS:
            raise Inapplicable("the outcome can fail in too many ways")
        return [[own for way in chosen for own in way] for chosen in product(*parts)]
    if not isinstance(condition, Operation) or condition.symbol not in ORDERINGS:
        raise Inapplicable("the outcome is not made of inequalities between sums of numbers")
    sign = 1 if ("<" in condition.symbol) == truth else -1
    weights, constant = _linear(Sum(condition.parts, [sign, -sign]))
    return [[Inequality(weights, constant, ("=" in condition.symbol) != truth)]]


def _linear(term: Term) -> tuple[dict[int, float], float]:
    if isinstance(term, Constant) and term.numeric:
        return {}, float(term.value)
    if isinstance(term, Continuous):
        return {term.variable: 1.0}, 0.0
    scaled: list[tuple[Term, float]]
    if isinstance(term, Sum):
        scaled = list(zip(term.parts, term.signs, strict=True))
    elif isinstance(term, Operation) and term.symbol in ("*", "/") and not term.parts[1].variables:
        factor = _linear(term.parts[1])[1]
        scaled = [(term.parts[0], factor if term.symbol == "*" else 1 / factor)]
    elif isinstance(term, Operation) and term.symbol == "*" and not term.parts[0].variables:
        scaled = [(term.parts[1], _linear(term.parts[0])[1])]
    else:
        raise Inapplicable("the outcome is not linear in the numbers that it names")
    weights: dict[int, float] = {}
    constant = 0.0
    for part, factor in scaled:
        own, offset = _linear(part)
        constant += factor * offset
        for variable, weight in own.items():
            weights[variable] = weights.get(variable, 0.0) + factor * weight
    return weights, constant
