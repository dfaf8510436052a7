"""One incident: its rows of evidence, and their diagnoses. Rows that show everything are done together."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.core.limits import LimitReached
from pgmpy_actual.core.terms import conjuncts
from pgmpy_actual.oracle.network import Network, ObservedOracle
from pgmpy_actual.oracle.posterior.base import ImpossibleEvidence
from pgmpy_actual.oracle.posterior.conditioning import Posterior
from pgmpy_actual.roots.lenient import lenient
from pgmpy_actual.roots.paths import next_steps
from pgmpy_actual.roots.resets import Inquiry, diagnose_by_sampling, diagnose_exactly
from pgmpy_actual.roots.score import Diagnosis
from pgmpy_actual.twin.network import NotTabular
from pgmpy_actual.twin.tensors import TooLarge

# The draws for a whole incident, and the fewest for a row that is done by itself.
_DRAWS = 512
_LEAST_DRAWS = 32
_WEIGHTED_PER_DRAW = 8
_LEAST_WEIGHTED_DRAWS = 2000
_DRAWS_FOR_PATHS = 64
_CELLS_FOR_EFFECTS = 2**17  # draws times variables times resets, where only the effects need draws
_CELLS_AT_ONCE = 2**21
_MOST_EXACT_ROWS = 64  # that differ


class Rows(NamedTuple):
    """`codes` has a row for each variable and a column for each row, with NaN for what was not observed."""

    codes: Array
    shown: Array  # whether each has the outcome, or is taken to


def as_lanes(system: Network, codes: Array, n_draws: int = 1) -> list[Code]:
    """For each variable that all these rows show, an array with so many lanes for each."""
    return [
        None if np.isnan(own).any() else own.astype(domain.dtype).repeat(n_draws)
        for domain, own in zip(system.domains, codes, strict=True)
    ]


class Incident:
    """`diagnoses` grows, so that a ranking can be had whenever the work stops."""

    def __init__(self, system: Network, inquiry: Inquiry, rows: Rows, rng: np.random.Generator) -> None:
        self.system = system
        self.inquiry = inquiry
        self.rows = rows
        self.rng = rng
        self.diagnoses: list[Diagnosis] = []
        self.hidden = np.zeros(rows.codes.shape, bool)
        self.fewest_draws = math.inf  # the least effective sample size in any row
        self._steps: dict[int, int | None] = {}

    @property
    def n_done(self) -> int:
        return sum(len(diagnosis.rows) for diagnosis in self.diagnoses)

    def diagnose(self, n_samples: int | None) -> None:
        relevant, (codes, shown), clock = self.inquiry.relevant, self.rows, self.inquiry.clock
        keys = np.column_stack([np.nan_to_num(codes[relevant].T, nan=np.inf), shown])
        together = self._runnable(np.flatnonzero(~np.isnan(codes[relevant]).any(axis=0)))
        if self._may_be_exact and len(np.unique(_whole_rows(keys[together]))) <= _MOST_EXACT_ROWS:
            together = together[:0]
        alone = np.setdiff1d(np.arange(len(shown)), together)
        _, kinds, counts = np.unique(_whole_rows(keys[alone]), return_inverse=True, return_counts=True)
        alike = np.split(alone[np.argsort(kinds, kind="stable")], counts.cumsum())[:-1]
        n_draws = n_samples or self._draws_together(len(together))
        step = max(1, _CELLS_AT_ONCE // (n_draws * len(relevant)))
        tasks = [(together[start : start + step], True) for start in range(0, len(together), step)]
        tasks += [(rows, False) for rows in alike]
        for rows, complete in sorted(tasks, key=lambda task: (not shown[task[0]].any(), task[0][0])):
            if self.diagnoses:
                clock.check()
            if complete:
                draws = Draws(
                    as_lanes(self.system, codes[:, rows], n_draws),
                    len(rows) * n_draws,
                    self.system.noise,
                    self.rng,
                )
                self._sample(self.system, rows, draws, set())
            else:
                self._diagnose_alike(rows, n_samples or max(_LEAST_DRAWS, _DRAWS // len(shown)))

    @property
    def _may_be_exact(self) -> bool:
        symptom = self.inquiry.symptom
        return bool(symptom and symptom.condition) and self.system.tables.keys() >= set(self.inquiry.relevant)

    def _draws_together(self, n_rows: int) -> int:
        relevant, symptom = self.inquiry.relevant, self.inquiry.symptom
        if symptom is None or (self.system.linear and symptom.condition is None):
            return 1
        in_all = _DRAWS
        if self.system.continuous.issuperset(relevant):
            in_all = min(in_all, _CELLS_FOR_EFFECTS // len(relevant) ** 2)
        return max(1, in_all // max(1, n_rows))

    def _runnable(self, rows: Array) -> Array:
        """The complete rows that the model finds possible. A user's function is asked row by row."""
        system, relevant = self.system, self.inquiry.relevant
        others = (system.mechanisms[variable] for variable in relevant if variable not in system.tables)
        if not len(rows) or not all(own.fitted or (system.linear and own.random) for own in others):
            return rows[:0]
        frame, lanes = Frame(as_lanes(system, self.rows.codes[:, rows]), 1, len(rows)), np.arange(len(rows))
        possible = np.ones(len(rows), bool)
        for variable in system.tables.keys() & set(relevant):
            possible &= system.mechanisms[variable].chances(frame)[lanes, frame.codes(variable)] > 0
        return rows[possible]

    def _observe(self, row: int, n_draws: int) -> ObservedOracle:
        relevant, symptom, clock = self.inquiry.relevant, self.inquiry.symptom, self.inquiry.clock
        evidence = {
            variable: code if self.system.domains[variable].continuous else int(code)
            for variable, code in enumerate(self.rows.codes[:, row].tolist())
            if not math.isnan(code)
        }
        assumed = symptom and self.rows.shown[row] and not evidence.keys() >= set(symptom.variables)
        conditions = conjuncts(symptom.condition) if assumed and symptom and symptom.condition else []

        def under(system: Network) -> ObservedOracle:
            weighted = max(_LEAST_WEIGHTED_DRAWS, _WEIGHTED_PER_DRAW * n_draws)
            # An outcome that is only known to have happened may be rare, and needs the full effort.
            effort: dict[str, Any] = {} if conditions else {"max_draws": weighted}
            parts = system.mechanisms, system.ancestors, relevant
            case = Posterior(*parts, evidence, conditions, self.rng, clock.unenforced(), **effort)
            return ObservedOracle(system, relevant, case, self.rng, clock)

        try:
            return under(self.system)
        except ImpossibleEvidence:
            return under(lenient(self.system, evidence))

    def _diagnose_alike(self, rows: Array, n_draws: int) -> None:
        oracle, symptom = self._observe(rows[0], n_draws), self.inquiry.symptom
        self.fewest_draws = min(self.fewest_draws, oracle.effective_size or math.inf)
        self.hidden[np.array(oracle.case.hidden, int)[:, None], rows] = True
        for variable in self.inquiry.relevant:  # What the evidence settles is as good as seen.
            if oracle.known[variable] is not None:
                self.rows.codes[variable, rows] = oracle.known[variable]

        def draws(size: int, rng: np.random.Generator) -> Draws:
            return Draws(oracle.case.draw(size, rng), size, oracle.system.noise, rng)

        if not self._steps:  # Paths have a seed of their own, so that an exact answer depends on none.
            self._trace(oracle.system, draws(_DRAWS_FOR_PATHS, np.random.default_rng(0)))
        if symptom and symptom.condition is not None:
            try:
                shown = bool(self.rows.shown[rows[0]])
                self.diagnoses.append(
                    diagnose_exactly(oracle, self.inquiry.candidates, symptom.condition, rows, shown)
                )
                return
            except (NotTabular, TooLarge):
                pass
            except LimitReached:  # The first row must give a ranking, if only by surprise.
                if self.diagnoses:
                    raise
        self._sample(oracle.system, rows, draws(n_draws * len(rows), self.rng), set(oracle.case.hidden))

    def _sample(self, system: Network, rows: Array, draws: Draws, hidden: set[int]) -> None:
        if not self._steps:
            some = rows[self.rows.shown[rows]][:_DRAWS_FOR_PATHS]
            n_draws = (
                1 if system.continuous.issuperset(self.inquiry.relevant) else _DRAWS_FOR_PATHS // len(some)
            )
            actual = as_lanes(system, self.rows.codes[:, some], n_draws)
            self._trace(system, Draws(actual, len(some) * n_draws, system.noise, np.random.default_rng(0)))
        diagnosis = Diagnosis(rows, np.ones(len(rows)), np.full(len(rows), np.nan))
        try:
            diagnose_by_sampling(system, self.inquiry, draws, diagnosis, hidden)
        except LimitReached:
            if not self.diagnoses:
                self.diagnoses.append(diagnosis)
            raise
        self.diagnoses.append(diagnosis)

    def _trace(self, system: Network, draws: Draws) -> None:
        relevant, symptom = self.inquiry.relevant, self.inquiry.symptom
        if symptom is None:
            self._steps = dict.fromkeys(relevant)
        else:
            self._steps = next_steps(system, relevant, symptom.variables, self.inquiry.normal, draws)

    def paths(self) -> dict[int, tuple[Hashable, ...]]:
        """For each variable, the names along its path to the outcome."""
        paths: dict[int, tuple[Hashable, ...]] = {}
        for variable in reversed(self.inquiry.relevant):
            step = self._steps[variable]
            paths[variable] = (self.system.domains[variable].name,) + (() if step is None else paths[step])
        return paths


def _whole_rows(matrix: Array) -> Array:
    """Each row as one value, which numpy sorts far faster."""
    return np.ascontiguousarray(matrix).view(f"V{matrix.itemsize * matrix.shape[1]}").ravel()
