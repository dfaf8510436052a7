"""A variable's states, and how a value that someone typed is matched to one of them."""

from __future__ import annotations

import ast
import math
import re
import threading
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from pgmpy_actual.errors import EvidenceError, ModelError, listing

Array = np.ndarray[Any, Any]
# What the engine holds for a variable: the position of its state, or the number itself if continuous.
Code = Any
Codes = Mapping[int, Code]  # by variable

_TYPOGRAPHY = str.maketrans("\u2018\u2019\u02bc\u201c\u201d\u00a0", "'''\"\" ", "\ufeff")
# A number with fewer than two decimals counts as rounded only if that moves it by less than this share.
_MOST_ROUNDING = 0.01

# Python's parser keeps one count of its depth for all threads (CPython issue 106905). If the garbage
# collector lets another thread parse meanwhile, it fails with a SystemError.
PARSING = threading.RLock()


def plain(value: Any) -> Any:
    """The hashable built-in equivalent of a value."""
    if isinstance(value, np.datetime64):  # In nanoseconds, `item` would give an integer.
        return value.astype("datetime64[us]").item()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, list):
        return tuple(map(plain, value))
    return value


def folded(value: Any) -> str:
    """Text without the differences that typing and saving introduce: case, spaces, curly quotes."""
    return " ".join(unicodedata.normalize("NFC", str(value)).translate(_TYPOGRAPHY).split()).casefold()


def spelling(value: Any) -> Hashable:
    """A key shared by all spellings of one value, such as `1`, `1.0`, `" 1"`, `True` and `"TRUE"`."""
    text = folded(value)
    if text in ("true", "false"):
        return int(text == "true")
    if "_" not in text:  # Python would read "1_0" as ten.
        for read in (int, float):
            try:
                number = read(text)
            except ValueError:
                continue
            if isinstance(number, int) or math.isfinite(number):
                return number
    return text


def _as_saved(value: Any) -> Hashable:
    """The spelling, without what a trip through a file does to dates and to the last digits of floats."""
    key = spelling(plain(value))
    if isinstance(key, str):
        return re.sub(r"^(\d{4}-\d\d-\d\d)[ t](00:00:00$)?", r"\1 ", key).strip()
    if isinstance(key, float) and not key.is_integer():
        single = np.float32(key)
        return float(str(single) if f"{float(single):.15g}" == f"{key:.15g}" else f"{key:.15g}")
    return key


def _is_same_text(text: str, state: Any) -> bool:
    return not isinstance(state, str) or folded(text).removesuffix(".0") == folded(state).removesuffix(".0")


def literal_name(name: Any) -> Any:
    """The tuple or number that a name was before it was written as text, or else the name itself."""
    if hasattr(name, "time_slice"):
        return name.node, name.time_slice
    if isinstance(name, str) and len(name) < 200 and re.match(r"\s*[(\d-]", name):
        with PARSING, suppress(ValueError, SyntaxError, TypeError):
            return plain(ast.literal_eval(name.strip()))
    return name


def same(values: Any, code: Code, tolerance: float = 1e-11) -> Any:
    """Equality of codes, or of real numbers up to the rounding of arithmetic."""
    if isinstance(code, float) and values is not None:
        if math.isnan(code):  # An estimator may take it as a value.
            return values != values
        return abs(values - code) <= tolerance * (abs(code) + 0.01)
    return values == code


def agree(computed: Any, observed: Code) -> Any:
    """Whether a computed value explains an observed one, which may be rounded or in single precision."""
    if not isinstance(observed, float) or computed is None or math.isnan(observed):
        return computed == observed
    decimals = max(0, -int(Decimal(repr(float(observed))).normalize().as_tuple().exponent))
    slack = 0.5 * 10.0**-decimals
    if decimals < 2:  # It may have had two, if they ended in zeros.
        slack = min(slack, max(_MOST_ROUNDING * abs(observed), 0.005 if observed else 0))
    return abs(computed - observed) <= slack + 2e-7 * (abs(observed) + 0.01)


def is_stated(actual: Code, stated: Code) -> bool:
    """Whether someone's value means the actual one, which may have passed through single precision."""
    with np.errstate(over="ignore"):
        return bool(same(actual, stated)) or actual == float(np.float32(stated))


def _is_finite(number: Real) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:
        return False


