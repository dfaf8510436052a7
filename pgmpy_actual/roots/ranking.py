"""What the diagnoses of an incident's rows say together. The rule itself is in `score.py`."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.oracle.mechanisms.base import HEAVY_TAILS
from pgmpy_actual.roots import pooling
from pgmpy_actual.roots.incident import Incident
from pgmpy_actual.roots.normal import Stratified, usual_worlds
from pgmpy_actual.roots.score import MOST_BITS, Resets, bits_of, score, tail_bits

# The chance that a normal period is called unusual, over all its variables.
FALSE_ALARMS = 0.05
# In a few rows, a number counts as having moved if it would lie that far out less often than this.
_MOVED = 0.2
# A normal rate must be known better than the period's own.
_WORLDS_PER_ROW, _WORLDS_FOR_A_RATE = 10, 50_000


class Suspect(NamedTuple):
    """One line of the ranking. `probability` is that of `state`, which is below 1 if it was hidden."""

    variable: int
    state: Code
    probability: float
    usual: Code
    surprise: float
    necessity: float
    effect: float
    score: float
    departure: pooling.Departure


class Ranking:
    """`suspects` has the likeliest root first. `normal` and `level` are the outcome's mean before and now."""

    def __init__(self, incident: Incident) -> None:
        self.incident, self.inquiry, self.system = incident, incident.inquiry, incident.system
        rows = np.concatenate([diagnosis.rows for diagnosis in incident.diagnoses])
        self._order, self.rows = np.argsort(rows), np.sort(rows)
        self.is_period = len(rows) >= pooling.PERIOD
        # A period is compared as a whole. Of a few rows, only those with the outcome are of interest.
        self._counted = incident.rows.shown[self.rows] | self.is_period
        self.n_rows = int(self._counted.sum())
        self.unobserved = set(
            np.flatnonzero(incident.hidden[:, self.rows[self._counted]].all(axis=1)).tolist()
        )
        self.normal = self.level = self._gap = math.nan
        if self.inquiry.symptom is not None:
            self._measure_outcome()
        suspects = self._behind_their_ancestors(
            [self._suspect(variable) for variable in self.inquiry.candidates]
        )
        total = sum(suspect.score for suspect in suspects)
        suspects.sort(key=lambda suspect: (-suspect.score, -suspect.variable))
        # If nothing at all was unusual, the first has it all.
        shares = [own.score / total if total else float(own is suspects[0]) for own in suspects]
        self.suspects = [own._replace(score=share) for own, share in zip(suspects, shares, strict=True)]
        self.unusual = [own for own in self.suspects if own.departure.chance < FALSE_ALARMS / len(suspects)]

    def _joined(self, parts: list[Array]) -> Array:
        return np.concatenate(parts)[self._order]

    def _measure_outcome(self) -> None:
        symptom, diagnoses = self.inquiry.symptom, self.incident.diagnoses
        assert symptom is not None
        self.level = float(self._joined([own.level for own in diagnoses]).mean())
        self._gap = float(self._joined([own.gap for own in diagnoses])[self._counted].mean())
        if symptom.condition is None:
            own = self.inquiry.normal[symptom.variables[0]]
            self.normal, scale = own.mean, own.scale
            self._gap = max(self._gap, scale)  # Less than a usual departure is not worth explaining.
        else:
            worlds = usual_worlds(self.system, self.inquiry.relevant)
            if self.inquiry.by_effects and self.system.costly.isdisjoint(self.inquiry.relevant):
                size = min(_WORLDS_FOR_A_RATE, _WORLDS_PER_ROW * len(self.rows) + worlds.lanes)
                worlds = self.system.usual_worlds(self.inquiry.relevant, size, Stratified)
            usual = symptom.level(worlds)
            self.normal, scale = float(usual.mean()), float(usual.std())
        if self.inquiry.by_effects:
            change = self.level - self.normal
            self._gap = math.copysign(max(abs(change), 2 * scale / math.sqrt(len(self.rows))), change)

    def _suspect(self, variable: int) -> Suspect:
        parts = (vars(diagnosis.resets[variable]).values() for diagnosis in self.incident.diagnoses)
        resets = Resets(*(self._joined(list(own)) for own in zip(*parts, strict=True)))
        history, counted = self.system.mechanisms[variable].history, self._counted
        surprise, removed, relief = (
            float(own[counted].mean()) for own in (resets.surprise, resets.removed, resets.relief)
        )
        # A guess at a missing cell should not blur what the other rows showed.
        seen = (
            counted if variable in self.unobserved else counted & ~self.incident.hidden[variable, self.rows]
        )
        state: Code
        if self.system.domains[variable].continuous:
            departure = pooling.of_numbers(
                resets.blame[counted], self.inquiry.normal[variable].noise, history
            )
            state, usual, probability = _mean(resets.state[seen]), _mean(resets.usual[seen]), 1.0
        else:
            departure = pooling.of_labels(resets.state[counted], resets.usual[counted], history)
            shares, expected = resets.state[seen].mean(axis=0), resets.usual[seen].mean(axis=0)
            key = resets.blame[seen].sum(axis=0) + 1e-9 * shares if variable in self.unobserved else shares
            state = int((key - expected if self.is_period else key).argmax())
            usual, probability = int(expected.argmax()), float(shares[state])
        if self.is_period:
            pooled = float(tail_bits(np.array(departure.deviations), HEAVY_TAILS))
            surprise = min(max(surprise, pooled), MOST_BITS)
        if history.floor:  # A gauge that stays within its floor can be unusual, but hardly the root.
            widened = tail_bits((resets.state - resets.usual)[counted] / history.floor, HEAVY_TAILS)
            surprise = min(surprise, max(float(widened.mean()), float(bits_of(np.array(FALSE_ALARMS)))))
        effect = float(resets.effect.mean())
        if self.inquiry.symptom is None:
            return Suspect(
                variable, state, probability, usual, surprise, math.nan, effect, surprise, departure
            )
        removed = np.nan_to_num(effect) if self.inquiry.by_effects else removed
        necessity = min(max(removed / self._gap, 0.0), 1.0) if self._gap else 0.0
        own = score(surprise, relief, necessity)
        return Suspect(variable, state, probability, usual, surprise, necessity, effect, own, departure)

    def _behind_their_ancestors(self, suspects: list[Suspect]) -> list[Suspect]:
        """No data show what sets off an alarm that never rang, so an unusual ancestor comes before it."""
        by_variable = {suspect.variable: suspect for suspect in suspects}
        for variable, own in by_variable.items():
            if self.system.mechanisms[variable].history.constant:
                upstream = [
                    by_variable[v] for v in self.system.ancestors([variable])[:-1] if v in by_variable
                ]
                scores = [other.score for other in upstream if other.departure.chance < FALSE_ALARMS]
                by_variable[variable] = own._replace(score=min(own.score, max(scores, default=math.inf) / 2))
        return list(by_variable.values())

    def has_moved(self, variable: int) -> bool:
        """Whether its own values, whatever its parents', show something other than the usual."""
        codes = self.incident.rows.codes[variable, self.rows[self._counted]]
        codes, history = codes[~np.isnan(codes)], self.system.mechanisms[variable].history
        chances, bar = self.inquiry.normal[variable].chances, FALSE_ALARMS if self.is_period else _MOVED
        if not len(codes):
            return False
        if chances is None:
            yardstick = pooling.Yardstick.of(usual_worlds(self.system, self.inquiry.relevant).codes(variable))
            return pooling.of_numbers(yardstick.measure(codes), yardstick, history).chance < bar
        seen = codes[:, None] == np.arange(len(chances))
        if not self.is_period:
            return bool(seen.sum(axis=0).argmax() != chances.argmax())
        return pooling.of_labels(1.0 * seen, np.tile(chances, (len(codes), 1)), history).chance < bar


def _mean(values: Array) -> float:
    return float(values.mean() if np.ptp(values) else values[0])
