"""A fitted estimator as an equation. Pickles name these classes, so they must not move."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder
from sklearn.utils.validation import check_is_fitted

from pgmpy_actual.core.domain import Array, Domain, plain
from pgmpy_actual.errors import (
    EvidenceError,
    ModelError,
    OptionError,
    SimulationError,
    UnsupportedTypeError,
    listing,
)
from pgmpy_actual.models.columns import read_column, require_columns, require_frame

_QUANTILES = np.linspace(0, 1, 65)
_TRIAL_ROWS = 2000


@dataclass(frozen=True)
class Column:
    """One input of an estimator. A discrete one has `states`, and a continuous one `quantiles`."""

    name: Hashable
    dtype: Any
    states: tuple[Any, ...] | None
    quantiles: Array
    whole: bool  # whether the data showed only whole numbers
    takes_nan: bool = False

    def typed(self, values: Array) -> Any:
        """The values with the type that the estimator was fitted on, unless that would round them."""
        if self.states is not None:
            return pd.Series(values, dtype=object).astype(self.dtype)
        fits = self.dtype.kind in "iu" and (values == values.round()).all() and np.abs(values).max() < 2**53
        return values.astype(np.int64) if fits else values


class Predictor:
    """Calls a copy of the estimator on one array for each column."""

    column: int | None = None  # the class whose probability is the output, if it is one
    sources: Sequence[Column] = ()  # the further columns that derived inputs are computed from

    def __init__(self, estimator: Any, data: pd.DataFrame, name: Hashable, probability_of: Any) -> None:
        _require_fitted(estimator)
        if probability_of is not None:
            self.column = _class_position(estimator, probability_of)
        require_frame(data)
        names = _inputs(estimator, data)
        require_columns(data, names)
        if name in names:
            raise ModelError(
                f"The estimator has an input called {name!r}. Pass another name= for its output."
            )
        self.estimator = copy.deepcopy(estimator)
        labels = _encoded(estimator, names)
        self.columns = [input_column(own, data[own], own in labels) for own in names]
        # scikit-learn warns if it is given names that it was not fitted with.
        self.named = hasattr(estimator, "feature_names_in_") or not hasattr(estimator, "n_features_in_")
        self.states = self._states(data[names].head(_TRIAL_ROWS))

    def __call__(self, *values: Array) -> Array:
        return self._predict(self.rows(values))

    @property
    def has_labels(self) -> bool:
        return any(column.states is not None for column in self.columns)

    def rows(self, values: Sequence[Array]) -> Any:
        """What the estimator is given."""
        rows = pd.DataFrame(
            {column.name: column.typed(own) for column, own in zip(self.columns, values, strict=True)}
        )
        return rows if self.named else rows.to_numpy()

    def chances(self, values: Sequence[Array]) -> Array | None:
        return (
            self.estimator.predict_proba(self.rows(values))
            if hasattr(self.estimator, "predict_proba")
            else None
        )

    def _predict(self, rows: Any) -> Array:
        if self.column is None:
            return np.asarray(self.estimator.predict(rows))
        return np.asarray(self.estimator.predict_proba(rows))[:, self.column]

    def _states(self, rows: pd.DataFrame) -> Any:
        complete = rows.dropna()
        try:
            rows = complete if len(complete) else rows
            predictions = self._predict(rows if self.named else rows.to_numpy())
        except Exception as error:
            raise SimulationError(f"The estimator cannot predict from data: {error!r}.") from error
        if predictions.size != len(predictions):
            raise ModelError(
                f"The estimator must predict one value a row; it gives shape {predictions.shape[1:]}."
            )
        if hasattr(self.estimator, "classes_") and self.column is None:
            return [plain(label) for label in self.estimator.classes_]
        if predictions.dtype.kind == "f":
            return float
        return sorted(set(predictions.ravel().tolist()), key=str)


def _require_fitted(estimator: Any) -> None:
    if isinstance(estimator, type) or not callable(getattr(estimator, "predict", None)):
        raise UnsupportedTypeError(
            f"estimator must be a fitted object with a predict method; got {type(estimator).__name__}."
        )
    if isinstance(estimator, BaseEstimator):
        try:
            check_is_fitted(estimator)
        except NotFittedError:
            raise ModelError(f"This {type(estimator).__name__} is not fitted. Call its fit first.") from None


def _class_position(estimator: Any, label: Any) -> int:
    if not hasattr(estimator, "predict_proba") or not hasattr(estimator, "classes_"):
        raise OptionError(
            f"probability_of needs a classifier with predict_proba; got a {type(estimator).__name__}."
        )
    try:
        return Domain("probability_of", estimator.classes_).code(label)
    except EvidenceError:
        classes = listing(map(plain, estimator.classes_))
        raise OptionError(f"probability_of must be one of the classes {classes}; got {label!r}.") from None


def _inputs(estimator: Any, data: pd.DataFrame) -> list[Hashable]:
    if hasattr(estimator, "feature_names_in_"):
        return [plain(name) for name in estimator.feature_names_in_]
    expected = getattr(estimator, "n_features_in_", data.shape[1])
    if expected != data.shape[1]:
        raise EvidenceError(
            f"The estimator takes {expected} inputs, and data has {data.shape[1]} columns. "
            "Pass just those that it was fitted on, in the same order."
        )
    return list(data.columns)


def _encoded(step: Any, names: list[Hashable]) -> set[Hashable]:
    """The inputs that a pipeline encodes as labels, though they may be numbers."""
    if isinstance(step, OneHotEncoder | OrdinalEncoder | TargetEncoder):
        return set(getattr(step, "feature_names_in_", names))
    if isinstance(step, ColumnTransformer):
        labels: set[Hashable] = set()
        for _, part, chosen in step.transformers_:
            if isinstance(chosen, list) and all(isinstance(own, str) for own in chosen):
                labels |= _encoded(part, list(chosen))
            else:
                labels |= _encoded(part, [])
        return labels
    if isinstance(step, Pipeline):
        return set[Hashable]().union(*(_encoded(part, names) for _, part in step.steps))
    return _encoded(step.best_estimator_, names) if hasattr(step, "best_estimator_") else set()


def input_column(name: Hashable, cells: pd.Series, is_label: bool) -> Column:
    domain, numbers = read_column(name, cells.astype("category") if is_label else cells)
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers):
        raise EvidenceError(f"The column {name!r} is empty, so nothing says which values it might have.")
    if not domain.continuous:
        return Column(name, cells.dtype, tuple(domain.states), np.empty(0), False)
    quantiles = np.quantile(numbers, _QUANTILES, method="inverted_cdf")
    return Column(name, cells.dtype, None, quantiles, bool((numbers == numbers.round()).all()))
