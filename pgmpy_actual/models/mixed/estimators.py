"""The scikit-learn estimators behind a mechanism, and the choice among them by validation."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler
from threadpoolctl import ThreadpoolController

from pgmpy_actual.core.domain import Array
from pgmpy_actual.errors import ActualCauseError, SimulationError

# With fewer rows than this, validation cannot tell a curve from luck.
LEAST_ROWS_TO_CHOOSE = 80
_MOST_ROWS_TO_CHOOSE = 6000
_HELD_OUT_SHARE = 1 / 3
# A richer estimator must lessen the loss by this share, and by this many standard errors.
_LEAST_GAIN = 0.03
_LEAST_CERTAINTY = 2.0
_MAX_INPUTS_FOR_PRODUCTS = 16
_KNOTS = 7
_LAST_STRETCH = 0.25
_MOST_ROWS_TO_BOOST = 50_000


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def calling_estimator_of(name: Hashable) -> Iterator[None]:
    """Names the variable in any error. OpenMP's threads, which this thread alone gives up, cost more than
    they save on tables of this size, and a hundred times more when the other cores are busy."""
    try:
        with _thread_pools().limit(limits=1, user_api="openmp"):
            yield
    except ActualCauseError:
        raise
    except Exception as error:
        raise SimulationError(
            f"The estimator of {name!r} raised {error!r}. It gets a column for each continuous parent, and "
            "one of zeros and ones, named 'parent=state', for each state of a discrete parent."
        ) from error


class Linear:
    """Least squares, with just enough of a ridge to settle parents that are constant or repeat each other."""

    def fit(self, inputs: Array, target: Array) -> Linear:
        scaler = StandardScaler().fit(inputs)
        ridge = Ridge(alpha=1e-3).fit(scaler.transform(inputs), target)
        self.centre, self.slopes, self.intercept = scaler.mean_, ridge.coef_ / scaler.scale_, ridge.intercept_
        return self

    def predict(self, inputs: Array) -> Array:
        return (inputs - self.centre) @ self.slopes + self.intercept


class Splines:
    """A ridge regression on the inputs, the product of each pair, and a spline of each of the `numbers`.

    A scikit-learn pipeline would do the same, but its checks take about half the time of a question.
    """

    def __init__(self, numbers: Sequence[int]) -> None:
        self.numbers = list(numbers)

    def fit(self, inputs: Array, target: Array) -> Splines:
        scaler = StandardScaler().fit(inputs)
        self.centre, self.scale = scaler.mean_, scaler.scale_
        self.splines = SplineTransformer(n_knots=_KNOTS, knots="quantile")
        if self.numbers:
            self.splines.fit(scaler.transform(inputs)[:, self.numbers])
        ridge = Ridge(alpha=0.1).fit(self._terms(inputs), target)
        self.slopes, self.intercept = ridge.coef_, ridge.intercept_
        return self

    def _terms(self, inputs: Array) -> Array:
        scaled, n_inputs = (inputs - self.centre) / self.scale, inputs.shape[1]
        first, second = np.triu_indices(n_inputs if n_inputs <= _MAX_INPUTS_FOR_PRODUCTS else 0, 1)
        curves = [self.splines.transform(scaled[:, self.numbers])] if self.numbers else []
        return np.hstack([scaled, scaled[:, first] * scaled[:, second], *curves])

    def predict(self, inputs: Array) -> Array:
        return self._terms(inputs) @ self.slopes + self.intercept


class Curved:
    """A line, plus a flexible estimator of what it leaves.

    Outside the data it goes straight on, with the slope that it had over the last stretch of their range.
    """

    def __init__(self, flexible: Any, max_rows: int | None = None) -> None:
        self.flexible = flexible
        self.max_rows = max_rows

    def fit(self, inputs: Array, target: Array) -> Curved:
        self.line = Linear().fit(inputs, target)
        self.low, self.high = inputs.min(axis=0), inputs.max(axis=0)
        rows = slice(self.max_rows)
        self.flexible.fit(inputs[rows], (target - self.line.predict(inputs))[rows])
        return self

    def predict(self, inputs: Array) -> Array:
        edge = inputs.clip(self.low, self.high)
        stretch = np.where(self.high > self.low, _LAST_STRETCH * (self.high - self.low), np.inf)
        excess = np.where(self.high > self.low, inputs - edge, 0.0)
        stretches = np.abs(excess / stretch).max(axis=1)
        (outside,) = stretches.nonzero()
        inner = edge[outside] - excess[outside] / stretches[outside, None]
        curve, before = np.split(self.flexible.predict(np.concatenate([edge, inner])), [len(edge)])
        curve[outside] += (curve[outside] - before) * stretches[outside]
        return self.line.predict(inputs) + curve


class Named:
    """A user's estimator, which gets its inputs as a DataFrame."""

    def __init__(self, estimator: Any, labels: Sequence[str]) -> None:
        self.estimator = clone(estimator)
        self.labels = list(labels)

    def fit(self, inputs: Array, target: Array) -> Named:
        self.estimator.fit(pd.DataFrame(inputs, columns=self.labels), target)
        return self

    def predict(self, inputs: Array) -> Array:
        return np.asarray(self.estimator.predict(pd.DataFrame(inputs, columns=self.labels)), float).reshape(
            -1
        )

    def predict_proba(self, inputs: Array) -> Array:
        return np.asarray(self.estimator.predict_proba(pd.DataFrame(inputs, columns=self.labels)))


class Candidate(NamedTuple):
    """A kind of estimator. `make` gives a new one each time."""

    name: str
    make: Callable[[], Any]


def regressors(numbers: Sequence[int], seed: int) -> list[Candidate]:
    """From the plainest up. `numbers` are the inputs that have enough different values for a curve."""

    def boosted() -> Curved:
        trees = HistGradientBoostingRegressor(
            max_iter=80, max_leaf_nodes=15, learning_rate=0.15, early_stopping=False, random_state=seed
        )
        return Curved(trees, _MOST_ROWS_TO_BOOST)

    return [
        Candidate("linear", Linear),
        Candidate("splines", lambda: Curved(Splines(numbers))),
        Candidate("boosted trees", boosted),
    ]


def classifiers(seed: int) -> list[Candidate]:
    def boosted() -> HistGradientBoostingClassifier:
        return HistGradientBoostingClassifier(
            max_iter=40,
            max_leaf_nodes=8,
            learning_rate=0.15,
            l2_regularization=1.0,
            early_stopping=False,
            random_state=seed,
        )

    return [
        Candidate(
            "logistic", lambda: make_pipeline(StandardScaler(), LogisticRegression(C=10, max_iter=2000))
        ),
        Candidate("boosted trees", boosted),
    ]


def split(n_rows: int) -> tuple[slice, slice]:
    """The rows, which are in random order, to fit on and to validate on."""
    used = min(n_rows, _MOST_ROWS_TO_CHOOSE)
    held_out = int(_HELD_OUT_SHARE * used)
    return slice(held_out, used), slice(held_out)


def best_of(
    candidates: Sequence[Candidate], losses_of: Callable[[Candidate], Array]
) -> tuple[Candidate, Array]:
    """The plainest candidate that no richer one clearly beats, with its loss on each held-out row."""
    best, least = candidates[0], losses_of(candidates[0])
    for candidate in candidates[1:]:
        losses = losses_of(candidate)
        gains = least - losses
        error = gains.std() / np.sqrt(len(gains))
        if gains.mean() > max(_LEAST_GAIN * least.mean(), _LEAST_CERTAINTY * error):
            best, least = candidate, losses
    return best, least
