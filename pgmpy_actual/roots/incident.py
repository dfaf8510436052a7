"""One incident: its rows of evidence, each diagnosed by itself, and the ranking that they give together."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Code, Codes
from pgmpy_actual.core.frame import Draws
from pgmpy_actual.core.limits import LimitReached
from pgmpy_actual.core.terms import Term
from pgmpy_actual.oracle.network import Network, ObservedOracle
from pgmpy_actual.oracle.posterior.base import ImpossibleEvidence
from pgmpy_actual.oracle.posterior.conditioning import Posterior
from pgmpy_actual.roots.lenient import lenient
from pgmpy_actual.roots.normal import Symptom, normals
from pgmpy_actual.roots.paths import next_steps
from pgmpy_actual.roots.resets import diagnose_by_sampling, diagnose_exactly
from pgmpy_actual.roots.score import Diagnosis, score
from pgmpy_actual.twin.network import NotTabular
from pgmpy_actual.twin.tensors import TooLarge

# The draws for a whole incident, and the fewest for one row.
_DRAWS = 512
_LEAST_DRAWS = 32
_WEIGHTED_PER_DRAW = 8
_LEAST_WEIGHTED_DRAWS = 2000
_DRAWS_FOR_PATHS = 64


class Row(NamedTuple):
    """One row's evidence, and what else is known to be true of it."""

    evidence: Codes
    conditions: Sequence[Term] = ()


class Suspect(NamedTuple):
    """One line of the ranking."""

    variable: int
    state: Code
    usual: Code
    surprise: float
    necessity: float
    score: float


class Incident:
    """`diagnoses` grows row by row, so that a ranking can be had whenever the work stops."""

    def __init__(
        self,
        system: Network,
        symptom: Symptom,
        candidates: Sequence[int],
        rng: np.random.Generator,
        clock: Clock,
    ) -> None:
        self.system = system
        self.symptom = symptom
        self.candidates = candidates
        self.rng = rng
        self.clock = clock
        self.relevant = system.ancestors(symptom.variables)
        self.normal = normals(system, self.relevant)
        self.diagnoses: list[Diagnosis] = []
        self._hidden: list[set[int]] = []  # for each row
        self.fewest_draws = math.inf  # the least effective sample size in any row
        self._steps: dict[int, int | None] = {}

    def diagnose(self, rows: Sequence[Row], n_samples: int | None) -> None:
        n_draws = max(_LEAST_DRAWS, _DRAWS // len(rows)) if n_samples is None else n_samples
        for row in rows:
            if self.diagnoses:
                self.clock.check()
            self._diagnose(self._observe(row, n_draws), n_draws)

    def _observe(self, row: Row, n_draws: int) -> ObservedOracle:
        def under(system: Network) -> ObservedOracle:
            weighted = max(_LEAST_WEIGHTED_DRAWS, _WEIGHTED_PER_DRAW * n_draws)
            # An outcome that is only known to have happened may be rare, and needs the full effort.
            effort: dict[str, Any] = {} if row.conditions else {"max_draws": weighted}
            case = Posterior(
                system.mechanisms,
                system.ancestors,
                self.relevant,
                *row,
                self.rng,
                self.clock.unenforced(),
                **effort,
            )
            return ObservedOracle(system, self.relevant, case, self.rng, self.clock)

        try:
            return under(self.system)
        except ImpossibleEvidence:
            return under(lenient(self.system, row.evidence))

    def _diagnose(self, oracle: ObservedOracle, n_draws: int) -> None:
        system, symptom = oracle.system, self.symptom
        self.fewest_draws = min(self.fewest_draws, oracle.effective_size or math.inf)
        self._hidden.append(set(oracle.case.hidden))
        if not self._steps:  # Paths have a seed of their own, so that an exact answer depends on none.
            draws = self._draws(oracle, _DRAWS_FOR_PATHS, np.random.default_rng(0))
            self._steps = next_steps(system, self.relevant, symptom.variables, self.normal, draws)
        if symptom.condition is not None:
            try:
                self.diagnoses.append(diagnose_exactly(oracle, self.candidates, symptom.condition))
                return
            except (NotTabular, TooLarge):
                pass
            except LimitReached:  # The first row must give a ranking, if only by surprise.
                if self.diagnoses:
                    raise
        diagnosis = Diagnosis()
        draws = self._draws(oracle, n_draws, self.rng)
        try:
            diagnose_by_sampling(
                system, self.relevant, self.candidates, symptom, self.normal, draws, diagnosis, self.clock
            )
        except LimitReached:
            if not self.diagnoses:
                self.diagnoses.append(diagnosis)
            raise
        self.diagnoses.append(diagnosis)

    def _draws(self, oracle: ObservedOracle, size: int, rng: np.random.Generator) -> Draws:
        if not oracle.random and oracle.system.continuous.issuperset(self.relevant):
            size = 1
        return Draws(oracle.case.draw(size, rng), size, oracle.system.noise, rng)

    @property
    def unobserved(self) -> set[int]:
        return set(self.relevant).intersection(*self._hidden)

    @property
    def gap(self) -> float:
        """How much of the outcome there was, in an average row."""
        return float(np.mean([diagnosis.gap for diagnosis in self.diagnoses]))

    def ranking(self) -> list[Suspect]:
        gap = self.gap
        if self.symptom.condition is None:  # Less than a usual departure is not worth explaining.
            gap = max(gap, self.normal[self.symptom.variables[0]].scale)
        suspects = [self._suspect(variable, gap) for variable in self.candidates]
        total = sum(suspect.score for suspect in suspects)
        suspects.sort(key=lambda suspect: (-suspect.score, -suspect.variable))
        if not total:  # Nothing at all was unusual.
            return [suspects[0]._replace(score=1.0), *suspects[1:]]
        return [suspect._replace(score=suspect.score / total) for suspect in suspects]

    def _suspect(self, variable: int, gap: float) -> Suspect:
        resets = [diagnosis.resets[variable] for diagnosis in self.diagnoses]
        surprise, removed, relief = np.mean(
            [(own.surprise, own.removed, own.relief) for own in resets], axis=0
        ).tolist()
        necessity = min(max(removed / gap, 0.0), 1.0) if gap > 0 else 0.0
        # A guess at a missing cell should not blur what the other rows showed.
        shown = [own for own, hidden in zip(resets, self._hidden, strict=False) if variable not in hidden]
        state, usual = (
            self._typical(variable, codes)
            for codes in zip(*[(own.state, own.usual) for own in shown or resets], strict=True)
        )
        return Suspect(variable, state, usual, surprise, necessity, score(surprise, relief, necessity))

    def paths(self) -> dict[int, tuple[Hashable, ...]]:
        """For each variable, the names along its path to the outcome."""
        paths: dict[int, tuple[Hashable, ...]] = {}
        for variable in reversed(self.relevant):
            step = self._steps[variable]
            paths[variable] = (self.system.domains[variable].name,) + (() if step is None else paths[step])
        return paths

    def _typical(self, variable: int, codes: Sequence[Code]) -> Code:
        if self.system.domains[variable].continuous:
            return codes[0] if len(set(codes)) == 1 else float(np.mean(codes))
        return Counter(codes).most_common(1)[0][0]
