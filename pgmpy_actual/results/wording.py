"""Causes as short sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pgmpy_actual.core.limits import Limit
from pgmpy_actual.results.cause import ActualCause

NOISE_MEANINGS = {
    "gumbel": "each variable keeps the luck that it had",
    "ordinal": "each variable keeps its quantile",
    "independent": "a variable whose parents change is drawn afresh",
    "resample": "every variable with parents is drawn afresh",
}
LIMITS = {
    Limit.BUDGET.value: "there were too many interventions to try them all",
    Limit.MAX_SAMPLES.value: "the draws could not settle every intervention",
    Limit.INTERRUPT.value: "the search was interrupted",
}
SETS_ANY_VALUES = ("original", "updated")  # The contingencies of these may differ from what happened.
_MAX_FACTS = 12
_MAX_DECIMALS = 7
_SMALLEST_DECIMAL = 1e-4
_NEGLIGIBLE = 1e-11
_MAX_EXACT_FLOAT_LENGTH = 12


def show(state: Any) -> str:
    if isinstance(state, float):  # Short numbers are likely to be exact; others keep enough to differ.
        return (
            repr(state).removesuffix(".0") if len(repr(state)) <= _MAX_EXACT_FLOAT_LENGTH else f"{state:.7g}"
        )
    if isinstance(state, frozenset):
        return "{" + ", ".join(sorted(map(str, state))) + "}"
    return str(state)


def _is_unobserved(state: Any) -> bool:
    return state is None or state is ...


def _capped(phrases: Sequence[str]) -> list[str]:
    if len(phrases) <= _MAX_FACTS:
        return list(phrases)
    return [*phrases[: _MAX_FACTS - 1], f"{len(phrases) - _MAX_FACTS + 1} more"]


def _joined(phrases: Sequence[str]) -> str:
    phrases = _capped(phrases)
    if len(phrases) <= 1:
        return "".join(phrases)
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def facts(states: Mapping[Any, Any]) -> str:
    return _joined([f"{name} = {show(state)}" for name, state in states.items()])


def cell(states: Mapping[Any, Any], *, held: bool = False) -> str:
    """Facts for a table."""
    phrases = [
        f"{name} as it was" if held and _is_unobserved(s) else f"{name}={show(s)}"
        for name, s in states.items()
    ]
    return ", ".join(_capped(phrases)) if phrases else "-"


def probability(p: float, epsilon: float | None = None) -> str:
    """Two decimals, or as many more as it takes not to pass for 0, for 1 or for epsilon."""
    if 0 < p < _SMALLEST_DECIMAL:
        return f"{p:.0e}"
    for digits in range(2, _MAX_DECIMALS):
        rounded = round(p, digits)
        if rounded not in (0, 1, epsilon) or abs(rounded - p) < _NEGLIGIBLE:
            break
    return f"{p:.{digits}f}"


def chance(cause: ActualCause, epsilon: float | None = None) -> str:
    """The outcome's probability, with its interval unless that adds nothing."""
    p, low, high = (probability(value, epsilon) for value in (cause.p_outcome, *cause.interval))
    return p if cause.interval[0] == cause.interval[1] else f"{p} ({low} to {high})"


def _contingency_phrase(name: Any, state: Any, definition: str) -> str:
    if definition in SETS_ANY_VALUES:
        return f"{name} set to {show(state)}"
    if _is_unobserved(state):
        return f"{name} staying as it was"
    return f"{name} staying {show(state)}"


def supposing(cause: ActualCause, definition: str) -> str:
    """For example, "had ST been 0, with BH staying 0,"."""
    changes = _joined([f"{name} been {show(state)}" for name, state in cause.counterfactual.items()])
    held = _joined(
        [_contingency_phrase(name, state, definition) for name, state in cause.contingency.items()]
    )
    return f"had {changes}, with {held}," if held else f"had {changes},"


def left_out(unobserved: Sequence[Any]) -> str:
    names = _joined([str(name) for name in unobserved])
    return f"Not observed, so not tried as causes: {names}. responsibility() weighs unobserved facts too."
