"""Compiles equations into mechanisms, inferring the states that were not declared."""

from __future__ import annotations

import inspect
import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from pgmpy_actual.errors import ModelError, SimulationError, UnsupportedTypeError, check_flag
from pgmpy_actual.models.binding import Binder
from pgmpy_actual.models.expressions import BadExpression, Expression, parse
from pgmpy_actual.models.graph import causal_order
from pgmpy_actual.oracle.clock import Clock
from pgmpy_actual.oracle.domain import Array, Domain, object_array, plain
from pgmpy_actual.oracle.frame import grid
from pgmpy_actual.oracle.mechanisms.base import MAX_CALLS, Input, Mechanism
from pgmpy_actual.oracle.mechanisms.formula import Formula
from pgmpy_actual.oracle.mechanisms.function import Function, UserFunction, encode_results
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.terms import OPERATIONS, Choice, Constant, Lookup, Operation, Sum, Term

# The most configurations of its parents at which a vectorized equation is evaluated in full.
_MAX_VECTORIZED_ROWS = 2**16
_MAX_INFERRED_STATES = 20_000
_PROBES = 512


@dataclass(frozen=True)
class Equation:
    """A function with its parents spelled out.

    `fn` gets one argument for each of `parents`, in that order: a state, or with `vectorized=True` a numpy
    array of states, in which case it returns one value for each.

    >>> majority = Equation(lambda *votes: sum(votes) >= 2, ["Ann", "Bo", "Cy"])
    """

    fn: Callable[..., Any]
    parents: Sequence[Hashable]
    vectorized: bool = False

    def __post_init__(self) -> None:
        if not callable(self.fn):
            raise UnsupportedTypeError(f"An Equation's fn must be a function; got {self.fn!r}.")
        if isinstance(self.parents, str | set | frozenset) or not isinstance(self.parents, Iterable):
            raise UnsupportedTypeError(
                f"An Equation's parents must be a list of names; got {self.parents!r}."
            )
        object.__setattr__(self, "parents", tuple(map(plain, self.parents)))
        if len(set(self.parents)) < len(self.parents):
            raise ModelError(f"An Equation's parents must all differ; got {self.parents!r}.")
        check_flag("vectorized", self.vectorized)


def declared_domain(name: Hashable, states: Any) -> Domain:
    """The domain for a list of states, or for `float`, which marks a continuous variable."""
    if states is float or (isinstance(states, str) and states == "continuous"):
        return Domain(name, None)
    if isinstance(states, str | bytes) or not isinstance(states, Iterable):
        raise ModelError(
            f"The states of {name!r} must be a list, or `float` if it is continuous; got {states!r}."
        )
    return Domain(name, _ordered(states) if isinstance(states, set | frozenset) else states)


def _call_by_keyword(fn: Callable[..., Any], names: Sequence[str], *values: Any) -> Any:
    return fn(**dict(zip(names, values, strict=True)))


def _read(name: Hashable, equation: Any, known: Collection[Hashable]) -> Expression | Equation:
    if isinstance(equation, Equation):
        return equation
    if isinstance(equation, str | Real):
        return parse(equation if isinstance(equation, str) else repr(plain(equation)))
    if not callable(equation):
        raise UnsupportedTypeError(
            f"The equation of {name!r} must be an expression, a function or an Equation; got {equation!r}."
        )
    try:
        parameters = list(inspect.signature(equation).parameters.values())
    except ValueError:
        parameters = None
    if parameters is None or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
        raise ModelError(f"The function for {name!r} does not name its parents. Use Equation(fn, parents).")
    # An argument with a default is a setting, as in `lambda X, limit=3: ...`, unless it names a variable.
    chosen = [p for p in parameters if p.default is p.empty or p.name in known]
    names = [p.name for p in chosen]
    positional = chosen == parameters[: len(chosen)] and all(p.kind != p.KEYWORD_ONLY for p in chosen)
    return Equation(equation if positional else partial(_call_by_keyword, equation, names), names)


def _invalid(name: Hashable, problem: Exception) -> ModelError:
    return ModelError(f"The equation of {name!r} is not valid: {problem}")


def compile_equations(
    equations: Mapping[Hashable, Any], declared: Mapping[Hashable, Domain]
) -> list[Mechanism]:
    read: dict[Hashable, Expression | Equation] = {}
    known = {*equations, *declared}
    for name, equation in equations.items():
        try:
            read[name] = _read(name, equation, known)
        except BadExpression as problem:
            raise _invalid(name, problem) from None
    parents = {
        name: list(e.parents if isinstance(e, Equation) else e.names.values()) for name, e in read.items()
    }
    order = causal_order(parents | {name: [] for name in declared if name not in parents})
    index = {name: variable for variable, name in enumerate(order)}
    domains: list[Domain] = []
    binder = Binder(domains, index.__getitem__)
    mechanisms: list[Mechanism] = []
    for variable, name in enumerate(order):
        equation, inputs = (
            read.get(name),
            list(dict.fromkeys(index[parent] for parent in parents.get(name, ()))),
        )
        if equation is None:
            domains.append(declared.get(name) or Domain(name, (0, 1)))
            mechanisms.append(Input(variable, (), domains))
        elif isinstance(equation, Equation):
            mechanisms.append(_function(name, equation, inputs, domains, declared.get(name)))
        else:
            try:
                mechanisms.append(_formula(name, binder.value(equation), inputs, domains, declared.get(name)))
            except (BadExpression, ArithmeticError) as problem:
                raise _invalid(name, problem) from None
    return mechanisms


def _configurations(inputs: Sequence[int], domains: Sequence[Domain]) -> float:
    return math.prod(domains[parent].size for parent in inputs) or math.inf


