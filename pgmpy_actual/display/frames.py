"""Turns frames of worlds, and other libraries' tables, into pandas DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Array, Domain, object_array
from pgmpy_actual.core.frame import Frame


def as_pandas(table: Any) -> Any:
    """A polars DataFrame, converted without pyarrow. Anything else is returned as it is."""
    if type(table).__module__.partition(".")[0] != "polars" or type(table).__name__ != "DataFrame":
        return table
    columns = table.to_dict(as_series=False)
    for name, dtype in table.schema.items():
        if type(dtype).__name__ == "Enum":
            columns[name] = pd.Categorical(columns[name], list(dtype.categories), ordered=True)
    return pd.DataFrame(columns)


@lru_cache(maxsize=1024)
def _categories(states: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(states))


def _column(domain: Domain, codes: Array) -> Any:
    if None in domain.codes:  # Among text, pandas would turn it into NaN.
        return pd.Series(domain.decode(codes), dtype=object)
    if domain.continuous or not all(isinstance(state, str) for state in domain.states):
        return domain.decode(codes)
    signed = codes.astype(np.int8 if domain.size < 127 else np.int32)
    return pd.Categorical.from_codes(signed, dtype=_categories(domain.states), validate=False)


def to_dataframe(domains: Sequence[Domain], variables: Sequence[int], frame: Frame) -> pd.DataFrame:
    """One row a world. Text states become categoricals, as in pgmpy; numbers stay numbers."""
    table = pd.DataFrame({v: _column(domains[v], frame.column(v)) for v in variables}, copy=False)
    table.columns = pd.Index(object_array(domains[v].name for v in variables), tupleize_cols=False)
    return table
