"""LUCB: algorithm 4 of Reyd, Diaconescu and Dessalles (arXiv 2507.07857), with its helpers.

Each intervention is an *arm*, and to *pull* it is to draw worlds under it. LUCB keeps lower and upper
confidence bounds on each arm's chance of missing the goal, and pulls arms until three conditions hold:

- Cause: an arm that seems to cancel has an upper bound below `epsilon + cause_tolerance`.
- Non-cause: an arm that seems not to has a lower bound above `epsilon - non_cause_tolerance`.
- Beam: the bounds of the arms inside the beam overlap those outside by less than `beam_tolerance`.

Comments in brackets name the paper's steps. Departures from the paper:

1. The paper pulls the one worst arm of each condition. A round here pulls every arm that breaks one, and
   doubles its draws, so that a step takes a few large passes instead of thousands of small ones.
2. `max_samples` is a budget for each arm, not for all together, and the beam condition gets only a share.
   That condition also leaves alone the arms that missed in every draw.
3. The confidence level is fixed for a step instead of growing with the rounds; see `judge`.
4. A beam that is ranked by a heuristic has no bounds to compare. Its front runners are scored again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.errors import MAX_SAMPLES, check_between, check_count
from pgmpy_actual.evaluation import bounds
from pgmpy_actual.evaluation.arms import Arms, BeamRequest, Evaluator

# Near-ties at the edge of the beam are many and matter little, so they get this share of `max_samples`.
_RANKING_SHARE = 32
_RESCORING_BATCHES = 7  # which makes a total that doubling also reaches
_RESCORED_PER_BEAM_SLOT = 3


@dataclass(frozen=True, kw_only=True)
class LUCB(Evaluator):
    """An evaluator that samples each intervention only until confidence bounds settle its verdict.

    On a random model, an evaluator estimates how likely the outcome is under each intervention that a
    search tries. LUCB (lower and upper confidence bounds) spends its draws on the close calls. Pass it as
    `evaluator=` to a method of `ActualCauseInference`.

    Parameters
    ----------
    batch_size : int, default 8
        The first draws for each intervention. Each later batch doubles its total.
    max_samples : int, default 4096
        The most draws for one intervention during the search.
    cause_tolerance : float, default 0.01
        An intervention that seems to cancel the outcome is sampled until its upper bound is below
        `epsilon` plus this.
    non_cause_tolerance : float, default 0.01
        One that seems not to is sampled until its lower bound is above `epsilon` minus this.
    beam_tolerance : float, default 0.1
        The overlap allowed between the bounds of the interventions inside a beam and those outside it.
    error_rate : float, default 0.01
        The chance that a query reports any intervention that does not cancel the outcome.

    Raises
    ------
    OptionError
        If an option is out of range.

    Examples
    --------
    >>> from pgmpy_actual import LUCB, ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.load_network("asia"))
    >>> case = {"bronc": "yes", "either": "no", "dysp": "yes"}
    >>> result = infer.query("dysp", case, variables=["bronc"], evaluator=LUCB(error_rate=0.001), seed=0)
    >>> result[0].cause, result.stats["error_rate"]
    ({'bronc': 'yes'}, 0.001)

    References
    ----------
    Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with adjustable
    precision", arXiv 2507.07857, algorithm 4.
    """

    batch_size: int = 8
    max_samples: int = 4096
    cause_tolerance: float = 0.01
    non_cause_tolerance: float = 0.01
    beam_tolerance: float = 0.1
    error_rate: float = 0.01

    def __post_init__(self) -> None:
        check_count("batch_size", self.batch_size, most=MAX_SAMPLES)
        check_count("max_samples", self.max_samples)
        for name in ("cause_tolerance", "non_cause_tolerance", "beam_tolerance"):
            check_between(name, getattr(self, name), 0, 1, allow_low=True)
        check_between("error_rate", self.error_rate, 0, 1)

    @property
    def _looks(self) -> int:
        return 1 + max(0, math.ceil(math.log2(self.max_samples / self.batch_size)))

    def _without_tolerance(self) -> Evaluator:
        return replace(self, cause_tolerance=0, non_cause_tolerance=0)

    def _sample(self, arms: Arms, epsilon: float, level: float, beam: BeamRequest | None) -> None:
        """Algorithm 4."""
        # [actionArm, for every arm]
        arms.pull(None, min(self.batch_size, self.max_samples))
        if beam is not None and not beam.by_probability:  # Departure 4.
            self._rescore_contenders(arms, np.flatnonzero(arms.mean >= epsilon), beam.size)

        # [while T_b > t_b or T_c > t_c or T_nc > t_nc]
        while True:
            cancels = arms.mean < epsilon
            # [updateTC and updateTNC]
            bar = np.where(cancels, epsilon + self.cause_tolerance, epsilon - self.non_cause_tolerance)
            unsettled = _bounds_reach(arms.mean, arms.weight, bar, level)
            # [updateTB]
            if beam is not None and beam.by_probability:
                unsettled[self._contested(arms, np.flatnonzero(~cancels), level, beam.size)] = True

            # [Stop at N_max]
            unsettled &= arms.draws < self.max_samples
            if not unsettled.any() or arms.oracle.exhausted:
                return

            # [actionArm] The arms with the fewest draws go first, so that the others join their later passes.
            fewest = int(arms.draws[unsettled].min())
            pulled = np.flatnonzero(unsettled & (arms.draws == fewest))
            arms.pull(pulled, min(fewest, self.max_samples - fewest))

    def _contested(self, arms: Arms, survivors: Array, level: float, beam_size: int) -> Array:
        """The arms that break the beam condition: their bounds reach too far across the beam's edge."""
        if len(survivors) <= beam_size:
            return survivors[:0]
        mean = arms.mean[survivors]
        ordered = np.partition(mean, [beam_size - 1, beam_size])
        edge = (ordered[beam_size - 1] + ordered[beam_size]) / 2
        # If each side stays within half the tolerance of the edge, no pair overlaps by more than all of it.
        bar = edge + np.where(mean < edge, 0.5, -0.5) * self.beam_tolerance
        crossing = _bounds_reach(mean, arms.weight[survivors], bar, level)
        affordable = arms.draws[survivors] < self.max_samples // _RANKING_SHARE
        # Arms that missed in every draw are usually many, and nearly all of them do nothing at all.
        return survivors[crossing & affordable & (mean < 1)]

    def _rescore_contenders(self, arms: Arms, survivors: Array, beam_size: int) -> None:
        """A heuristic's scores have no known range to bound them by, so the front runners just draw again."""
        draws = min(_RESCORING_BATCHES * self.batch_size, self.max_samples - self.batch_size)
        if len(survivors) <= beam_size or draws <= self.batch_size:
            return
        best_first = survivors[np.argsort(arms.score[survivors], kind="stable")]
        contenders = best_first[: _RESCORED_PER_BEAM_SLOT * beam_size]
        before = arms.score[contenders].mean()
        arms.pull(contenders, draws, rescore=True)
        # They met other noise than the rest, so only their order among themselves may change.
        arms.score[contenders] += before - arms.score[contenders].mean()


def _bounds_reach(mean: Array, weight: Array, bar: Array, level: float) -> Array:
    """Where the confidence bounds around a mean still include the bar."""
    return weight * bounds.divergence(mean, bar.clip(0, 1)) <= level
