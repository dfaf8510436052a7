"""A model that can only be run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pgmpy_actual.errors import UnsupportedTypeError, check_flag


@dataclass(frozen=True, eq=False)
class BlackBoxModel:
    """A simulator, a program or a classifier that is known only by what it returns.

    Parameters
    ----------
    simulate : callable
        `simulate(do)` gets a dict of forced values and returns a mapping with every variable's resulting
        value. `simulate({})` is what actually happened, so a deterministic model needs no evidence.
    states : dict
        For each variable, a list of its states, or `float` if it is continuous.
    parents : dict or DAG, optional
        Each variable's parents, or a superset of them. A variable that is left out is a root. Giving the
        graph saves calls and allows the ISI search. Without it, any other variable may be a cause.
    vectorized : bool, default=False
        Whether `simulate` maps a DataFrame, in which a missing value means not forced, to a DataFrame.
    stochastic : bool, default=False
        Whether `simulate` is random. It then also gets `rng`, a numpy `Generator`, and should take all its
        randomness from it.

    Raises
    ------
    UnsupportedTypeError
        If `simulate` is not callable, or `states` is not a dict.
    OptionError
        If `vectorized` or `stochastic` is not True or False.

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, BlackBoxModel
    >>> def simulate(do):
    ...     world = {"Match": 1, "Oxygen": 1} | do
    ...     return {"Fire": world["Match"] and world["Oxygen"]} | world
    >>> model = BlackBoxModel(simulate, {"Match": [0, 1], "Oxygen": [0, 1], "Fire": [0, 1]})
    >>> [found.cause for found in ActualCauseInference(model).query("Fire")]
    [{'Match': 1}, {'Oxygen': 1}]
    """

    simulate: Callable[..., Any]
    states: Mapping[Any, Any]
    _: KW_ONLY
    parents: Any = None
    vectorized: bool = False
    stochastic: bool = False

    def __post_init__(self) -> None:
        if not callable(self.simulate):
            raise UnsupportedTypeError(f"simulate must be a function; got {self.simulate!r}.")
        if not isinstance(self.states, Mapping):
            raise UnsupportedTypeError(
                f"states must be a dict of each variable's states; got {self.states!r}."
            )
        check_flag("vectorized", self.vectorized)
        check_flag("stochastic", self.stochastic)
