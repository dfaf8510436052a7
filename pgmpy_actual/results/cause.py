"""One cause with its witness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pgmpy_actual.results.storage import Stored


@dataclass(frozen=True)
class ActualCause(Stored):
    """Facts that caused the outcome, and the intervention that shows it.

    Attributes
    ----------
    cause : dict
        What happened.
    counterfactual : dict
        What the same variables would have had to be instead.
    contingency : dict
        What must meanwhile stay as it was. An unobserved variable keeps whatever it had, which is written
        None, or `...` if None is one of its states.
    p_outcome : float
        The chance that the outcome still happens; 0.0 when nothing is random.
    interval : tuple of float
        Bounds on that chance, which hold for all causes of a query at once at its error rate.
    minimal : bool
        True only when it was verified that no smaller part is a cause (AC3).
    """

    cause: dict[Any, Any]
    counterfactual: dict[Any, Any]
    contingency: dict[Any, Any]
    p_outcome: float
    interval: tuple[float, float]
    minimal: bool

    def __hash__(self) -> int:
        return hash(frozenset(self.counterfactual.items()))


@dataclass(frozen=True)
class NearMiss(ActualCause):
    """An intervention that is not reported as a cause. `status` is "unsettled" or "does not cancel"."""

    status: str

    __hash__ = ActualCause.__hash__
