"""One cause with its witness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pgmpy_actual.results.storage import Stored


@dataclass(frozen=True)
class ActualCause(Stored):
    """Facts that caused an outcome, with the intervention that shows it.

    The intervention, also called the witness, gives the variables of `cause` the states in `counterfactual`
    and holds those in `contingency` [1]_. You get these objects from a result or a verdict.

    Attributes
    ----------
    cause : dict
        The facts: each variable with the state that it had.
    counterfactual : dict
        The states that the same variables would have needed to prevent the outcome.
    contingency : dict
        The other variables that must meanwhile stay as they were. An unobserved one keeps whatever it had,
        which is written None, or `...` if None is one of its states. Under the "original" and "updated"
        definitions, these states may differ from what happened.
    p_outcome : float
        The probability that the outcome still happens under the intervention. For a cause it is 0.0 when
        nothing is random.
    interval : tuple of float
        Bounds on that probability. They hold for all causes of a query at once, at its error rate.
    minimal : bool
        True only when it was verified that no smaller part is a cause.

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    Had Suzy not thrown (`ST`), with Billy still not hitting (`BH`), the bottle would have survived.

    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.rock_throwing())
    >>> result = infer.query("BS", {"ST": 1, "BT": 1})
    >>> result[0].cause, result[0].counterfactual, result[0].contingency
    ({'ST': 1}, {'ST': 0}, {'BH': 0})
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
    """An intervention that was tried but is not reported as a cause. See `ActualCauseResult.near_misses`.

    Attributes
    ----------
    cause : dict
        The facts that were tried: each variable with the state that it had.
    counterfactual : dict
        The states that those variables were given instead.
    contingency : dict
        The other variables that were held meanwhile, as in `ActualCause`.
    p_outcome : float
        The probability that the outcome still happens under the intervention.
    interval : tuple of float
        Bounds on that probability.
    minimal : bool
        This is inherited from `ActualCause`, and does not make a near miss a cause.
    status : {"unsettled", "does not cancel"}
        "unsettled" means that the probability was too close to `epsilon` to call. "does not cancel" means
        that the intervention does not prevent the outcome, or not in the way that was asked for.

    Examples
    --------
    Billy's throw alone makes no difference to the bottle.

    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.rock_throwing())
    >>> miss = infer.query("BS", {"ST": 1, "BT": 1}, variables=["BT"]).near_misses[0]
    >>> miss.cause, miss.status
    ({'BT': 1}, 'does not cancel')
    """

    status: str

    __hash__ = ActualCause.__hash__
