"""The same number of draws for every intervention."""

from __future__ import annotations

from dataclasses import dataclass

from pgmpy_actual.errors import check_between, check_count
from pgmpy_actual.evaluation.arms import Arms, BeamRequest, Evaluator


@dataclass(frozen=True, kw_only=True)
class NaiveSampling(Evaluator):
    """Estimates each intervention from a fixed number of draws.

    Parameters
    ----------
    n_samples : int
        Draws for each intervention that the search tries.
    error_rate : float
        The chance that a query reports any intervention that does not cancel the outcome.
    """

    n_samples: int = 256
    error_rate: float = 0.01

    def __post_init__(self) -> None:
        check_count("n_samples", self.n_samples)
        check_between("error_rate", self.error_rate, 0, 1)

    @property
    def _looks(self) -> int:
        return 1

    def _sample(self, arms: Arms, epsilon: float, level: float, beam: BeamRequest | None) -> None:
        arms.pull(None, self.n_samples)
