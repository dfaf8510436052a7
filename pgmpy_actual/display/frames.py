"""Other libraries' tables as pandas DataFrames."""

from __future__ import annotations

from typing import Any

import pandas as pd


def as_pandas(table: Any) -> Any:
    """A polars DataFrame, converted without pyarrow. Anything else is returned as it is."""
    if type(table).__module__.partition(".")[0] != "polars" or type(table).__name__ != "DataFrame":
        return table
    columns = table.to_dict(as_series=False)
    for name, dtype in table.schema.items():
        if type(dtype).__name__ == "Enum":
            columns[name] = pd.Categorical(columns[name], list(dtype.categories), ordered=True)
    return pd.DataFrame(columns)
