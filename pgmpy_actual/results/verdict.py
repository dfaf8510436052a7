"""The answer to "is this a cause?"."""

from __future__ import annotations

from dataclasses import dataclass

from pgmpy_actual.results.cause import ActualCause
from pgmpy_actual.results.storage import Stored
from pgmpy_actual.results.wording import chance, facts, supposing


@dataclass(frozen=True)
class CauseVerdict(Stored):
    """Truthy only when all three conditions were shown to hold.

    Attributes
    ----------
    ac1, ac2, ac3 : bool or None
        The cause and the outcome happened; changing the cause cancels the outcome; no smaller part does.
        None means not settled, as the last two are when the first fails.
    reason : str or None
        Why it is not a cause, or not known to be one.
    witness : ActualCause or None
        The intervention that shows AC2.
    smaller_cause : ActualCause or None
        The part that makes AC3 fail.
    p_outcome, interval : float and tuple, or None
        The chance that the outcome still happens, under the witness or else the best attempt at one.
    noise : str or None
        The noise assumption, where chance played a part.
    definition : str
        The definition of a cause that was applied.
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

    def __bool__(self) -> bool:
        return bool(self.ac1 and self.ac2 and self.ac3)

    def __str__(self) -> str:
        assumption = f" Noise assumption: {self.noise}." if self.noise else ""
        if not self or self.witness is None:
            ruled_out = False in (self.ac1, self.ac2, self.ac3)
            return f"{'Not a cause' if ruled_out else 'Not settled'}. {self.reason}{assumption}"
        result = (
            f"would have had probability {chance(self.witness)}" if self.noise else "would not have happened"
        )
        shown = f"{supposing(self.witness, self.definition)} the outcome {result}"
        return f"{facts(self.witness.cause)} is a cause: {shown}.{assumption}"
