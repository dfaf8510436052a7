"""Turns an expression into gates. Whole-number sums become counting gates; other arithmetic, cases."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import accumulate, groupby, pairwise, product
from typing import Any

from pgmpy_actual.circuit.gates import FALSE, TRUE, Circuit, NotEncodable
from pgmpy_actual.core.terms import (
    COMPARISONS,
    OPERATIONS,
    ORDERINGS,
    Choice,
    Constant,
    Junction,
    Lookup,
    Not,
    Operation,
    Sum,
    Term,
)

_MAX_CASES = 200_000
_MAX_TOTAL_WEIGHT = 2**20
_DECIMALS = 10**4

_Linear = tuple[int, list[tuple[int, int]]]  # a constant, and (weight, literal) pairs to add to it


def _whole(value: Any, scale: int) -> bool:
    if not isinstance(value, int | float) or not abs(value) < (2**53 if scale == 1 else 10**6):
        return False
    return abs(value * scale - round(value * scale)) <= (0 if scale == 1 else 1e-6)


def _states_by_value(term: Lookup) -> dict[Any, int]:
    states: dict[Any, int] = {}
    for code, value in enumerate(term.values):
        states[value] = states.get(value, 0) | 1 << code
    return states


class _Tie(Exception):
    """A sum of decimals can land on its threshold, where the rounding of floats decides."""


def _sign_decides(compare: Callable[..., Any], accept: Callable[[Any], bool], gap: int) -> bool:
    if not gap:
        raise _Tie
    return accept(compare(gap, 0))


def _require_few(cases: int) -> None:
    if cases > _MAX_CASES:
        raise NotEncodable("an expression has too many different values")


class Translation:
    """Turns one term into gates."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.work = 0

    def truth(self, term: Term) -> int:
        if isinstance(term, Lookup):
            return self.circuit.atom(term.variable, term.true_states)
        if isinstance(term, Not):
            return -self.truth(term.parts[0])
        if isinstance(term, Junction):
            parts = [self.truth(part) for part in term.parts]
            return self.circuit.all_of(parts) if term.conjunctive else self.circuit.any_of(parts)
        return self.member(term, bool)

    def member(self, term: Term, accept: Callable[[Any], bool]) -> int:
        """The literal for "the term has a value that is accepted"."""
        if isinstance(term, Constant):
            return TRUE if accept(term.value) else FALSE
        if isinstance(term, Lookup):
            return self.circuit.atom(term.variable, sum(accept(v) << i for i, v in enumerate(term.values)))
        if isinstance(term, Not | Junction):
            if accept(0) == accept(1):
                return TRUE if accept(0) else FALSE
            return self.truth(term) if accept(1) else -self.truth(term)
        if isinstance(term, Choice):
            test = self.truth(term.parts[0])
            then, otherwise = (self.member(part, accept) for part in term.parts[1:])
            return then if then == otherwise else self.circuit.select([(test, then), (-test, otherwise)])
        if isinstance(term, Operation):
            literal = self._operation(term, accept)
        else:
            literal = self._threshold(self.linear(term), accept)
        if literal is not None:
            return literal
        cases = self._operation_cases(term) if isinstance(term, Operation) else self.cases(term)
        return self.circuit.any_of(case for value, case in cases.items() if accept(value))

    def _operation(self, term: Operation, accept: Callable[[Any], bool]) -> int | None:
        apply = OPERATIONS[term.symbol]
        if term.symbol in ORDERINGS and any(isinstance(part, Sum) for part in term.parts):
            gap = Sum(term.parts, (1, -1))
            if self.linear(gap) is None:
                with suppress(_Tie):
                    literal = self._threshold(
                        self.linear(gap, _DECIMALS), partial(_sign_decides, apply, accept)
                    )
                    if literal is not None:
                        return literal
        varying = [part for part in term.parts if not isinstance(part, Constant)]
        if len(varying) == 1:

            def accept_result(value: Any) -> bool:
                return accept(apply(*[p.value if isinstance(p, Constant) else value for p in term.parts]))

            return self.member(varying[0], accept_result)
        if term.symbol in COMPARISONS and all(part.numeric for part in term.parts):
            return self._threshold(self.linear(Sum(term.parts, (1, -1))), lambda gap: accept(apply(gap, 0)))
        return None

    def linear(self, term: Term, scale: int = 1) -> _Linear | None:
        """The term times `scale` as a sum of whole weights on literals, if that makes its values whole."""
        if isinstance(term, Sum):
            constant, weighted = 0, []
            for part, sign in zip(term.parts, term.signs, strict=True):
                if (form := self.linear(part, scale)) is None:
                    return None
                constant += sign * form[0]
                weighted += [(sign * weight, literal) for weight, literal in form[1]]
            return constant, weighted
        if isinstance(term, Operation) and term.symbol == "*":
            for factor, other in (term.parts, term.parts[::-1]):
                if (
                    isinstance(factor, Constant)
                    and _whole(factor.value, scale)
                    and (form := self.linear(other))
                ):
                    times = round(factor.value * scale)
                    return times * form[0], [(times * weight, literal) for weight, literal in form[1]]
        if term.logical:
            return 0, [(scale, self.truth(term))]
        values = sorted(set(term.values) if isinstance(term, Lookup) else self.cases(term))
        if not all(_whole(value, scale) for value in values):
            return None
        weights = [round(high * scale) - round(low * scale) for low, high in pairwise(values)]
        return round(values[0] * scale), list(zip(weights, self._reaching(term, values[1:]), strict=True))

    def _reaching(self, term: Term, values: list[Any]) -> list[int]:
        """For each of some ascending values, the literal for "the term is at least this"."""
        if not isinstance(term, Lookup):
            return [self.member(term, partial(operator.le, value)) for value in values]
        states = _states_by_value(term)
        masks = list(accumulate((states[value] for value in reversed(values)), operator.or_))
        return [self.circuit.atom(term.variable, mask) for mask in reversed(masks)]

    def _threshold(self, form: _Linear | None, accept: Callable[[Any], bool]) -> int | None:
        """One pair of counting gates for each run of accepted totals."""
        if form is None:
            return None
        constant = form[0]
        weights: dict[int, int] = {}
        for weight, literal in form[1]:
            if weight < 0:
                constant, weight, literal = constant + weight, -weight, -literal
            if literal == TRUE:
                constant += weight
            elif weight and literal != FALSE:
                weights[literal] = weights.get(literal, 0) + weight
        unit = math.gcd(*weights.values()) or 1
        weights = {literal: weight // unit for literal, weight in weights.items()}
        if sum(weights.values()) > _MAX_TOTAL_WEIGHT:
            return None
        reachable = 1
        for weight in weights.values():
            reachable |= reachable << weight
        totals = [total for total, bit in enumerate(reversed(f"{reachable:b}")) if bit == "1"]
        runs = [(ok, next(run)) for ok, run in groupby(totals, lambda total: accept(constant + unit * total))]
        self._spend(len(runs) * len(weights) // 20)
        bounds = [self.circuit.at_least(start, weights) for _, start in runs] + [FALSE]
        return self.circuit.any_of(
            self.circuit.all_of([bounds[i], -bounds[i + 1]]) for i, (ok, _) in enumerate(runs) if ok
        )

    def cases(self, term: Term) -> dict[Any, int]:
        """Each value that the term may have, with the literal that says it does."""
        if isinstance(term, Constant):
            return {term.value: TRUE}
        if isinstance(term, Lookup):
            return {
                value: self.circuit.atom(term.variable, own) for value, own in _states_by_value(term).items()
            }
        if term.logical:
            return {0: -(literal := self.truth(term)), 1: literal}
        if isinstance(term, Choice):
            test, then, otherwise = self.truth(term.parts[0]), *map(self.cases, term.parts[1:])
            return {
                value: self.circuit.select(
                    [(test, then.get(value, FALSE)), (-test, otherwise.get(value, FALSE))]
                )
                for value in {**then, **otherwise}
            }
        if isinstance(term, Sum):
            return self._sum_cases(term)
        assert isinstance(term, Operation)
        return self._operation_cases(term)

    def _sum_cases(self, term: Sum) -> dict[Any, int]:
        steps, totals, work = [], {0}, self.work
        # Counting the totals is far quicker than building their gates, so a hopeless sum fails here.
        for part, sign in zip(term.parts, term.signs, strict=True):
            apply, values = operator.add if sign > 0 else operator.sub, self.cases(part)
            work += len(totals) * len(values)
            _require_few(work)
            totals = {apply(total, value) for total in totals for value in values}
            steps.append((apply, values))
        cases = {0: TRUE}
        for apply, values in steps:
            cases = self._combine(apply, cases, values)
        return cases

    def _operation_cases(self, term: Operation) -> dict[Any, int]:
        cases = self.cases(term.parts[0])
        if term.symbol == "abs":
            return self._combine(lambda value, _: abs(value), cases, {0: TRUE})
        for part in term.parts[1:]:
            cases = self._combine(OPERATIONS[term.symbol], cases, self.cases(part))
        return cases

    def _combine(
        self, apply: Callable[[Any, Any], Any], left: dict[Any, int], right: dict[Any, int]
    ) -> dict[Any, int]:
        self._spend(len(left) * len(right))
        ways: dict[Any, list[int]] = {}
        for (a, first), (b, second) in product(left.items(), right.items()):
            ways.setdefault(apply(a, b), []).append(self.circuit.all_of([first, second]))
        return {value: self.circuit.any_of(literals) for value, literals in ways.items()}

    def _spend(self, work: int) -> None:
        self.work += work
        _require_few(self.work)
