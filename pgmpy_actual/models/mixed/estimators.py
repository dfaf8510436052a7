"""The estimators that scikit-learn fits for a mechanism: boosted trees, and those that the user supplies."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from threadpoolctl import ThreadpoolController

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.trees import Trees
from pgmpy_actual.errors import ActualCauseError, SimulationError
from pgmpy_actual.models.mixed.predictors import Committee
from pgmpy_actual.models.trees import histogram_boosting
from pgmpy_actual.oracle.mechanisms.base import N_REFITS

# Each half of a built-in estimator is stored and evaluated with the model, so it gets fewer.
_HALVES_OF_TREES, _HALVES_OF_OTHERS = 5, 12
_MOST_ROWS_OF_A_HALF = 10_000
_BOOSTING = {"learning_rate": 0.15, "early_stopping": False}


class _Format2:
    """What the estimators in a pickle of format 2 are opened as, until `format_2.py` converts them."""


Linear = Splines = Curved = _Format2


@cache
def _openmp() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


@contextmanager
def calling_estimator_of(name: Hashable) -> Iterator[None]:
    """Names the variable in any error. OpenMP's threads, which this thread alone gives up, cost more than
    they save on tables of this size, and a hundred times more when the other cores are busy."""
    try:
        with _openmp().limit(limits=1):
            yield
    except ActualCauseError:
        raise
    except Exception as error:
        raise SimulationError(
            f"The estimator of {name!r} raised {error!r}. It gets a column for each continuous parent, and "
            "one of zeros and ones, named 'parent=state', for each state of a discrete parent."
        ) from error


def boosted_regression(inputs: Array, target: Array, rng: np.random.Generator) -> Trees:
    seed = int(rng.integers(2**31))
    booster = HistGradientBoostingRegressor(max_iter=80, max_leaf_nodes=15, random_state=seed, **_BOOSTING)
    return histogram_boosting(booster.fit(inputs, target))


def boosted_classification(inputs: Array, target: Array, rng: np.random.Generator) -> Trees:
    """Its outputs are log odds: one for two classes, and else one for each."""
    booster = HistGradientBoostingClassifier(
        max_iter=40,
        max_leaf_nodes=8,
        l2_regularization=1.0,
        random_state=int(rng.integers(2**31)),
        **_BOOSTING,
    )
    return histogram_boosting(booster.fit(inputs, target))


class Named:
    """A user's estimator, which gets its inputs as a DataFrame. A classifier predicts log probabilities.

    `states` are the labels of a classifier's variable, by code.
    """

    name: Hashable = None
    order: Array | slice = slice(None)  # the classifier's columns, in the order of their codes

    def __init__(self, name: Hashable, estimator: Any, labels: Sequence[str], classifies: bool) -> None:
        self.name = name
        self.estimator = clone(estimator)
        self.labels = list(labels)
        self.classifies = classifies

    def fit(self, inputs: Array, target: Array, states: Sequence[Any] = ()) -> Named:
        rows = pd.DataFrame(inputs, columns=self.labels)
        if len({type(state) for state in states}) == 1 and isinstance(states[0], str | int):
            # Options such as class_weight are keyed by the labels. Some classifiers take only codes.
            with suppress(ValueError, TypeError):
                self.estimator.fit(rows, np.array(states)[target])
                classes = np.asarray(getattr(self.estimator, "classes_", np.unique(np.array(states)[target])))
                self.order = np.argsort([list(states).index(label) for label in classes.tolist()])
                return self
        self.estimator.fit(rows, target)
        return self

    def predict(self, inputs: Array) -> Array:
        # Many worlds of a search agree on the parents, and an estimator pays for each.
        distinct, which = np.unique(inputs, axis=0, return_inverse=True)
        rows = pd.DataFrame(distinct, columns=self.labels)
        with calling_estimator_of(self.name):
            if self.classifies:
                chances = np.asarray(self.estimator.predict_proba(rows), float)[:, self.order]
                outputs = np.log(np.maximum(chances, 1e-4))
            else:
                outputs = np.asarray(self.estimator.predict(rows), float).reshape(len(rows), 1)
        return outputs[which.ravel()]


def committee(
    fit: Callable[[Array], Any], n_rows: int, rng: np.random.Generator, classes: Array | None = None
) -> Committee:
    """`fit` takes the numbers of some rows. If it cannot be refitted, the committee has no refits."""
    whole, halves = fit(np.arange(n_rows)), []
    count = _HALVES_OF_OTHERS if isinstance(whole, Named) else _HALVES_OF_TREES
    size = min((n_rows + 1) // 2, _MOST_ROWS_OF_A_HALF)
    if isinstance(whole, Named) and clone(whole.estimator) is whole.estimator:  # It is frozen.
        return Committee((whole,), np.ones((1, 1)))
    try:
        for _ in range(count):
            rows = rng.permutation(n_rows)
            ones_of_each = (
                rows[:0] if classes is None else rows[np.unique(classes[rows], return_index=True)[1]]
            )
            halves.append(fit(np.union1d(rows[:size], ones_of_each)))
    except Exception:  # Half of the rows can be too few for a user's estimator.
        return Committee((whole,), np.ones((1, 1)))
    # A part strays further the smaller it is.
    mixtures = rng.standard_normal((N_REFITS, count)) * math.sqrt(size / max(1, n_rows - size) / count)
    mixtures *= np.sqrt(count / rng.chisquare(count, (N_REFITS, 1)))  # So few leave their spread in doubt.
    weights = np.column_stack([1 - mixtures.sum(axis=1), mixtures])
    return Committee((whole, *halves), np.vstack([np.eye(1, 1 + count), weights]))
