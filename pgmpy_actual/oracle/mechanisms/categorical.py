"""Counterfactuals of a categorical variable under each noise assumption.

Gumbel-max noise (Oberst and Sontag 2019, "Counterfactual off-policy evaluation with Gumbel-max
structural causal models") is drawn here as a race: state `s` finishes at time `E[s] / p[s]` with `E`
standard exponential, and the first to finish wins. Given the winner, its time is exponential and each
loser needs that time plus an exponential of its own, so the posterior takes no rejection.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.oracle.mechanisms.base import Mechanism

_BELOW_ONE = np.nextafter(1.0, 0.0)


class Categorical:
    """Several distributions over the same states, one a row."""

    def __init__(self, rows: Array) -> None:
        self.by_state = np.ascontiguousarray(rows.T)
        self.size, self.n_rows = self.by_state.shape
        self.dtype = np.uint8 if self.size <= 256 else np.int32

    @cached_property
    def cumulative(self) -> Array:
        sums = np.cumsum(self.by_state, axis=0)
        return sums / np.maximum(sums[-1], np.finfo(float).tiny)

    def quantile(self, rows: Any, uniform: Array) -> Array:
        codes = (self.cumulative[0].take(rows) <= uniform).view(np.uint8).astype(self.dtype, copy=False)
        for state in range(1, self.size - 1):
            codes += (self.cumulative[state].take(rows) <= uniform).view(np.uint8)
        return codes

    def counterfactual(self, rows: Array, draws: Draws, variable: int, then: Categorical, row: Any) -> Array:
        """States under `rows`, whose last axis is the draw, given those seen under `row` of `then`."""
        if draws.afresh:
            return self.quantile(rows, draws.uniform(variable))
        seen = draws.actual[variable]
        if self.size == 2:  # Gumbel-max and ordinal noise coincide.
            bar = draws.uniform(variable) * then.by_state[seen, row]
            now = self.by_state[seen, rows] if np.ndim(seen) else self.by_state[seen].take(rows)
            return (now <= bar).view(np.uint8) ^ np.asarray(seen, np.uint8)
        if draws.noise == "ordinal":
            position = then.cumulative[seen, row] - draws.uniform(variable) * then.by_state[seen, row]
            return self.quantile(rows, np.clip(position, 0.0, _BELOW_ONE))
        speeds = draws.keep((variable, "race"), lambda: then._speeds(row, seen, draws))
        best = self.by_state[0].take(rows) * speeds[0]
        codes = np.zeros(best.shape, self.dtype)
        for state in range(1, self.size):
            rival = self.by_state[state].take(rows) * speeds[state]
            np.maximum(codes, (rival > best) * self.dtype(state), out=codes)
            np.maximum(best, rival, out=best)
        return codes

    def _speeds(self, row: Any, seen: Any, draws: Draws) -> Array:
        """One over each state's exponential, given the winner."""
        lags = draws.rng.standard_exponential((self.size, draws.size))
        lags[seen, np.arange(draws.size)] = 0.0
        winning_time = draws.rng.standard_exponential(draws.size)
        return 1.0 / np.maximum(self.by_state[:, row].reshape(self.size, -1) * winning_time + lags, 1e-300)


class Classifier(Mechanism):
    """A random discrete mechanism that need only define `chances`."""

    random = True

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        return Categorical(self.chances(frame)).quantile(np.arange(frame.lanes), rng.random(frame.lanes))

    def log_likelihood(self, frame: Frame, code: Code) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.chances(frame)[:, code])

    def respond(self, frame: Frame, draws: Draws) -> None:
        then = draws.keep((self.variable, "then"), lambda: Categorical(self.chances(draws.factual)))
        now, lanes = Categorical(self.chances(frame)), np.arange(frame.lanes).reshape(-1, draws.size)
        codes = now.counterfactual(lanes, draws, self.variable, then, np.arange(draws.size)).reshape(-1)
        self.store_response(frame, draws, codes)
