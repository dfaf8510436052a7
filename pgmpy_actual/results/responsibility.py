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
    """The DataFrame that `ActualCauseInference.responsibility` returns, with one fact in each row.

    Its columns are listed below. Its `attrs` hold "outcome", "noise", "n_samples", "worlds_solved",
    "worlds_cut_short", "stopped_by" and "effective_sample_size".

    Attributes
    ----------
    variable, state : Series
        The fact. The state is None for an unobserved continuous variable.
    probability : Series
        The share of the drawn worlds in which the fact held and was part of a cause.
    responsibility : Series
        The mean over those worlds of 1/k, where k is the fewest variables that must be changed or held to
        show that the fact is part of a cause [1]_. A world in which it is part of none counts as 0.
    probability_se, responsibility_se : Series
        The standard errors of those two, which are 0 when nothing is random.
    complete : Series
        False if a limit or an approximate search cut any world short.
    upper_bound : Series
        Only then: the most that the responsibility can be.

    References
    ----------
    .. [1] Chockler and Halpern (2004), "Responsibility and blame: a structural-model approach".

    Examples
    --------
    In a vote won 3 to 0, two votes would have had to change, so each has a responsibility of 1/2.

    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.vote(3))
    >>> table = infer.responsibility("Win", {"V1": 1, "V2": 1, "V3": 1})
    >>> table["responsibility"].tolist()
    [0.5, 0.5, 0.5]
    """

    @property
    def _constructor(self) -> type[ResponsibilityTable]:
        return ResponsibilityTable

    @property
    def plot(self) -> _Plotter:
        """Draw the most responsible facts as a bar chart, when called as `plot(top=15, ax=None)`.

        With any other argument, or as in `plot.bar(...)`, this is pandas' own `plot`.

        Parameters
        ----------
        top : int, default=15
            The most facts to show. Those with no responsibility are never shown.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        OptionError
            If `top` is not a whole number of at least 1.
        UnsupportedTypeError
            If `ax` is not an Axes.
        ImportError
            If matplotlib is missing. The `plot` extra installs it.

        Examples
        --------
        >>> from pgmpy_actual import ActualCauseInference, examples
        >>> infer = ActualCauseInference(examples.vote(3))
        >>> table = infer.responsibility("Win", {"V1": 1, "V2": 1, "V3": 1})
        >>> table.plot(top=2).get_title()
        'Responsibility for Win = 1'
        """
        return _Plotter(self)
