"""Whether the rows of a period, taken together, depart from what is normal by more than chance would.

A number is turned into a *normal score*: the value of a standard normal variable that has the same rank
among normal cases. Its tests are then the same whatever its shape: of the mean score, of the mean square,
and of the single furthest row. A label is tested by the count of each state. Rows that repeat their
neighbours count as fewer (Geyer 1992, "Practical Markov chain Monte Carlo").
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pgmpy_actual.core.domain import Array
from pgmpy_actual.oracle.mechanisms.base import HEAVY_TAILS, History

# From this many rows on, they show their own spread and how far they repeat each other.
PERIOD = 20
_KNOTS = np.linspace(-2.5, 2.5, 41)  # A few thousand normal cases show no ranks further out.
_LARGEST_SCORE = 4.5
_CLEAR = 1e-4
_LIGHT_TAILS = 10.0  # degrees of freedom, for a number that looks normal as far as its ranks show


class Yardstick(NamedTuple):
    """Some values with their normal scores, and the mean and the mean square of those in normal cases."""

    values: Array
    scores: Array
    mean: float = 0.0
    square: float = 1.0
    tails: float = _LIGHT_TAILS

    @classmethod
    def of(cls, usual: Array) -> Yardstick:
        values, which = np.unique(
            np.quantile(usual, special.ndtr(_KNOTS), method="nearest"), return_inverse=True
        )
        ranks = np.bincount(which, special.ndtr(_KNOTS)) / np.bincount(which)
        # Tied values share the middle of their ranks.
        shares = np.searchsorted(np.sort(usual), values, "left") + np.searchsorted(
            np.sort(usual), values, "right"
        )
        plain = cls(values, special.ndtri(np.where(np.bincount(which) > 1, shares / (2 * len(usual)), ranks)))
        mean, square, _ = plain.measure(usual).mean(axis=0)
        low, lower, upper, high = np.quantile(usual, special.ndtr([-2.5, -1, 1, 2.5]))
        is_light = max(lower - low, high - upper) < upper - lower  # A normal one has three quarters of that.
        return cls(plain.values, plain.scores, mean, square, _LIGHT_TAILS if is_light else HEAVY_TAILS)

    def measure(self, values: Array) -> Array:
        """For each value: its score within bounds, the square of that, and the size of its score."""
        ends = np.clip(values, self.values[0], self.values[-1])
        slope = np.ptp(self.scores) / np.ptp(self.values) if len(self.values) > 1 else 1e9
        with np.errstate(over="ignore"):
            scores = np.interp(values, self.values, self.scores) + slope * (values - ends)
        bounded = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        return np.column_stack([bounded, bounded**2, np.abs(scores).clip(max=1e9)])


STANDARD = Yardstick(_KNOTS, _KNOTS)


class Departure(NamedTuple):
    """`chance` is that of one as large in a normal period. `kind` names the test that shows it."""

    chance: float
    deviations: float
    kind: str = "level"


def _for_lag(lag: float) -> float:
    return (1 + lag) / max(1 - lag, 1e-9)


def _rows_per_row(series: Array) -> float:
    """How many rows of a series say as much of its mean as one independent row."""
    if np.ptp(series) < 1e-9:
        return 1.0
    n_rows = len(series)
    sums = np.fft.irfft(np.abs(np.fft.rfft(series - series.mean(), 2 * n_rows)) ** 2)[: n_rows // 2 * 2]
    pairs, first = (sums / sums[0]).reshape(-1, 2).sum(axis=1), sums[1] / sums[0]
    # The first correlation is estimated too low by about this much.
    return max(
        2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1, _for_lag(first + (1 + 3 * first) / n_rows)
    )


def _independent_rows(series: Array, history: History) -> float:
    """As many as the mean is worth, when it is compared with a fit that has an error of its own."""
    n_rows, ratio = len(series), _for_lag(history.drift)
    if n_rows >= PERIOD and not history.floor:
        # A fault that begins midway looks like slow drift, but only in one of the thirds.
        thirds = np.median([_rows_per_row(own) for own in np.array_split(series, 3)])
        ratio = max(float(thirds), min(2 * ratio - 1, _rows_per_row(series)))
    ratio = max(1.0, ratio)
    return 1 / (min(1.0, ratio / n_rows) + min(1.0, ratio / max(history.n_rows, 1)))


def of_numbers(measures: Array, yardstick: Yardstick, history: History) -> Departure:
    scores, squares, sizes = measures.T
    deviations = abs(scores.mean() - yardstick.mean) * math.sqrt(_independent_rows(scores, history))
    chances = {"level": 2 * special.ndtr(-deviations)}
    if len(scores) > 1:
        chances["outlier"] = 2 * special.stdtr(yardstick.tails, -sizes.max()) * len(scores)
        count, excess = _independent_rows(squares, history), squares.mean() - yardstick.square
        if excess > 0:
            chances["wider"] = special.chdtrc(count, count * (1 + excess))
            deviations = max(deviations, math.sqrt(2 * count) * (math.sqrt(1 + excess) - 1))
        elif len(scores) >= PERIOD:
            chances["narrower"] = special.ndtr(excess * math.sqrt(count / 2))
            deviations = max(deviations, -excess * math.sqrt(count / 2))
    # Where the level has moved, the other tests follow it and say nothing new.
    kind = next((kind for kind in ("level", "wider", "narrower") if chances.get(kind, 1) < _CLEAR), None)
    kind = "level" if abs(scores.mean()) > _LARGEST_SCORE / 2 else kind
    chance = min(1.0, min(chances.values()) * (3 if len(scores) > 1 else 1))
    return Departure(chance, deviations, kind or min(chances, key=chances.__getitem__))


def of_labels(seen: Array, expected: Array, history: History) -> Departure:
    """Each has a row for each row, and a column for each state. One more test counts the unexpected rows."""
    rows, likeliest = np.arange(len(seen)), expected.argmax(axis=1)
    alone = float((seen * expected).sum(axis=1).min()) * len(seen)
    if len(seen) == 1:
        return Departure(min(1.0, alone), 0.0)
    seen, expected = (np.column_stack([own, 1 - own[rows, likeliest]]) for own in (seen, expected))
    chances, deviations = [alone * 2], 0.0
    for own, usual in zip(seen.T, expected.T, strict=True):
        share, rate = own.mean(), usual.mean().clip(1e-18, 1 - 1e-12)
        if share > rate:
            # Within a long run, a label shows nothing of how long its runs are.
            count = min(_independent_rows(own - usual, history), max(1.0, len(own) / _for_lag(history.drift)))
            chances.append(special.betainc(count * share, count * (1 - share) + 1, rate))
            chances.append(rate / share)  # This holds however the rows depend on each other.
            gain = special.rel_entr(share, rate) + special.rel_entr(max(1 - share, 0.0), 1 - rate)
            deviations = max(deviations, math.sqrt(2 * count * max(gain, 0.0)))
    return Departure(min(1.0, min(chances) * seen.shape[1]), deviations)
