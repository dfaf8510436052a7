"""One cause with its witness."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from pgmpy_actual.results.storage import Stored

TOO_LITTLE_DATA = "too little data"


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
        Bounds on that probability, which both equal it when it is exact. They cover the error of any
        sampling. With `data`, and on a mixed network, they are also a 90% interval for the uncertainty of
        the fit. Under `noise="any"` they cover every noise assumption, and `p_outcome` is the fitted model's
        upper bound.
    minimal : bool
        True only when it was verified that no smaller part is a cause.
    support : int or None
        With `data`, the fewest rows behind a column of a table that the witness relies on. Without, 0 if it
        relies on a uniform column, which suggests that no row is behind it. Otherwise None.
    tipping_point : dict
        For each number of the cause, where the outcome tips on the straight way from its actual value to
        `counterfactual`, with the rest of the witness in force. If chance plays a part, that is where its
        probability falls below `epsilon`. It is empty for labels, and if `time_limit` left no time for it.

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
    support: int | None = field(default=None, kw_only=True)
    tipping_point: dict[Any, float] = field(default_factory=dict, kw_only=True)

    _ADDED_FIELDS: ClassVar = {2: {"support": None}, 3: {"tipping_point": {}}}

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
    support : int or None
        The rows of data behind it, as in `ActualCause`.
    tipping_point : dict
        This is inherited too, and may be empty.
    status : {"unsettled", "too little data", "does not cancel"}
        "unsettled" means that the probability was too close to `epsilon` to call. "too little data" means
        that the fitted model makes it a cause, but its interval reaches `epsilon`. "does not cancel" means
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
