"""Fits a discrete variable as a table of counts, or as a classifier's probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression

from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.models.mixed import drift, estimators, validation
from pgmpy_actual.models.mixed.features import Feature, Label, Sample, design
from pgmpy_actual.models.mixed.predictors import Committee, Predictor
from pgmpy_actual.models.mixed.smoothing import Basis, best_shapes, binary, normal_draws

# Every distribution is given this many rows, spread over its states, so that none is impossible.
PRIOR_ROWS = 0.5
_MAX_TABLE_CELLS = 2**16
_PRIOR_VARIANCE = 10.0  # of the log odds that one deviation of an input adds


@dataclass(frozen=True)
class FittedTable:
    """`counts` has an axis for each parent, and then the variable's own."""

    counts: Array
    n_rows: int
    score: float
    method: str = "table"


@dataclass(frozen=True)
class FittedClassifier:
    """`classes` are the codes whose log odds are predicted. Of two, the first may be left out as 0."""

    features: tuple[Feature, ...]
    log_odds: Predictor
    method: str
    classes: Array
    n_rows: int
    score: float


def class_chances(log_odds: Array, classes: Array, n_states: int, n_rows: int) -> Array:
    """A row for each case, and a column for each state."""
    by_class = log_odds.T
    if len(by_class) < len(classes):
        by_class = np.concatenate([np.zeros(by_class.shape), by_class])
    odds = np.exp(by_class - by_class.max(axis=0))
    chances = np.zeros((n_states, odds.shape[1]))
    chances[classes] = odds / odds.sum(axis=0)
    return (n_rows * chances.T + PRIOR_ROWS / n_states) / (n_rows + PRIOR_ROWS)


def fit_classification(
    domain: Domain, sample: Sample, given: Any, ratio: float, rng: np.random.Generator
) -> FittedTable | FittedClassifier:
    """`given` is the user's estimator, or None. `ratio` is how many rows are worth an independent one."""
    sample = replace(sample, target=sample.target.astype(int))
    shape = [len(own.counts) if isinstance(own, Label) else math.inf for own in sample.features]
    complete = not any(np.isnan(column).any() for column in sample.columns)
    if given is None and complete and math.prod(shape) * domain.size <= _MAX_TABLE_CELLS:
        return _fit_table(sample.target, sample.columns, [*map(int, shape), domain.size])
    classes, n_rows = np.unique(sample.target), len(sample)
    if len(classes) < 2:
        method, classes = ("constant", classes) if n_rows else ("no data", np.zeros(1, int))
        return FittedClassifier(sample.features, Predictor.constant(0.0), method, classes, n_rows, math.nan)
    chosen = sample.head(drift.rows_to_choose(sample, ratio), sample.target)
    with estimators.calling_estimator_of(domain.name):
        if given is None:
            whole = sample.head(validation.MOST_ROWS_TO_FIT, sample.target)
            method, losses, log_odds = _best_classifier(chosen, whole, domain.size, rng)
        else:
            method, (losses, log_odds) = type(given).__name__, _supplied(domain, given, chosen, sample, rng)
    drift.widen(log_odds, ratio)
    score = _explained(losses.mean(), sample.target) if len(losses) else math.nan
    return FittedClassifier(log_odds.features, log_odds, method, classes, n_rows, score)


def _held_out_losses(sample: Sample, n_states: int, fit: Callable[[Sample], Predictor]) -> Array:
    train, test = (sample[rows] for rows in validation.split(len(sample)))
    seen = np.unique(train.target)
    if not len(test):
        return np.zeros(0)
    log_odds = fit(train).predict(test.columns) if len(seen) > 1 else np.zeros((len(test), 1))
    return -np.log(class_chances(log_odds, seen, n_states, len(train))[np.arange(len(test)), test.target])


