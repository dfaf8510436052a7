"""A discrete variable whose distribution is computed from its parents, and not looked up."""

from __future__ import annotations

import numpy as np

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.mechanisms.categorical import Categorical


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
