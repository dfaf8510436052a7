"""A discrete variable, fitted as a table of counts or as a classifier's probabilities."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed import estimators
from pgmpy_actual.models.mixed.estimators import Candidate, Named, calling_estimator_of
from pgmpy_actual.models.mixed.features import Feature, Label, design

# Every distribution is given this many rows, spread over its states, so that none is impossible.
PRIOR_ROWS = 0.5
_MAX_TABLE_CELLS = 2**16
_MOST_ROWS_TO_CLASSIFY = 50_000


@dataclass(frozen=True)
class FittedTable:
    """`counts` has an axis for each parent, and then the variable's own."""

    counts: Array
    n_rows: int
    score: float
    method: str = "table"


@dataclass(frozen=True)
class FittedClassifier:
    """`classes` are the codes that the estimator's probabilities stand for."""

    features: tuple[Feature, ...]
    estimator: Any  # None if only one class occurred
    method: str
    classes: Array
    n_rows: int
    score: float


def class_chances(estimator: Any, classes: Array, inputs: Array, n_states: int, n_rows: int) -> Array:
    chances = np.zeros((len(inputs), n_states))
    chances[:, classes] = 1.0 if estimator is None else estimator.predict_proba(inputs)
    return (n_rows * chances + PRIOR_ROWS / n_states) / (n_rows + PRIOR_ROWS)


def fit_classification(
    name: Hashable,
    target: Array,
    n_states: int,
    features: Sequence[Feature],
    columns: Sequence[Array],
    given: Any,
    seed: int,
) -> FittedTable | FittedClassifier:
    """The rows must be in random order. `given` is the user's estimator, or None."""
    target = target.astype(int)
    shape = [len(own.counts) if isinstance(own, Label) else math.inf for own in features]
    complete = not any(np.isnan(column).any() for column in columns)
    if given is None and complete and math.prod(shape) * n_states <= _MAX_TABLE_CELLS:
        return _fit_table(target, columns, [*map(int, shape), n_states])
    classes = np.unique(target)
    if len(classes) == 1:
        return FittedClassifier(tuple(features), None, "constant", classes, len(target), math.nan)
    inputs = design(features, columns)
    candidates = estimators.classifiers(seed)
    if given is not None:
        labels = [label for feature in features for label in feature.labels]
        candidates = [Candidate(type(given).__name__, lambda: Named(given, labels))]
    elif len(target) < estimators.LEAST_ROWS_TO_CHOOSE:
        del candidates[1:]
    train, test = estimators.split(len(target))

    def losses_of(candidate: Candidate) -> Array:
        seen = np.unique(target[train])
        trial = candidate.make().fit(inputs[train], target[train]) if len(seen) > 1 else None
        chances = class_chances(trial, seen, inputs[test], n_states, len(target[train]))
        return -np.log(chances[np.arange(len(chances)), target[test]])

    with calling_estimator_of(name):
        best, losses = (
            estimators.best_of(candidates, losses_of)
            if len(target[test])
            else (candidates[0], np.array([math.nan]))
        )
        rows = _with_every_class(target)
        estimator = best.make().fit(inputs[rows], target[rows])
    return FittedClassifier(
        tuple(features), estimator, best.name, classes, len(target), _explained(losses.mean(), target)
    )


def _with_every_class(target: Array) -> Array:
    """As many rows as are worth fitting to."""
    return np.union1d(
        np.arange(min(len(target), _MOST_ROWS_TO_CLASSIFY)), np.unique(target, return_index=True)[1]
    )


def _fit_table(target: Array, columns: Sequence[Array], shape: Sequence[int]) -> FittedTable:
    cells = np.ravel_multi_index([*(column.astype(int) for column in columns), target], shape)
    counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape).astype(float)
    if not columns or len(np.unique(target)) < 2:
        return FittedTable(counts, len(target), math.nan)
    # Each row is scored by the table of all the others.
    totals = np.broadcast_to(counts.sum(axis=-1, keepdims=True), shape).reshape(-1)[cells]
    chances = (counts.reshape(-1)[cells] - 1 + PRIOR_ROWS / shape[-1]) / (totals - 1 + PRIOR_ROWS)
    return FittedTable(counts, len(target), _explained(-np.log(chances).mean(), target))


def _explained(loss: float, target: Array) -> float:
    """The share of the variable's entropy that its parents account for."""
    shares = np.unique(target, return_counts=True)[1] / len(target)
    return float(1 - loss / -(shares * np.log(shares)).sum())
