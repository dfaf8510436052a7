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


class Yardstick(NamedTuple):
    """Some values with their normal scores, and the mean and the mean square of those in normal cases."""

    values: Array
    scores: Array
    mean: float = 0.0
    square: float = 1.0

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
        return cls(plain.values, plain.scores, mean, square)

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
    """`chance` is that of one as large in a normal period. `kind` is "level", "wider" or "narrower"."""

    chance: float
    deviations: float
    kind: str = "level"


def _independent_rows(series: Array, history: History) -> float:
    """As many as the mean is worth, when it is compared with a fit that has an error of its own."""
    n_rows, centred = len(series), series - series.mean()
    lag = history.drift if n_rows < PERIOD or history.floor else 0.0
    ratio = 1.0
    if n_rows >= PERIOD and np.ptp(series) > 1e-9:
        sums = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * n_rows)) ** 2)[: n_rows // 2 * 2]
        pairs = (sums / sums[0]).reshape(-1, 2).sum(axis=1)
        ratio = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
        first = sums[1] / sums[0]
        lag = max(lag, first + (1 + 3 * first) / n_rows)  # The estimate is too low by this much.
    ratio = max(1.0, ratio, (1 + lag) / max(1 - lag, 1e-9))
    return 1 / (min(1.0, ratio / n_rows) + min(1.0, ratio / max(history.n_rows, 1)))


def of_numbers(measures: Array, yardstick: Yardstick, history: History) -> Departure:
    scores, squares, sizes = measures.T
    shift = (scores.mean() - yardstick.mean) * math.sqrt(_independent_rows(scores, history))
    found = [(2 * special.ndtr(-abs(shift)), "level")]
    deviations = abs(shift)
    if len(scores) > 1:
        found.append((2 * special.stdtr(HEAVY_TAILS, -sizes.max()) * len(scores), "wider"))
        # Where the level has moved, the squares follow it, and say nothing new.
        count, excess = _independent_rows(squares, history), squares.mean() - yardstick.square
        spread = excess * math.sqrt(count / 2)
        kind = "wider" if excess > 2 * (scores.mean() - yardstick.mean) ** 2 else "level"
        if excess > 0:
            found.append((special.chdtrc(count, count * (1 + excess)), kind))
        elif len(scores) >= PERIOD:
            found.append((special.ndtr(spread), "narrower"))
        deviations = max(
            deviations,
            abs(spread) if excess < 0 else math.sqrt(2 * count * (1 + excess)) - math.sqrt(2 * count),
        )
    chance, kind = min(found)
    return Departure(min(1.0, chance * len(found)), deviations, kind)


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
            count = _independent_rows(own - usual, history)
            chances.append(special.betainc(count * share, count * (1 - share) + 1, rate))
            gain = special.rel_entr(share, rate) + special.rel_entr(max(1 - share, 0.0), 1 - rate)
            deviations = max(deviations, math.sqrt(2 * count * max(gain, 0.0)))
    return Departure(min(1.0, min(chances) * seen.shape[1]), deviations)
