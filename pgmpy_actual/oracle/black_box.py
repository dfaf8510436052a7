"""A model that can only be run, and its oracle, which batches, caches and counts the calls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from pgmpy_actual.circuit.gates import NotEncodable
from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Code, Codes, Domain, agree
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.terms import Term
from pgmpy_actual.errors import EvidenceError, ModelError
from pgmpy_actual.oracle.posterior.base import ImpossibleEvidence
from pgmpy_actual.oracle.protocols import FIRST, HOLD, Oracle, System
from pgmpy_actual.oracle.replay import Replay, in_step

_CACHE_BYTES = 2**26
_BYTES_PER_ENTRY = 150
_BYTES_PER_VARIABLE = 9
_PILOT_RUNS = 200
_TYPICAL_RUNS = 10
_TRIES_PER_WORLD = 2000


class Simulator(Protocol):
    """Maps forced codes (a row a run, a column a variable, NaN where free) to the resulting codes."""

    def __call__(
        self, forced: Array, rng: np.random.Generator, clock: Clock, *, preparing: bool = False
    ) -> Array:
        """When `preparing` a search, it may run just the first rows, to leave the search some time."""


class BlackBox(System):
    """A compiled `BlackBoxModel`: all that it knows of the variables comes from running its simulator."""

    def __init__(
        self,
        domains: Sequence[Domain],
        parents: Sequence[Sequence[int]] | None,
        simulator: Simulator,
        stochastic: bool,
        noise: str,
    ) -> None:
        super().__init__(domains, parents, noise)
        self.simulator = simulator
        self.stochastic = stochastic
        self.code_type = (
            float
            if any(domain.continuous for domain in domains)
            else np.result_type(*{d.dtype for d in domains})
        )

    def unforced(self, size: int, evidence: Codes) -> Array:
        """No intervention, except that the observed roots of a stochastic box keep their values."""
        forced = np.full((size, len(self.domains)), np.nan)
        if self.stochastic and self.parents is not None:
            for variable, code in evidence.items():
                if not self.parents[variable]:
                    forced[:, variable] = code
        return forced

    def codes_of(self, result: Array) -> list[Code]:
        return [x if d.continuous else int(x) for x, d in zip(result.tolist(), self.domains, strict=True)]

    def frame(self, results: Array, known: Sequence[Code], n_draws: int) -> Frame:
        frame = Frame(known, len(results) // n_draws, n_draws)
        columns = np.ascontiguousarray(results.T, self.code_type)
        frame.moved.update(range(len(columns)))
        frame.unpacked.update(enumerate(columns))
        if self.code_type is float:
            for variable, domain in enumerate(self.domains):
                frame.set_codes(variable, columns[variable].astype(domain.dtype))
        return frame

    def _is_typical(self, runs: Array, evidence: Codes, conditions: Sequence[Term]) -> bool:
        """Whether several runs show all of the case at once, and span each of its real numbers."""
        frame, alike = self.frame(runs, (), 1), np.ones(len(runs), bool)
        for condition in conditions:
            alike &= frame.full(condition.array(frame)) != 0
        for variable, code in evidence.items():
            if not self.domains[variable].continuous:
                alike &= runs[:, variable] == code
        if alike.sum() < _TYPICAL_RUNS:
            return False
        low, high = runs[alike].min(axis=0), runs[alike].max(axis=0)
        return all(agree(np.clip(code, low[v], high[v]), code) for v, code in evidence.items())

    def observe(
        self,
        variables: Sequence[int],
        evidence: Codes,
        conditions: Sequence[Term],
        rng: np.random.Generator,
        clock: Clock,
    ) -> Oracle:
        unforced = self.unforced(_PILOT_RUNS if self.stochastic else 1, evidence)
        runs = self.simulator(unforced, rng, clock, preparing=True)
        known = self.codes_of(runs[0])
        if self.stochastic:
            # What never varied is presumed known, unless the case is rare: then so may its cause be.
            typical = len(runs) == _PILOT_RUNS and self._is_typical(runs, evidence, conditions)
            for variable in np.flatnonzero((runs != runs[0]).any(axis=0) | (not typical)).tolist():
                known[variable] = None
        for variable, code in evidence.items():
            if self.stochastic:
                known[variable] = code
            elif not agree(known[variable], code):
                raise ImpossibleEvidence(
                    f"The evidence says {self.domains[variable].fact(code)}, but the black box's actual "
                    f"world, simulate({{}}), has {self.domains[variable].fact(known[variable])}."
                )
        for condition in conditions:
            if all(known[v] is not None for v in condition.variables) and not condition.scalar(known):
                raise ImpossibleEvidence("The condition has probability zero.")
        oracle = BlackBoxOracle(self, variables, known, evidence, conditions, rng, clock)
        oracle.calls = len(runs)
        return oracle

    def simulate(
        self, variables: Sequence[int], do: Codes, evidence: Codes, size: int, rng: np.random.Generator
    ) -> tuple[Frame, float | None]:
        known = (
            self.observe(variables, evidence, (), rng, Clock()).known
            if evidence or None in do.values()
            else ()
        )
        forced = self.unforced(size if self.stochastic else 1, evidence)
        for variable, code in do.items():
            if code is None and known[variable] is None:
                raise EvidenceError(
                    f"To hold {self.domains[variable].name!r} in a stochastic black box, observe it."
                )
            forced[:, variable] = known[variable] if code is None else code
        results = self.simulator(forced, rng, Clock())
        return self.frame(np.broadcast_to(results, (size, len(self.domains))), (), size), None


class BlackBoxOracle(Oracle):
    """Runs a black box. With a `replay`, every run meets the same random numbers, so it is one world."""

    system: BlackBox
    holds_unknown = False
    keeps_resampled_noise = True

    def __init__(
        self,
        system: BlackBox,
        variables: Sequence[int],
        known: Sequence[Code],
        evidence: Codes,
        conditions: Sequence[Term],
        rng: np.random.Generator,
        clock: Clock,
        replay: Replay | None = None,
    ) -> None:
        super().__init__(system, variables, known, rng, clock)
        self.evidence = evidence
        self.conditions = conditions
        self.replay = replay
        self.random = system.stochastic and replay is None
        self.costly = True
        self.presumes = self.random
        self._cache: dict[bytes, bytes] = {}
        self._rows = np.array(variables)
        self._held = np.array([np.nan if known[v] is None else known[v] for v in variables], float)
        self._continuous = [row for row, v in enumerate(variables) if system.domains[v].continuous]

    def logic(self) -> Logic:
        raise NotEncodable("the model is a black box, whose equations are not known")

    def _call(self, interventions: Array, n_draws: int) -> Array:
        """Run the box on settings that have a row an intervention."""
        codes = np.where(interventions == HOLD, self._held, interventions - float(FIRST))
        for row in self._continuous:
            changed = interventions[:, row] >= FIRST
            if changed.any():
                codes[changed, row] = self.system.options(self.variables[row])[
                    interventions[changed, row] - FIRST
                ]
        forced = self.system.unforced(len(interventions), self.evidence)
        forced[:, self._rows] = np.where(interventions, codes, forced[:, self._rows])
        self.calls += len(forced) * n_draws
        if self.replay is None:
            return self.system.simulator(forced.repeat(n_draws, axis=0), self.rng, self.clock)
        return np.concatenate([self._rerun(row, self.replay) for row in forced])

    def _rerun(self, forced: Array, actual: Replay) -> Array:
        again = Replay(actual._seed, actual._places)
        result = self.system.simulator(forced[None], again, self.clock)
        if not in_step(actual, again):
            raise ModelError(
                "Responsibility replays a black box's random numbers, but a loop in simulate draws more or "
                "fewer of them under an intervention. Draw each number whether or not it is needed, as in "
                "`value = do.get(name, rng.random() < p)`."
            )
        return result

    def run(self, settings: Array, n_draws: int, wanted: Sequence[int] | None = None) -> Frame:
        interventions = np.ascontiguousarray(settings.T)
        if self.random:
            return self.system.frame(self._call(interventions, n_draws), self.known, n_draws)
        if len(self._cache) * (_BYTES_PER_ENTRY + _BYTES_PER_VARIABLE * len(self.known)) > _CACHE_BYTES:
            self._cache.clear()
        keys = [row.tobytes() for row in interventions]
        new = {key: position for position, key in enumerate(keys) if key not in self._cache}
        if new:
            results = self._call(interventions[list(new.values())], 1).astype(self.system.code_type)
            self._cache.update(zip(new, (row.tobytes() for row in results), strict=True))
        joined = np.frombuffer(b"".join([self._cache[key] for key in keys]), self.system.code_type)
        return self.system.frame(joined.reshape(len(keys), -1), self.known, 1)

    def run_values(self, changes: Array, held: Array, n_draws: int) -> Frame:
        kept, self._cache = self._cache, {}  # The same settings stand for other values meanwhile.
        try:
            return super().run_values(changes, held, n_draws)
        finally:
            self._cache = kept

    def worlds(self, size: int) -> Iterator[Oracle]:
        """A world is a seed that reproduces the evidence; a box offers no way to one but trying."""
        for _ in range(size):
            yield self._matching_world() if self.random else self

    def _matching_world(self) -> Oracle:
        unforced = self.system.unforced(1, self.evidence)
        for _ in range(_TRIES_PER_WORLD):
            replay = Replay(int(self.rng.integers(2**63)))
            known = self.system.codes_of(self.system.simulator(unforced, replay, self.clock)[0])
            if all(agree(known[v], code) for v, code in self.evidence.items()) and all(
                condition.scalar(known) for condition in self.conditions
            ):
                return BlackBoxOracle(
                    self.system, self.variables, known, self.evidence, (), self.rng, self.clock, replay
                )
        raise EvidenceError(
            f"None of {_TRIES_PER_WORLD:,} runs of the black box reproduced the evidence and the outcome, so "
            "its worlds cannot be drawn. Give less evidence, or build the rare facts into simulate()."
        )
