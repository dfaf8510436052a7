"""The same number of draws for every intervention."""

from __future__ import annotations

from dataclasses import dataclass

from pgmpy_actual.errors import MAX_SAMPLES, check_between, check_count
from pgmpy_actual.evaluation.arms import Arms, BeamRequest, Evaluator


@dataclass(frozen=True, kw_only=True)
class NaiveSampling(Evaluator):
    """An evaluator that estimates every intervention from the same number of draws.

    On a random model, an evaluator estimates how likely the outcome is under each intervention that a
    search tries. Each cause is then confirmed on fresh draws, so too few draws lose causes but add no false
    ones. Pass it as `evaluator=` to a method of `ActualCauseInference`.

    Parameters
    ----------
    n_samples : int, default 256
        The draws for each intervention that the search tries.
    error_rate : float, default 0.01
        The chance that a query reports any intervention that does not cancel the outcome.

    Raises
    ------
    OptionError
        If an option is out of range.

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, NaiveSampling, examples
    >>> infer = ActualCauseInference(examples.load_network("asia"))
    >>> case = {"bronc": "yes", "either": "no", "dysp": "yes"}
    >>> infer.query("dysp", case, variables=["bronc"], evaluator=NaiveSampling(n_samples=50), seed=0)[0].cause
    {'bronc': 'yes'}

    References
    ----------
    Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with adjustable
    precision", arXiv 2507.07857, which compares it with LUCB.
    """

    n_samples: int = 256
    error_rate: float = 0.01

    def __post_init__(self) -> None:
        check_count("n_samples", self.n_samples, most=MAX_SAMPLES)
        check_between("error_rate", self.error_rate, 0, 1)

    @property
    def _looks(self) -> int:
        return 1

    def _sample(self, arms: Arms, epsilon: float, level: float, beam: BeamRequest | None) -> None:
        arms.pull(None, self.n_samples)
