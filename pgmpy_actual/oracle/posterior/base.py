"""What the posterior samplers share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pgmpy_actual.core.frame import Frame
from pgmpy_actual.errors import EvidenceError

MAX_BLAMED = 12  # the most facts that an error names


class ImpossibleEvidence(EvidenceError):
    """The model gives the evidence probability zero."""


class Contradiction(Exception):
    """The known values of these variables cannot all hold. `Posterior` traces them back to the evidence."""

    def __init__(self, variables: Iterable[int] = (), detail: str = "") -> None:
        self.detail = detail
        self.variables = list(variables)


class Sampler:
    """Draws some hidden variables. Making one also records, in `known`, those the evidence determines."""

    method = "exact"
    effective_size: float | None = None

    def fill(self, frame: Frame, rng: np.random.Generator) -> None:
        raise NotImplementedError
