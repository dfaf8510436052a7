"""What `sufficient_causes` returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from pgmpy_actual.errors import check_count
from pgmpy_actual.results.answers import ListAnswer
from pgmpy_actual.results.tables import Table
from pgmpy_actual.results.wording import LIMITS, cell, facts

_SHOWN = 20


class SufficientCauses(ListAnswer[dict[Hashable, Any]]):
    """The sets of facts that were each enough for the outcome, as a sequence of dicts, smallest first.

    Parameters
    ----------
    causes : list of dict
        The facts of each sufficient cause.
    outcome : str
        What they were enough for.
    stopped_by : str or None
        The limit that cut the list short.

    Attributes
    ----------
    complete : bool
        Whether the list is proved to hold every sufficient cause.

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.forest_fire())
    >>> result = infer.sufficient_causes("Fire", {"Lightning": 1, "Match": 1})
    >>> list(result), result.complete
    ([{'Lightning': 1}, {'Match': 1}], True)
    """

    def __init__(
        self, causes: Sequence[dict[Hashable, Any]], *, outcome: str, stopped_by: str | None
    ) -> None:
        self._causes = tuple(causes)
        self.outcome = outcome
        self.stopped_by = stopped_by
        self.complete = stopped_by is None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SufficientCauses) and self.__dict__ == other.__dict__

    def explain(self, *, max_causes: int | None = 10) -> str:
        """Say in sentences which facts were enough.

        Parameters
        ----------
        max_causes : int or None, default=10
            The most causes to tell. None is all of them.

        Returns
        -------
        str
            A line for each cause, and one more if the list may be incomplete.

        Raises
        ------
        OptionError
            If `max_causes` is not a whole number of at least 1.

        Examples
        --------
        >>> from pgmpy_actual import ActualCauseInference, examples
        >>> infer = ActualCauseInference(examples.forest_fire())
        >>> print(infer.sufficient_causes("Fire", {"Lightning": 1, "Match": 0}).explain())
        Lightning = 1 was enough for Fire = 1.
        """
        check_count("max_causes", max_causes, optional=True)
        lines = [
            f"{facts(cause)} {'was' if len(cause) == 1 else 'were together'} enough for {self.outcome}."
            for cause in self[:max_causes]
        ]
        return "\n".join([*lines, *self._notes(len(lines))])

    def _notes(self, n_shown: int) -> list[str]:
        lines = [] if self else [f"No sufficient cause of {self.outcome} was found among the candidates."]
        if n_shown < len(self):
            lines.append(f"Not shown: {len(self) - n_shown:,} more.")
        if self.stopped_by is not None:
            reason = LIMITS.get(self.stopped_by, f"stopped by {self.stopped_by}")
            lines.append(f"The list may be incomplete: {reason}.")
        return lines

    def _printout(self) -> list[str | Table]:
        rows = [[str(position), cell(cause)] for position, cause in enumerate(self[:_SHOWN])]
        table: list[str | Table] = [f"Sufficient causes of {self.outcome}", [["", "facts"], *rows]]
        return [*(table if rows else []), *self._notes(len(rows)), *["The list is complete."] * self.complete]
