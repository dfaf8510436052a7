"""The draws made so far for a batch of interventions, which a bandit would call its arms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from pgmpy_actual.evaluation import bounds
from pgmpy_actual.oracle.domain import Array
from pgmpy_actual.oracle.frame import Frame
from pgmpy_actual.oracle.goal import Goal
from pgmpy_actual.oracle.protocols import Oracle

Score = Callable[[Frame], Array]

# Lanes times variables in one pass. This bounds memory, and the wait for a time limit.
CHUNK_CELLS = 2**22


class Arms:
    def __init__(self, oracle: Oracle, goal: Goal, settings: Array, score: Score | None = None) -> None:
        self.oracle = oracle
        self.goal = goal
        self.settings = settings
        self.size = settings.shape[1]
        self.draws = np.zeros(self.size, np.int64)
        self.misses = np.zeros(self.size, np.int64)
        self.outcomes = np.zeros(self.size, np.int64)
        self._score = score
        self._score_sums = np.zeros(self.size)

    def pull(self, arms: Array | None, n_draws: int) -> None:
        """Draw `n_draws` more worlds for some arms, or for all."""
        lanes = max(256, CHUNK_CELLS // len(self.settings))
        count = self.size if arms is None else len(arms)
        for done in range(0, n_draws, lanes // 64 * 64):
            draws = min(lanes // 64 * 64, n_draws - done)
            for start in range(0, count, lanes // draws):
                part = slice(start, start + lanes // draws)
                self._run(part if arms is None else arms[part], draws)

    def _run(self, arms: Array | slice, n_draws: int) -> None:
        self.oracle.clock.check()
        wanted = self.goal.variables if self._score is None else None
        frame = self.oracle.run(self.settings[:, arms], n_draws, wanted)
        misses = frame.count(self.goal.missed(frame))
        plain = self.goal.instead_of is None and not self.goal.defaults
        self.draws[arms] += n_draws
        self.misses[arms] += misses
        self.outcomes[arms] += misses if plain else frame.count(self.goal.outcome.bits(frame))
        if self._score is not None:
            self._score_sums[arms] += self._score(frame).reshape(-1, n_draws).sum(axis=1)

    @property
    def mean(self) -> Array:
        """The share of worlds that were no witness."""
        return self.misses / self.draws

    @property
    def score(self) -> Array:
        return self._score_sums / self.draws

    @property
    def weight(self) -> Array:
        """The draws' worth: resampling a weighted pool cannot tell more than the pool does."""
        pool = self.oracle.effective_size
        return self.draws if pool is None else 1 / (1 / self.draws + 1 / pool)

    def excludes(self, p: float, level: float) -> Array:
        return bounds.excludes(self.mean, self.weight, p, level)


class Evaluator(ABC):
    """Decides how many draws each intervention gets during a search."""

    error_rate: float

    @property
    @abstractmethod
    def _looks(self) -> int:
        """The most times that one arm's bounds are examined."""

    @abstractmethod
    def _sample(self, arms: Arms, epsilon: float, level: float, beam_size: int | None) -> None:
        """Pull the arms. `level` sets the bounds; with `beam_size`, the best that survive matter too."""
