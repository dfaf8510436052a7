"""The table that `root_causes` returns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from pgmpy_actual.errors import check_count
from pgmpy_actual.results.answers import Plotter, TableAnswer
from pgmpy_actual.results.plots.roots import draw_roots
from pgmpy_actual.results.plots.waterfall import draw_waterfall
from pgmpy_actual.results.story import tell_story

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Frozen(tuple[tuple[Hashable, Any], ...]):
    """Variables, each with a value. pandas copies `attrs` often, and need not copy this."""

    def __deepcopy__(self, memo: Any) -> Frozen:
        return self


class Graph(Frozen):
    """Each variable with its parents, parents first."""


class RootCauseTable(TableAnswer):
    """The DataFrame that `ActualCauseInference.root_causes` returns, with the likeliest root first.

    Its columns are listed below. With several rows of evidence, numbers are means. Its `attrs` hold
    "outcome", "ordinary" (whether nothing was unusual), "means" (the outcome's normal and new mean), "noise",
    "exact", "n_rows", "unobserved" and "stopped_by", and what `explain` and the plots need.

    Attributes
    ----------
    variable, state : Series
        The fact. For an unobserved variable, it is the state that would be to blame.
    usual : Series
        What the variable's parents would have led one to expect.
    surprise : Series
        How unlikely its state was, given its parents, in bits. Ten bits is about one in a thousand.
    necessity : Series
        From 0 to 1: how surely the outcome goes, or how much of it goes, if the variable behaves as usual.
    score : Series
        What the table is sorted by. The scores sum to 1, but they are shares of blame and not probabilities.
    path : Series
        A tuple of variables, from this one to the outcome, along which most of the effect travelled.
    effect : Series
        The signed part of the change in the outcome's mean, or in its probability, that is due to it.

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.load_network("asia"))
    >>> table = infer.root_causes("xray", {"smoke": "yes", "lung": "yes", "tub": "no", "xray": "yes"})
    >>> table["path"][0]
    ('lung', 'either', 'xray')
    """

    def explain(self, *, max_causes: int = 3) -> str:
        """Tell the story, from the likeliest root along its path to the outcome.

        A part of the table tells the same story as the whole.

        Parameters
        ----------
        max_causes : int, default=3
            The most roots to name. Those with a very small score are left out in any case.

        Returns
        -------
        str
            A few lines: the root, how its effect travelled, the runners-up, and what was assumed.

        Raises
        ------
        OptionError
            If `max_causes` is not a whole number of at least 1.

        Examples
        --------
        >>> from pgmpy_actual import ActualCauseInference, examples
        >>> infer = ActualCauseInference(examples.load_network("asia"))
        >>> table = infer.root_causes("xray", {"smoke": "yes", "lung": "yes", "tub": "no", "xray": "yes"})
        >>> print(table.explain().splitlines()[1])
        From there it led to either = yes, and so to xray = yes.
        """
        check_count("max_causes", max_causes)
        return tell_story(*self._story(), max_causes)

    @property
    def plot(self) -> Plotter:
        """Draw the ranking beside the graph, when called as `plot(top=10, ax=None)`.

        With any other argument, or as in `plot.bar(...)`, this is pandas' own `plot`.

        Parameters
        ----------
        top : int, default=10
            The most variables in the ranking.
        ax : matplotlib.axes.Axes, optional
            Where to draw both. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the ranking.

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
        >>> infer = ActualCauseInference(examples.load_network("asia"))
        >>> infer.root_causes("xray", {"lung": "yes", "xray": "yes"}).plot().get_title()
        'Root causes of xray = yes'
        """
        return Plotter(self, draw_roots, {"variable", "score"})

    def plot_effects(self, *, top: int = 10, ax: Axes | None = None) -> Axes:
        """Draw a waterfall from the outcome's normal mean to its new one, with a step for each effect.

        Parameters
        ----------
        top : int, default=10
            The most variables with a step of their own.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the waterfall.

        Raises
        ------
        ActualCauseError
            If the table has no effects, because no outcome was named or an older release made it.
        ImportError
            If matplotlib is missing. The `plot` extra installs it.

        Examples
        --------
        >>> from pgmpy_actual import ActualCauseInference, examples
        >>> infer = ActualCauseInference(examples.load_network("asia"))
        >>> infer.root_causes("xray", {"lung": "yes", "xray": "yes"}).plot_effects().get_xlabel()
        'P(xray = yes)'
        """
        check_count("top", top)
        return draw_waterfall(*self._story(), top, ax)
