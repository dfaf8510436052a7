"""The states of a variable: as declared, or inferred from its equation."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Domain, plain
from pgmpy_actual.core.terms import OPERATIONS, Choice, Constant, Lookup, Operation, Sum, Term
from pgmpy_actual.errors import ModelError, SimulationError, listing, warn
from pgmpy_actual.oracle.mechanisms.function import UserFunction

_MAX_INFERRED_STATES = 20_000
# The most pairs of values that are combined in one step of inferring states. Sums are cheaper, in numpy.
_MAX_SUM_PAIRS = 2_000_000
_MAX_OPERATION_PAIRS = 200_000
_MAX_BITS = 10_000  # Squaring doubles a number's length, so a short chain could fill the memory.
_PROBES = 512
_MAX_VALUES_SEEN_ONCE = 4  # With more among the probes, a function counts as continuous.


def declared_domain(name: Hashable, states: Any) -> Domain:
    """The domain for a list of states, or for `float`, which marks a continuous variable."""
    if states is float or (isinstance(states, str) and states == "continuous"):
        return Domain(name, None)
    if isinstance(states, str | bytes) or not isinstance(states, Iterable):
        raise ModelError(
            f"The states of {name!r} must be a list, or `float` if it is continuous; got {states!r}."
        )
    return Domain(name, _ordered(states) if isinstance(states, set | frozenset) else states)


def _ordered(values: Iterable[Any]) -> list[Any]:
    """Distinct values as states: numbers in order, always both 0 and 1 if no others occur, sets by size."""
    distinct = list(dict.fromkeys(plain(value) for value in values))
    if all(isinstance(value, Real) for value in distinct):
        if set(distinct) <= {0, 1}:
            return [0, 1]
        return sorted(value + 0 for value in distinct)  # Adding 0 turns True into 1, and -0.0 into 0.0.
    if all(isinstance(value, frozenset) for value in distinct):
        return sorted(distinct, key=lambda value: (len(value), sorted(map(repr, value))))
    return sorted(distinct, key=repr) if isinstance(values, set | frozenset) else distinct


def inferred_domain(name: Hashable, values: Iterable[Any]) -> Domain:
    try:
        states = _ordered(values)
    except TypeError as error:
        raise ModelError(f"The equation of {name!r} must return hashable values or sets: {error}.") from None
    if any(isinstance(state, float) and not math.isfinite(state) for state in states):
        raise ModelError(f"The equation of {name!r} returns NaN or infinity for some of its parents' states.")
    if any(isinstance(state, int) and state.bit_length() > _MAX_BITS for state in states):
        raise ModelError(
            f"The equation of {name!r} gives a whole number of over {_MAX_BITS:,} bits, which is the limit. "
            "Cap it with min(), or reduce it with %."
        )
    return Domain(name, states)


def possible_values(term: Term) -> list[Any] | None:
    """The values of a wide term, taking its parts to vary freely. None if they are countless."""
    if term.logical:
        return [0, 1]
    if isinstance(term, Constant | Lookup):
        return [term.value] if isinstance(term, Constant) else list(dict.fromkeys(term.values))
    parts = [possible_values(part) for part in (term.parts[1:] if isinstance(term, Choice) else term.parts)]
    finite = [part for part in parts if part is not None]
    if not parts or len(finite) < len(parts):
        return None
    if isinstance(term, Choice):
        return finite[0] + finite[1]
    if isinstance(term, Sum):
        totals = np.zeros(1, int if term.vectorizes else object)
        for part, sign in zip(finite, term.signs, strict=True):
            if len(totals) > _MAX_INFERRED_STATES or len(totals) * len(part) > _MAX_SUM_PAIRS:
                return None
            totals = np.unique(np.add.outer(totals, sign * np.array(part)))
        return list(totals.tolist())
    assert isinstance(term, Operation)
    values = {abs(value) for value in finite[0]} if term.symbol == "abs" else set(finite[0])
    for part in finite[1:]:
        if len(values) * len(part) > _MAX_OPERATION_PAIRS:
            return None
        combined = set()
        for pair in product(values, part):
            with suppress(ArithmeticError):  # It may be guarded; if not, evaluating it says so.
                combined.add(OPERATIONS[term.symbol](*pair))
        values = combined
    return list(values)


def probed_domain(call: UserFunction) -> Domain:
    """States from trying a wide function on inputs that range from all lowest to all highest."""
    rng = np.random.default_rng(0)
    lean = np.linspace(0, 1, _PROBES)
    usual, extreme = np.geomspace(0.1, 1e4, _PROBES * 3 // 4), np.geomspace(1e-5, 1e7, _PROBES // 4)
    scale = rng.permutation(np.concatenate([usual, extreme]))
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
    parts = [slice(i, i + 1) for i in range(_PROBES)] if guessing else [slice(None)]
    for part in parts:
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
        if rare > _MAX_VALUES_SEEN_ONCE or (guessing and fractional):
            return Domain(call.name, None)
    domain = inferred_domain(call.name, values)
    # A state that is missing here could never be tried as "had it been", so no such guess is silent.
    found = (
        f"On {_PROBES} trial inputs, the function for {call.name!r} returned only {listing(domain.states)}."
    )
    advice = f"Declare its states with states={{{call.name!r}: [...]}}, or `float` if it is continuous."
    if domain.size == 1:
        raise ModelError(f"{found} {advice}")
    if domain.states != (0, 1):
        warn(f"{found} Any rarer state is left out of the search. {advice}")
    return domain
