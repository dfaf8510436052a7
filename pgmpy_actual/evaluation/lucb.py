"""LUCB: draw only for the interventions whose verdict is still open.

This is algorithm 3 of Reyd, Diaconescu and Dessalles (arXiv 2507.07857), with its three stopping
conditions. Where the paper pulls the one worst arm of each condition, a round here pulls every arm that
breaks one, and doubles its draws, so that a step takes a few large passes instead of thousands of small.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.errors import check_between, check_count
from pgmpy_actual.evaluation import bounds
from pgmpy_actual.evaluation.arms import Arms, BeamRequest, Evaluator

# Near-ties at the edge of the beam are many and matter little, so they get this share of `max_samples`.
_RANKING_SHARE = 32
_RESCORING_BATCHES = 7  # which makes a total that doubling also reaches


@dataclass(frozen=True, kw_only=True)
class LUCB(Evaluator):
    """Draws adaptively, until confidence bounds settle what the search needs to know.

    Parameters
    ----------
    batch_size : int
        The first draws for each intervention. Each later batch doubles its total.
    max_samples : int
        The budget: the most draws for one intervention during the search.
    cause_tolerance : float
        An intervention that seems to cancel is left once its upper bound is below epsilon plus this.
    non_cause_tolerance : float
        One that seems not to is left once its lower bound is above epsilon minus this.
    beam_tolerance : float
        The overlap allowed between the bounds inside the beam and those outside it.
    error_rate : float
        The chance that a query reports any intervention that does not cancel the outcome.
    """

    batch_size: int = 8
    max_samples: int = 4096
    cause_tolerance: float = 0.01
    non_cause_tolerance: float = 0.01
    beam_tolerance: float = 0.1
    error_rate: float = 0.01

    def __post_init__(self) -> None:
        check_count("batch_size", self.batch_size)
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
        arms.pull(None, min(self.batch_size, self.max_samples))
        if beam is not None and not beam.by_probability:
            self._rescore_contenders(arms, np.flatnonzero(arms.mean >= epsilon), beam.size)
        while True:
            cancels = arms.mean < epsilon
            bar = np.where(cancels, epsilon + self.cause_tolerance, epsilon - self.non_cause_tolerance)
            unsettled = arms.weight * bounds.divergence(arms.mean, bar.clip(0, 1)) <= level
            if beam is not None and beam.by_probability:
                unsettled[self._contested(arms, np.flatnonzero(~cancels), level, beam.size)] = True
            unsettled &= arms.draws < self.max_samples
            if not unsettled.any():
                return
            # The arms with the fewest draws go first, so that the others join their later passes.
            draws = int(arms.draws[unsettled].min())
            arms.pull(np.flatnonzero(unsettled & (arms.draws == draws)), min(draws, self.max_samples - draws))

    def _rescore_contenders(self, arms: Arms, survivors: Array, beam_size: int) -> None:
        """A heuristic's scores have no known range to bound them by, so the front runners just draw again."""
        draws = min(_RESCORING_BATCHES * self.batch_size, self.max_samples - self.batch_size)
        if len(survivors) > beam_size and draws > self.batch_size:
            contenders = survivors[np.argsort(arms.score[survivors], kind="stable")[: 3 * beam_size]]
            before = arms.score[contenders].mean()
            arms.pull(contenders, draws, rescore=True)
            arms.score[contenders] += before - arms.score[contenders].mean()

    def _contested(self, arms: Arms, survivors: Array, level: float, beam_size: int) -> Array:
        """The arms whose bounds reach too far across the edge of the beam."""
        if len(survivors) <= beam_size:
            return survivors[:0]
        mean = arms.mean[survivors]
        edge = np.partition(mean, [beam_size - 1, beam_size])[beam_size - 1 : beam_size + 1].mean()
        # If each side stays within half the tolerance of the edge, no pair overlaps by more than all of it.
        bar = edge + np.where(mean < edge, 0.5, -0.5) * self.beam_tolerance
        crossing = arms.weight[survivors] * bounds.divergence(mean, bar.clip(0, 1)) <= level
        affordable = arms.draws[survivors] < self.max_samples // _RANKING_SHARE
        # Arms that never failed the outcome are tied at the bottom; more draws would only keep them so.
        return survivors[crossing & affordable & (mean < 1)]