def _best_classifier(
    chosen: Sample, whole: Sample, n_states: int, rng: np.random.Generator
) -> tuple[str, Array, Predictor]:
    """Its name, its losses on held-out rows of `chosen`, and its fit to `whole`."""
    if len(np.unique(whole.target)) == 2:
        last = whole.target.max()
        signs = np.where(chosen.target == last, -1, 1)
        _, shape = best_shapes(chosen, binary((signs < 0) * 1.0), lambda odds: np.logaddexp(0, signs * odds))
        method, losses = "splines" if shape.curved else "logistic", shape.losses
        log_odds = shape.refit(whole, binary((whole.target == last) * 1.0), rng)[1]
    else:
        forms = [(chosen.features, False), (chosen.on_own_scales(), False), (chosen.on_own_scales(), True)]
        losses = np.zeros(0)
        for features, curved in forms if len(chosen) >= validation.LEAST_ROWS_FOR_TREES else forms[:1]:
            fit = partial(_softmax, features=features, curved=curved, rng=rng)
            own = _held_out_losses(chosen, n_states, fit)
            if not len(losses) or validation.beats(own, losses):
                best, method, losses = fit, "splines" if curved else "logistic", own
        log_odds = best(whole)
    if len(chosen) < validation.LEAST_ROWS_FOR_TREES:
        return method, losses, log_odds

    def grow(inputs: Array, target: Array) -> Any:
        return estimators.boosted_classification(inputs, target, rng)

    own = _held_out_losses(chosen, n_states, lambda rows: _by_estimator(rows, grow))
    if validation.beats(own, losses):
        return "boosted trees", own, _by_estimator(whole, grow, rng)
    return method, losses, log_odds


def _softmax(
    sample: Sample, features: tuple[Feature, ...], curved: bool, rng: np.random.Generator
) -> Predictor:
    """A multinomial logistic regression. Each class's weights are redrawn by themselves, which errs wide."""
    sample = replace(sample, features=features)
    basis = Basis(sample, np.zeros(len(Basis(sample).scale)) if curved else None)
    # Smaller terms have a tighter prior, which keeps the curve smooth.
    sizes = np.where(basis.groups > 0, _PRIOR_VARIANCE**-0.5, 1.0)
    terms = basis.terms * sizes
    fit = LogisticRegression(C=_PRIOR_VARIANCE, max_iter=2000).fit(terms[:, 1:], sample.target)
    chances, weights = fit.predict_proba(terms[:, 1:]), []
    for own, intercept, slopes in zip(
        chances.T[::-1][: len(fit.coef_)][::-1], fit.intercept_, fit.coef_, strict=True
    ):
        precision = terms.T @ (terms * (own * (1 - own))[:, None]) + np.eye(len(sizes)) / _PRIOR_VARIANCE
        draws = np.vstack([np.zeros(len(sizes)), normal_draws(np.linalg.inv(precision), rng)])
        weights.append((np.append(intercept, slopes) + draws) * sizes)
    return basis.predictor(np.stack(weights, axis=2))


def _by_estimator(
    sample: Sample, fit: Callable[[Array, Array], Any], rng: np.random.Generator | None = None
) -> Predictor:
    """Without `rng` it has no refits."""
    inputs, target = design(sample.features, sample.columns), sample.target
    if rng is None:
        return Predictor.of(sample.features, Committee((fit(inputs, target),), np.ones((1, 1))))
    members = estimators.committee(lambda rows: fit(inputs[rows], target[rows]), len(target), rng, target)
    return Predictor.of(sample.features, members)


def _supplied(
    domain: Domain, estimator: Any, chosen: Sample, whole: Sample, rng: np.random.Generator
) -> tuple[Array, Predictor]:
    labels = [label for feature in whole.features for label in feature.labels]

    def fit(inputs: Array, target: Array) -> estimators.Named:
        return estimators.Named(domain.name, estimator, labels, True).fit(inputs, target, domain.states)

    losses = _held_out_losses(chosen, domain.size, lambda rows: _by_estimator(rows, fit))
    return losses, _by_estimator(whole, fit, rng)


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
