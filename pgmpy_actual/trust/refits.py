"""Reviews interventions on a network with fitted regressions or classifiers.

Each mechanism has `N_REFITS` refits, other versions of it that its data leave possible. All of them run in
one frame, where the draws take the refits in turn. Each refit works out the case's noise for itself, and
all meet the same random numbers, so that they differ only by their fit. The unobserved variables are drawn
from the fitted model throughout.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Draws, Frame, unpack
from pgmpy_actual.evaluation import bounds
from pgmpy_actual.evaluation.arms import lanes_per_pass
from pgmpy_actual.oracle.mechanisms.base import N_REFITS
from pgmpy_actual.oracle.mechanisms.categorical import Classifier
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.network import Network, NetworkOracle
from pgmpy_actual.trust import dirichlet
from pgmpy_actual.trust.redrawing import Redrawing, supports_in
from pgmpy_actual.trust.review import Review
from pgmpy_actual.twin.sweeps import Intervention

# The draws of the noise, for each refit and for the fit itself, at the default epsilon.
_DRAWS, _PRECISE_DRAWS = 32, 1024
_LEVEL = math.log(40)


class _SharedRandomness:
    """Stands in for a generator. It repeats each number, and spreads uniform ones evenly."""

    def __init__(self, repeats: int) -> None:
        self.repeats = repeats
        self.rng = np.random.default_rng(0)

    def random(self, size: int) -> Array:
        count = size // self.repeats
        return ((self.rng.permutation(count) + 0.5) / count).repeat(self.repeats)

    def standard_exponential(self, shape: Any) -> Array:
        *others, size = np.atleast_1d(shape)
        return self.rng.standard_exponential((*others, size // self.repeats)).repeat(self.repeats, axis=-1)


class _RefittedTable(Classifier):
    """A table whose distributions are drawn from their posterior."""

    def __init__(self, system: Network, table: Table) -> None:
        super().__init__(table.variable, table.parents, table.domains)
        assert table.counts is not None
        self.table = table
        posterior, rng = dirichlet.posterior_of(system, table.counts), np.random.default_rng(table.variable)
        self.rows = posterior.draw(slice(None), np.arange(N_REFITS), rng)

    def chances(self, frame: Frame) -> Array:
        return self.rows[self.table.row(frame), np.arange(frame.lanes) % N_REFITS]


def _refitted(system: Network) -> Network:
    if "refitted" not in system.derived:
        mechanisms = [
            _RefittedTable(system, own) if own.variable in system.doubtful else own.refitted() or own  # type: ignore[arg-type]
            for own in system.mechanisms
        ]
        system.derived["refitted"] = Network(mechanisms, system.noise)
    network = system.derived["refitted"].for_one_case()
    network.alternatives, network.ranges = system.alternatives, system.ranges
    return network


class Refitting(Redrawing):
    """Reviews interventions for a goal. Its draws belong to the model, so their seed is fixed."""

    def review(self, interventions: Sequence[Intervention]) -> list[Review]:
        batch, random = self._batch(interventions), self.oracle.random
        # A small epsilon takes more draws to resolve.
        more = math.ceil(min(16, 0.3 / self.space.problem.epsilon))
        n_draws, n_precise = (more * _DRAWS, more * _PRECISE_DRAWS) if random else (1, 1)
        rough = self._misses(self.system, batch, n_draws)[:, 0]
        chances, low, high = rough.copy(), rough.copy(), rough.copy()
        supports: list[tuple[float, int | None]] = [(math.inf, None)] * len(interventions)
        (hopeful,) = (rough < self.bar).nonzero()
        if len(hopeful):
            batch = batch[:, hopeful]
            refits = self._misses(_refitted(self.system), batch, n_draws, N_REFITS)
            least = most = rough[hopeful]
            if random:
                found: list[tuple[float, int | None]] = []
                wanted = [interventions[position] for position in hopeful.tolist()]
                chances[hopeful] = self._misses(self.system, batch, n_precise, supports=(wanted, found))[:, 0]
                least, most = bounds.interval(chances[hopeful], np.array(n_precise), _LEVEL)
                for position, support in zip(hopeful.tolist(), found, strict=True):
                    supports[position] = support
            # The refits say how far the truth may be from the fit, and the precise draws where that is.
            below, above = (end - rough[hopeful] for end in dirichlet.interval_of(refits))
            low[hopeful] = chances[hopeful] - np.hypot(below.clip(max=0), chances[hopeful] - least)
            high[hopeful] = chances[hopeful] + np.hypot(above.clip(min=0), most - chances[hopeful])
        rows, weakest = zip(*supports, strict=True)
        fields = (field.clip(0, 1).tolist() for field in (chances, low, high))
        return list(map(Review, *fields, rows, weakest, weakest))

    def _misses(
        self,
        system: Network,
        batch: Array,
        n_draws: int,
        n_fits: int = 1,
        supports: tuple[Sequence[Intervention], list[Any]] | None = None,
    ) -> Array:
        """The share of the draws that miss the goal, for each intervention (axis 0) and fit (axis 1)."""
        drawn = self.oracle.case.draw(n_draws, np.random.default_rng(0))
        actual = [codes.repeat(n_fits) if np.ndim(codes) else codes for codes in drawn]
        draws = Draws(actual, n_draws * n_fits, system.noise, _SharedRandomness(n_fits))  # type: ignore[arg-type]
        oracle = NetworkOracle(system, self.oracle.variables, draws, self.oracle.clock)
        oracle.known, shares = self.oracle.known, []
        step = max(1, lanes_per_pass(self.space.size) // N_REFITS // draws.size * 8)
        for start in range(0, batch.shape[1], step):
            frame = oracle.run(batch[:, start : start + step], draws.size)
            shares.append(
                unpack(self.goal.missed(frame), frame.lanes).reshape(-1, n_draws, n_fits).mean(axis=1)
            )
            if supports is not None:
                supports[1].extend(
                    supports_in(system, oracle.variables, frame, supports[0][start : start + step])
                )
        return np.concatenate(shares)
