"""The table that `responsibility` returns."""

from __future__ import annotations

from typing import Any

import pandas as pd
from pandas.plotting import PlotAccessor

from pgmpy_actual.results.plots.ranking import draw_ranking


class _Plotter(PlotAccessor):
    """pandas' `plot` accessor, except that a plain call draws the ranked bar chart."""

    def __call__(self, *args: Any, **options: Any) -> Any:
        ranked = {"variable", "state", "responsibility"}.issubset(self._parent.columns)
        if ranked and not args and {"ax", "top"}.issuperset(options):
            return draw_ranking(self._parent, **options)
        return super().__call__(*args, **options)


class ResponsibilityTable(pd.DataFrame):
    """A DataFrame whose `plot(top=15, ax=None)` is a ranked bar chart. Other arguments go to pandas."""

    @property
    def _constructor(self) -> type[ResponsibilityTable]:
        return ResponsibilityTable

    @property
    def plot(self) -> _Plotter:
        return _Plotter(self)