def object_array(values: Iterable[Any]) -> Array:
    """A one-dimensional array even when the values are tuples."""
    return np.fromiter(values, dtype=object)


def value_array(values: Collection[Any]) -> Array:
    """The values with a numeric dtype if they all are numbers that fit one, else as objects."""
    if all(isinstance(value, Real) for value in values):
        return np.array(list(values))
    return object_array(values)


class Domain:
    """The values of one variable: a tuple of states, or any real number when `states` is None.

    >>> Domain("Smokes", ["no", "yes"]).code(" YES")
    1
    """

    missing: Code = None  # the code of a missing cell, where that is a value and not a gap in the evidence

    def __init__(self, name: Hashable, states: Iterable[Any] | None) -> None:
        self.name = name
        self.continuous = states is None
        self.states: tuple[Any, ...] = () if states is None else tuple(map(plain, states))
        self.size = len(self.states)
        self.binary = self.size == 2
        self.dtype: Any = np.float64 if self.continuous else np.uint8 if self.size <= 256 else np.int32
        try:
            self.codes = {state: code for code, state in enumerate(self.states)}
        except TypeError as error:
            raise ModelError(f"The states of {name!r} must be hashable values or sets: {error}.") from None
        if not self.continuous and (not self.states or len(self.codes) < self.size):
            raise ModelError(
                f"{name!r} needs one or more states, all different; got [{listing(self.states)}]."
            )

    @cached_property
    def _spellings(self) -> dict[Hashable, list[int]]:
        spellings: dict[Hashable, list[int]] = {}
        for code, state in enumerate(self.states):
            spellings.setdefault(_as_saved(state), []).append(code)
        return spellings

    def matches(self, value: Any) -> list[int]:
        """The codes that a value could mean: one if it is exact or has one other spelling."""
        for exact in (plain(value), value.strip()) if isinstance(value, str) else (plain(value),):
            try:
                return [self.codes[exact]]
            except (KeyError, TypeError):
                continue
        key = _as_saved(value)
        codes = self._spellings.get(key, [])
        if isinstance(value, str) and not isinstance(key, str):  # As text, "3.10" is not "3.1".
            return [code for code in codes if _is_same_text(value, self.states[code])]
        return codes

    def code(self, value: Any) -> Code:
        if self.continuous:
            number = value if isinstance(value, Real) else spelling(value)
            if not isinstance(number, Real) or not _is_finite(number):
                raise EvidenceError(
                    f"{self.name!r} is continuous and needs a finite number, such as 1.5; got {value!r}."
                )
            return float(number)
        matches = self.matches(value)
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise EvidenceError(
                f"{plain(value)!r} is ambiguous for {self.name!r}: it could mean "
                f"{listing(self.states[code] for code in matches)}. Give the state exactly."
            )
        raise EvidenceError(
            f"{plain(value)!r} is not a state of {self.name!r}. Its states are {listing(self.states)}."
        )

    def state(self, code: Code) -> Any:
        return float(code) if self.continuous else self.states[code]

    @property
    def as_it_was(self) -> Any:
        """What stands for the unknown value of a held variable: None, unless that is a state."""
        return ... if None in self.codes else None

    def fact(self, code: Code) -> str:
        return f"{self.name} = {self.state(code)!r}"

    @cached_property
    def array(self) -> Array:
        return value_array(self.states)

    def decode(self, codes: Array) -> Array:
        return codes if self.continuous else self.array.take(codes)

    def encode(self, values: Array) -> Array:
        """The codes of many values."""
        if values.dtype == object:
            return np.array([self.code(value) for value in values], dtype=self.dtype)
        if self.continuous and values.dtype.kind in "biuf" and np.isfinite(values).all():
            return values.astype(float)
        distinct, inverse = np.unique(values, return_inverse=True)
        return np.array([self.code(value) for value in distinct], dtype=self.dtype)[inverse]

    @cached_property
    def magnitudes(self) -> Array:
        """How much "one" each state is: its number, a set's size, 1 for "yes" or "true", else 0."""

        def magnitude(state: Any) -> float:
            if isinstance(state, frozenset):
                return len(state)
            key = spelling(state)
            return float(key) if isinstance(key, Real) else float(key in ("yes", "on", "present"))

        return np.array([magnitude(state) for state in self.states], dtype=float)
