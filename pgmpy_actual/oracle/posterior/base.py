"""What the posterior samplers share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from pgmpy_actual.errors import EvidenceError
from pgmpy_actual.oracle.domain import Code, Domain
from pgmpy_actual.oracle.frame import Frame


class ImpossibleEvidence(EvidenceError):
    """The model gives the evidence probability zero."""


def impossible(
    variables: Iterable[int], known: Sequence[Code], domains: Sequence[Domain]
) -> ImpossibleEvidence:
    facts = [domains[v].fact(known[v]) for v in dict.fromkeys(variables) if known[v] is not None]
    shown = ", ".join(facts[:12]) + (", ..." if len(facts) > 12 else "")
    return ImpossibleEvidence(
        f"The evidence is impossible: the model gives probability zero to {shown}. "
        "Correct or leave out one of these values. (A fitted model rules out whatever its data "
        "never showed, unless it is fitted with a prior.)"
    )


class Sampler:
    """Draws some hidden variables. Making one also records, in `known`, those the evidence determines."""

    method = "exact"
    effective_size: float | None = None

    def fill(self, frame: Frame, rng: np.random.Generator) -> None:
        raise NotImplementedError