def _ordered(values: Iterable[Any]) -> list[Any]:
    """Distinct values as states: numbers in order, always both 0 and 1 if no others occur, sets by size."""
    distinct = list(dict.fromkeys(plain(value) for value in values))
    if all(isinstance(value, Real) for value in distinct):
        return [0, 1] if set(distinct) <= {0, 1} else sorted(value + 0 for value in distinct)
    if all(isinstance(value, frozenset) for value in distinct):
        return sorted(distinct, key=lambda value: (len(value), sorted(map(repr, value))))
    return sorted(distinct, key=repr) if isinstance(values, set | frozenset) else distinct


def _inferred_domain(name: Hashable, values: Iterable[Any]) -> Domain:
    try:
        states = _ordered(values)
    except TypeError as error:
        raise ModelError(f"The equation of {name!r} must return hashable values or sets: {error}.") from None
    if any(isinstance(state, float) and not math.isfinite(state) for state in states):
        raise ModelError(f"The equation of {name!r} returns NaN or infinity for some of its parents' states.")
    return Domain(name, states)


def _formula(
    name: Hashable, term: Term, inputs: Sequence[int], domains: list[Domain], domain: Domain | None
) -> Formula:
    values: Iterable[Any] | None = None
    if term.logical and term.vectorizes and domain is None:
        values = (0, 1)
    elif _configurations(inputs, domains) <= (_MAX_VECTORIZED_ROWS if term.vectorizes else MAX_CALLS):
        frame = grid(domains, inputs)
        values = dict.fromkeys(frame.full(term.array(frame)).tolist())
        if domain is not None:
            encode_results(domain, object_array(values))
    elif domain is None:
        values = _possible_values(term)
    domains.append(domain or (Domain(name, None) if values is None else _inferred_domain(name, values)))
    return Formula(len(domains) - 1, inputs, domains, term)


def _possible_values(term: Term) -> list[Any] | None:
    """The values of a wide term, taking its parts to vary freely. None if they are countless."""
    if term.logical:
        return [0, 1]
    if isinstance(term, Constant | Lookup):
        return [term.value] if isinstance(term, Constant) else list(dict.fromkeys(term.values))
    parts = [_possible_values(part) for part in (term.parts[1:] if isinstance(term, Choice) else term.parts)]
    finite = [part for part in parts if part is not None]
    if not parts or len(finite) < len(parts):
        return None
    if isinstance(term, Choice):
        return finite[0] + finite[1]
    if isinstance(term, Sum):
        totals = np.zeros(1, int if term.vectorizes else object)
        for part, sign in zip(finite, term.signs, strict=True):
            if len(totals) > _MAX_INFERRED_STATES or len(totals) * len(part) > 100 * _MAX_INFERRED_STATES:
                return None
            totals = np.unique(np.add.outer(totals, sign * np.array(part)))
        return list(totals.tolist())
    assert isinstance(term, Operation)
    values = {abs(value) for value in finite[0]} if term.symbol == "abs" else set(finite[0])
    for part in finite[1:]:
        if len(values) * len(part) > 10 * _MAX_INFERRED_STATES:
            return None
        combined = set()
        for pair in product(values, part):
            with suppress(ArithmeticError):  # It may be guarded; if not, evaluating it says so.
                combined.add(OPERATIONS[term.symbol](*pair))
        values = combined
    return list(values)


def _function(
    name: Hashable, equation: Equation, inputs: Sequence[int], domains: list[Domain], domain: Domain | None
) -> Mechanism:
    call = UserFunction(name, equation.fn, equation.vectorized, [domains[parent] for parent in inputs])
    variable = len(domains)
    if _configurations(inputs, domains) > (_MAX_VECTORIZED_ROWS if equation.vectorized else MAX_CALLS):
        domains.append(domain or _probed_domain(call))
        return Function(variable, inputs, domains, call)
    frame = grid(domains, inputs)
    values = call([frame.column(parent) for parent in inputs], frame.lanes, Clock())
    domains.append(domain or _inferred_domain(name, values.tolist()))
    if domains[-1].continuous:
        return Function(variable, inputs, domains, call)
    return Table(variable, inputs, domains, encode_results(domains[-1], values))


def _probed_domain(call: UserFunction) -> Domain:
    """States from trying a wide function on inputs that range from all lowest to all highest."""
    rng = np.random.default_rng(0)
    lean = np.linspace(0, 1, _PROBES)
    scale = rng.permutation(np.geomspace(0.1, 1e4, _PROBES))
    columns: list[Array] = [
        np.abs(rng.standard_normal(_PROBES)) * scale * np.where(rng.random(_PROBES) < 2 * lean, 1, -1)
        if domain.continuous
        else rng.binomial(domain.size - 1, lean)
        for domain in call.inputs
    ]
    guessing = any(domain.continuous for domain in call.inputs)
    values: list[Any] = []
    failure = None
    # The function may be undefined on made-up real numbers, so those are tried one by one.
    for part in [slice(i, i + 1) for i in range(_PROBES)] if guessing else [slice(None)]:
        try:
            with np.errstate(all="ignore"):
                values += call([column[part] for column in columns], len(lean[part]), Clock()).tolist()
        except SimulationError as error:
            failure = error
    if not values and failure is not None:
        raise failure
    fractional = any(isinstance(value, float) and not value.is_integer() for value in values)
    if all(isinstance(value, Real) for value in values):
        # Many values that came up only once mean that many more never came up.
        rare = sum(count == 1 for count in Counter(values).values())
        if rare > 4 or (guessing and fractional):
            return Domain(call.name, None)
    return _inferred_domain(call.name, values)
