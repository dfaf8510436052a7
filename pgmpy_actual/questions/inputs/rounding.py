"""Reads a rounded value of a computed variable whose states are real numbers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from pgmpy_actual.core.domain import Code, Domain, agree, spelling
from pgmpy_actual.errors import EvidenceError, listing
from pgmpy_actual.oracle.protocols import System


class Rounded(NamedTuple):
    """A number, and the codes of the states that it may stand for."""

    number: float
    codes: tuple[int, ...]


@lru_cache(maxsize=2**14)
def _has_fractions(domain: Domain) -> bool:
    return any(isinstance(state, float) and not state.is_integer() for state in domain.states)


def may_be_rounded(system: System, variable: int) -> bool:
    own = system.mechanisms[variable] if system.mechanisms else None
    return own is not None and bool(own.parents) and not own.random and _has_fractions(own.domain)


def as_rounded(domain: Domain, value: Any) -> Rounded | None:
    number = spelling(value)
    if not isinstance(number, int | float) or abs(number) > 2**53:
        return None
    codes = tuple(
        code
        for code, state in enumerate(domain.states)
        if isinstance(state, int | float) and agree(state, float(number))
    )
    return Rounded(number, codes) if codes else None


def meant(domain: Domain, rounded: Rounded, computed: Code = None) -> int:
    if computed in rounded.codes:
        return computed
    if len(rounded.codes) == 1:
        return rounded.codes[0]
    if matches := domain.matches(rounded.number):
        return matches[0]
    if computed is not None:
        return rounded.codes[0]  # The evidence is impossible, and its error shows what the model gives.
    raise EvidenceError(
        f"{rounded.number!r} is ambiguous for {domain.name!r}: it could be a rounding of "
        f"{listing(domain.states[code] for code in rounded.codes)}. Give the state exactly."
    )


def settled(system: System, evidence: Mapping[int, Code | Rounded]) -> dict[int, Code]:
    """The evidence, with each rounded number read as the state that its parents give."""
    codes = dict(evidence)
    open_variables = [variable for variable, code in codes.items() if isinstance(code, Rounded)]
    if not open_variables:
        return codes
    known = [codes.get(variable) for variable in range(len(system.domains))]
    for variable in system.ancestors(open_variables):
        mechanism, seen = system.mechanisms[variable], known[variable]
        determined = mechanism.parents and all(known[parent] is not None for parent in mechanism.parents)
        computed = mechanism.certain(known) if determined else None
        if isinstance(seen, Rounded):
            known[variable] = codes[variable] = meant(mechanism.domain, seen, computed)
        elif computed is not None:
            known[variable] = computed
    return codes
