"""Which of a DataFrame's columns are discrete and which continuous, and their values as numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from pgmpy_actual.core.domain import Array, Domain, plain
from pgmpy_actual.errors import EvidenceError, UnsupportedTypeError, listing

MAX_STATES = 256
# Up to this many different numbers, written as text, may well be labels.
_MAX_NUMBERED_LABELS = 20


def require_frame(data: Any) -> None:
    if not isinstance(data, pd.DataFrame):
        raise UnsupportedTypeError(f"data must be a pandas DataFrame; got {type(data).__name__}.")
    if not len(data):
        raise EvidenceError("data has no rows.")


def require_columns(data: pd.DataFrame, names: Iterable[Hashable]) -> None:
    labels = list(data.columns)
    names, present = list(names), set(labels)
    absent = [name for name in names if name not in present]
    if absent:
        raise EvidenceError(f"data has no column for {listing(absent)}. Its columns are {listing(labels)}.")
    repeated = [name for name in names if len(present) < len(labels) and labels.count(name) > 1]
    if repeated:
        raise EvidenceError(f"data has more than one column named {listing(repeated)}. Drop the others.")


def read_column(name: Hashable, column: pd.Series) -> tuple[Domain, Array]:
    """The column's domain, and each cell as a float: a number, a state's code, or NaN if it is missing.

    Text, Booleans and categories are discrete. Numbers are continuous, unless they are just 0 and 1.
    """
    if isinstance(column.dtype, pd.ArrowDtype) and hasattr(column.dtype.pyarrow_dtype, "index_type"):
        column = pd.Series(column.tolist(), dtype="category")  # a dictionary
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    kind = "categorical" if categorical else types.infer_dtype(column, skipna=True)
    if column.isna().all():
        return Domain(name, None), np.full(len(column), np.nan)
    if kind == "boolean":
        return Domain(name, (False, True)), column.astype("boolean").to_numpy(float, na_value=np.nan)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return _read_numbers(name, column)
    if kind in ("string", "categorical", "interval", "mixed", "mixed-integer"):
        return _read_labels(name, column, categorical)
    raise UnsupportedTypeError(
        f"The column {name!r} holds {kind} values, which cannot be modelled. Convert it to numbers (such as "
        "the hour or the seconds), to text or to a category."
    )


def _read_numbers(name: Hashable, column: pd.Series) -> tuple[Domain, Array]:
    numbers = column.to_numpy(float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise EvidenceError(
            f"The column {name!r} holds an infinite value. Replace it by a number, or by NaN."
        )
    ones, zeros = numbers == 1, numbers == 0
    is_code = ones.any() and zeros.any() and (ones | zeros | np.isnan(numbers)).all()
    return Domain(name, (0, 1) if is_code else None), numbers


def _read_labels(name: Hashable, column: pd.Series, categorical: bool) -> tuple[Domain, Array]:
    try:
        positions, found = pd.factorize(column)
    except TypeError as error:
        raise UnsupportedTypeError(
            f"The column {name!r} holds values that cannot be states ({error}). Use numbers or text."
        ) from None
    labels = [plain(label) for label in found]
    states = [label for label in labels if not isinstance(label, str) or label.strip()]
    if categorical:
        order = {plain(category): place for place, category in enumerate(column.cat.categories)}
        states.sort(key=order.__getitem__)
    else:
        _refuse_numbers_among_text(name, states)
        states.sort(key=None if all(isinstance(state, pd.Interval) for state in states) else str)
    if len(states) > MAX_STATES:
        raise UnsupportedTypeError(
            f"The column {name!r} has {len(states):,} different labels, and at most {MAX_STATES} can be "
            "modelled. Group them, or leave the column out if it is an identifier."
        )
    if not states:
        return Domain(name, None), np.full(len(column), np.nan)
    domain = Domain(name, states)
    codes = np.array([*(domain.codes.get(label, np.nan) for label in labels), np.nan])
    return domain, codes[positions]


def _refuse_numbers_among_text(name: Hashable, labels: list[Any]) -> None:
    """One stray cell such as "?" makes pandas read a whole column of measurements as text."""
    numbers = pd.to_numeric(
        pd.Series([_without_commas(label) for label in labels], dtype=object), errors="coerce"
    )
    if numbers.count() > max(_MAX_NUMBERED_LABELS, len(labels) / 2):
        others = [label for label, number in zip(labels, numbers, strict=True) if pd.isna(number)]
        example = f", beside {listing(others, 3)}" if others else ""
        raise UnsupportedTypeError(
            f"The column {name!r} holds numbers as text{example}. Load it with na_values=, decimal= or "
            "thousands=, or use astype('category') if they are labels."
        )


def _without_commas(label: Any) -> Any:
    if isinstance(label, str):
        return label.replace(",", "")
    return label if isinstance(label, Real | Decimal) else None
