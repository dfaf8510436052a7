"""The answer to "is this a cause?"."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from pgmpy_actual.results.answers import Answer
from pgmpy_actual.results.cause import ActualCause
from pgmpy_actual.results.wording import (
    assuming,
    backing,
    chance,
    facts,
    not_held_against_fit,
    supposing,
    tips,
)


@dataclass(frozen=True)
class CauseVerdict(Answer):
    """The answer of `ActualCauseInference.is_cause`. It prints as a sentence.

    It is truthy only when the three conditions for a cause [1]_ were all shown to hold. A condition is
    None if it was not settled, as the last two are when the first fails.

    Attributes
    ----------
    ac1 : bool
        Whether the proposed cause and the outcome both happened.
    ac2 : bool or None
        Whether changing the cause prevents the outcome, perhaps while other variables are held.
    ac3 : bool or None
        Whether the cause is minimal, meaning that no smaller part of it prevents the outcome.
    reason : str or None
        Why it is not a cause, or not known to be one.
    witness : ActualCause or None
        The intervention that shows `ac2`.
    smaller_cause : ActualCause or None
        The part that makes `ac3` fail.
    p_outcome : float or None
        The probability that the outcome still happens under the witness, or on a random model under the
        best attempt at one.
    interval : tuple of float, or None
        Bounds on that probability.
    noise : str or None
        The noise assumption, if chance played a part.
    definition : str
        The definition of a cause that was applied.
    support : int or None
        The rows of data behind that probability, as in `ActualCause`.
    not_refitted : tuple
        The fitted variables whose uncertainty `interval` does not allow for.
    stopped_by : str or None
        The limit that left a condition unsettled, such as "time_limit" or "data".

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    Billy threw (`BT`), but his throw made no difference to the bottle.

    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.rock_throwing())
    >>> verdict = infer.is_cause("BT", "BS", {"ST": 1, "BT": 1})
    >>> bool(verdict), verdict.ac1, verdict.ac2
    (False, True, False)
    """

    ac1: bool
    ac2: bool | None
    ac3: bool | None
    reason: str | None
    witness: ActualCause | None = None
    smaller_cause: ActualCause | None = None
    p_outcome: float | None = None
    interval: tuple[float, float] | None = None
    noise: str | None = None
    definition: str = "modified"
    support: int | None = None
    not_refitted: tuple[Any, ...] = ()
    stopped_by: str | None = None

    _ADDED_FIELDS: ClassVar = {2: {"support": None}, 3: {"not_refitted": (), "stopped_by": None}}

    def __bool__(self) -> bool:
        return bool(self.ac1 and self.ac2 and self.ac3)

    def __str__(self) -> str:
        return self.explain()

    def explain(self) -> str:
        """Give the verdict in a sentence or two, as printing it does.

        Returns
        -------
        str
            The witness, or why there is none.

        Examples
        --------
        >>> from pgmpy_actual import ActualCauseInference, examples
        >>> ActualCauseInference(examples.vote(1)).is_cause("V1", "Win", {"V1": 1}).explain()
        'V1 = 1 is a cause: had V1 been 0, the outcome would not have happened.'
        """
        assumption = f" {assuming(self.noise)}" if self.noise else ""
        if self.not_refitted:
            assumption += f" {not_held_against_fit(self.not_refitted)}"
        if not self or self.witness is None:
            ruled_out = False in (self.ac1, self.ac2, self.ac3)
            return f"{'Not a cause' if ruled_out else 'Not settled'}. {self.reason}{assumption}"
        result = (
            f"would have had probability {chance(self.witness)}{backing(self.witness)}"
            if self.noise
            else "would not have happened"
        )
        shown = f"{supposing(self.witness, self.definition)} the outcome {result}"
        return f"{facts(self.witness.cause)} is a cause: {shown}.{tips(self.witness)}{assumption}"
