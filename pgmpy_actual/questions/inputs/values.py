"""Reads a value that is none of a variable's states as it stands, such as a number in a bin."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Code, Domain, plain, spelling
from pgmpy_actual.errors import EvidenceError

_INTERVAL = re.compile(r"\s*([(\[])([^,]+),([^,]+)([)\]])\s*")
_CLOSED = {"(]": "right", "[)": "left", "[]": "both", "()": "neither"}
_PLACEHOLDER = re.compile(
    r"[-?.*_\u2013\u2014]+|n\.?/?[ad]\.?|null|none|nan|missing|unknown|#\w+[!?]?", re.IGNORECASE
)


def read_value(domain: Domain, value: Any) -> Code:
    try:
        return domain.code(value)
    except EvidenceError as error:
        codes = meanings(domain, value)
        if len(codes) == 1:
            return codes[0]
        raise EvidenceError(f"{error}{_remedy(domain, value)}") from None


def is_placeholder(domain: Domain, value: Any) -> bool:
    """Whether text such as "-" or "n/a" stands for a missing value, and is no state."""
    return (
        isinstance(value, str) and bool(_PLACEHOLDER.fullmatch(value.strip())) and not meanings(domain, value)
    )


def meanings(domain: Domain, value: Any) -> list[int]:
    """The codes that a value could mean."""
    if domain.continuous:
        return []
    if matches := domain.matches(value):
        return matches
    number = None if isinstance(plain(value), bool) else spelling(value)
    bins = _bins(domain)
    if not isinstance(number, float | int) or abs(number) > np.finfo(float).max:
        return [code for code, own in bins.items() if own == _interval(value)]
    return [code for code, own in bins.items() if number in own] or [
        code for code, own in bins.items() if _is_its_end(number, own)
    ]


def _is_its_end(number: float, own: pd.Interval) -> bool:
    """pandas rounds the edges to three decimals, which can leave the greatest value outside its bin."""
    ends = [end for end, closed in ((own.left, own.closed_left), (own.right, own.closed_right)) if closed]
    return any(isinstance(end, float) and round(number, 3) == round(end, 3) != 0 for end in ends)


@lru_cache(maxsize=256)
def _bins(domain: Domain) -> dict[int, pd.Interval]:
    return {code: own for code, state in enumerate(domain.states) if (own := _interval(state)) is not None}


def _interval(value: Any) -> pd.Interval | None:
    """A numeric bin of `pd.cut`, also after it was saved as text."""
    if isinstance(value, pd.Interval):
        return value if isinstance(value.left, Real) else None
    if isinstance(value, str) and (match := _INTERVAL.fullmatch(value)):
        with suppress(ValueError):
            return pd.Interval(float(match[2]), float(match[3]), _CLOSED[match[1] + match[4]])
    return None


def _remedy(domain: Domain, value: Any) -> str:
    """The option of pandas' readers that would have given a usable value."""
    if not isinstance(value, str):
        numbered = any(
            isinstance(state, str) and isinstance(spelling(state), Real) for state in domain.states
        )
        return " If the data came from a file, load it with dtype=str." if numbered else ""
    text, remedies = value.strip(), []
    if re.fullmatch(r"[+-]?[\d.]*\d,\d+", text):
        remedies.append("decimal=','")
    if groups := re.fullmatch(r"[+-]?[1-9]\d{0,2}(?:([,.' \u00a0])\d{3})+(?:[.,]\d+)?", text):
        remedies.append(f"thousands={groups[1]!r}")
    if remedies and (domain.continuous or _bins(domain) or isinstance(domain.states[0], Real)):
        return f" If the data came from a file, load it with {' or '.join(remedies)}."
    if _PLACEHOLDER.fullmatch(text) or (domain.continuous and not re.search(r"\d", text)):
        return f" If it stands for a missing value, load the data with na_values=[{text!r}]."
    return ""
