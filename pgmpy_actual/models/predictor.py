"""A fitted estimator as an equation. Pickles name these classes, so they must not move."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from pgmpy_actual.core.domain import Array, Domain, spelling
from pgmpy_actual.errors import (
    EvidenceError,
    ModelError,
    OptionError,
    SimulationError,
    UnsupportedTypeError,
    listing,
)
from pgmpy_actual.models.columns import MAX_STATES, read_column, require_columns, require_frame
from pgmpy_actual.models.dummies import Dummies, dummies_of
from pgmpy_actual.models.inspection import categories_of, classes_of, groups_of, input_names

MISSING = "(missing)"  # the state of a label that is NaN
_QUANTILES = np.linspace(0, 1, 65)
_TRIAL_ROWS = 2000
_PROBED_ROWS = 20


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
        """The values with the type that the estimator was fitted on, unless they are not whole as it is."""
        if self.states is not None:
            cells = pd.Series(values, dtype=object)
            return (cells.mask(cells == MISSING) if self.takes_nan else cells).astype(self.dtype)
        if self.dtype.kind == "f" and self.dtype.itemsize == 4:  # A scaler then rounds in another way.
            return values.astype(np.float32)
        fits = self.dtype.kind in "iu" and (values == values.round()).all() and np.abs(values).max() < 2**53
        return values.astype(np.int64) if fits else values


class Predictor:
    """Calls a copy of the estimator on one array for each column."""

    column: int | None = None  # the class whose probability is the output, if it is one
    sources: Sequence[Column] = ()  # the further columns that derived inputs are computed from
    dummies: Sequence[Dummies] = ()
    unused: Mapping[Hashable, Any] = MappingProxyType({})  # inputs that are no variables, with a cell of each
    order: Sequence[Hashable] = ()  # of all the inputs

    def __init__(self, estimator: Any, data: pd.DataFrame, name: Hashable, probability_of: Any) -> None:
        _require_fitted(estimator)
        if probability_of is not None:
            self.column = _class_position(estimator, probability_of)
        require_frame(data)
        self.order, self.named = input_names(estimator, data)
        require_columns(data, self.order)
        if name in self.order:
            raise ModelError(
                f"The estimator has an input called {name!r}. Pass another name= for its output."
            )
        self.estimator = copy.deepcopy(estimator)
        data = data[self.order]
        rows = self._accepted(data)
        self.states = self._states(rows)
        categories = categories_of(self.estimator, rows, self._predict)
        self.dummies = dummies_of(data.drop(columns=list(categories)))
        categories |= {own: [0, 1] for group in self.dummies for own in group.names}
        self.columns, self.unused = [], {}
        for own in self.order:
            if (column := self._read(data[own], categories.get(own), rows)) is None:
                self.unused[own] = rows[own].head(1)
            else:
                self.columns.append(column)
        self._learn_what_it_takes(data, rows.head(_PROBED_ROWS), categories)

    def __call__(self, *values: Array) -> Array:
        return self._predict(self.estimator, self._frame(values))

    def _frame(self, values: Sequence[Array]) -> pd.DataFrame:
        cells = {column.name: column.typed(own) for column, own in zip(self.columns, values, strict=True)}
        if self.unused:
            cells |= {name: cell.array.repeat(len(values[0])) for name, cell in self.unused.items()}
            cells = {name: cells[name] for name in self.order}
        return pd.DataFrame(cells)

    def rows(self, values: Sequence[Array]) -> Any:
        """What the estimator is given."""
        return self._given(self._frame(values))

    def _given(self, rows: pd.DataFrame) -> Any:
        return rows if self.named else rows.to_numpy()

    def chances(self, values: Sequence[Array]) -> Array | None:
        if not hasattr(self.estimator, "predict_proba"):
            return None
        return _chances(self.estimator, self.rows(values))

    def _predict(self, estimator: Any, rows: pd.DataFrame) -> Array:
        if self.column is not None:
            return _chances(estimator, self._given(rows))[:, self.column]
        # XGBoost's own Booster takes nothing but its own matrices in `predict`.
        return np.asarray(getattr(estimator, "inplace_predict", estimator.predict)(self._given(rows)))

    def _tried(self, rows: pd.DataFrame) -> Array | None:
        """Its finest output, or None if it refuses the rows."""
        try:
            if hasattr(self.estimator, "predict_proba"):
                outputs = _chances(self.estimator, self._given(rows))
            else:
                outputs = self._predict(self.estimator, rows)
        except Exception:
            return None
        return None if pd.isna(outputs).any() else outputs

    def _accepted(self, data: pd.DataFrame) -> pd.DataFrame:
        """Some rows, in a form that it takes. A categorical dtype may just be the user's mark of a label."""
        complete = data.dropna(axis=1, how="all").notna().all(axis=1).to_numpy()
        rows = data[complete] if complete.any() else data
        rows = rows.iloc[:: -(-len(rows) // _TRIAL_ROWS)].reset_index(drop=True)
        plain_types = {name: own.cat.categories.dtype for name, own in rows.select_dtypes("category").items()}
        numbers = {name: dtype for name, dtype in plain_types.items() if types.is_numeric_dtype(dtype)}
        marks: dict[Hashable, Any] = {}
        if (
            numbers and self._tried(rows) is not None
        ):  # XGBoost would silently take their codes for the numbers.
            known = categories_of(self.estimator, rows, self._predict)
            marks = {name: dtype for name, dtype in numbers.items() if name not in known}
        errors = []
        for dtypes in (marks, {}, numbers, plain_types):
            try:
                self._predict(self.estimator, rows.astype(dtypes))
                return rows.astype(dtypes)
            except Exception as error:
                errors.append(error)
        for name, cells in data.items():
            input_column(name, cells, None)  # Its refusal says more, if the fault lies in a column.
        raise SimulationError(f"The estimator cannot predict from data: {errors[0]!r}.") from errors[0]

    def _states(self, rows: pd.DataFrame) -> Any:
        predictions = self._predict(self.estimator, rows)
        if predictions.size != len(predictions):
            raise ModelError(
                f"The estimator must predict one value a row; it gives shape {predictions.shape[1:]}."
            )
        if self.column is None and (classes := classes_of(self.estimator)):
            return classes
        if predictions.dtype.kind == "f":
            return float
        return sorted({*predictions.ravel().tolist(), *groups_of(self.estimator)}, key=str)

    def _read(self, cells: pd.Series, categories: Sequence[Any] | None, rows: pd.DataFrame) -> Column | None:
        """None for a column such as a date or an identifier, if the estimator makes no use of it."""
        try:
            column = input_column(cells.name, cells, categories)
        except (EvidenceError, UnsupportedTypeError):
            if self._ignores(cells.name, rows):
                return None
            raise
        is_identifier = column.states is not None and len(column.states) == len(cells) and categories is None
        if is_identifier and self._ignores(cells.name, rows):
            return None
        return (
            column if rows[cells.name].dtype == cells.dtype else replace(column, dtype=rows[cells.name].dtype)
        )

    def _ignores(self, name: Hashable, rows: pd.DataFrame) -> bool:
        """Whether its outputs are the same without the column, or with its first cell in every row."""
        others = [rows.drop(columns=[name])]
        if rows[name].astype(str).nunique() > 1:
            others.append(_with(rows, {name: rows[name].array[:1].repeat(len(rows))}))
        usual = self._tried(rows)
        if usual is not None and rows[name].isna().all():  # Trees cannot have split on what they never saw.
            filled = (self._tried(_with(rows, {name: own})) for own in (-1e30, 0.0, 1e30))
            if all(own is not None and np.array_equal(usual, own) for own in filled):
                return True
        return usual is not None and any(np.array_equal(usual, self._tried(own)) for own in others)  # type: ignore[arg-type]

    def _learn_what_it_takes(
        self, data: pd.DataFrame, rows: pd.DataFrame, categories: Mapping[Hashable, Sequence[Any]]
    ) -> None:
        """Numbers are codes if it refuses a value between them. NaN is a value wherever it is accepted."""
        numbers = [column for column in self.columns if column.states is None]
        between = {c.name: own for c in numbers if (own := _unseen(data[c.name], c.whole)) is not None}
        codes = self._refused(rows, between)
        labels = [
            c.name
            for c in self.columns
            if data[c.name].hasnans or pd.isna(list(categories.get(c.name, ()))).any()
        ]
        gaps: dict[Hashable, Any] = {name: rows[name].mask(rows.index >= 0) for name in labels}
        gaps |= {column.name: np.nan for column in numbers if column.name not in codes}
        refused = self._refused(rows, gaps)
        for position, column in enumerate(self.columns):
            if column.name in codes:
                column = _as_codes(data[column.name], between[column.name])
            if column.name in gaps and column.name not in refused:
                states = column.states and (*(own for own in column.states if own != MISSING), MISSING)
                column = replace(column, states=states, takes_nan=True)
            self.columns[position] = column

    def _refused(self, rows: pd.DataFrame, changes: Mapping[Hashable, Any]) -> list[Hashable]:
        """The columns whose change it does not accept. Mostly one try settles them all."""
        if not changes or self._tried(_with(rows, changes)) is not None or self._tried(rows) is None:
            return []
        return [name for name, own in changes.items() if self._tried(_with(rows, {name: own})) is None]


def _with(rows: pd.DataFrame, changes: Mapping[Hashable, Any]) -> pd.DataFrame:
    return pd.DataFrame(dict(rows.items()) | dict(changes), rows.index)


def _chances(estimator: Any, rows: Any) -> Array:
    chances = estimator.predict_proba(rows)
    chances = np.asarray(chances[0] if isinstance(chances, list) and len(chances) == 1 else chances)
    # A chain of classifiers gives only the probability of the second class.
    chances = chances.reshape(len(rows), -1)
    return (
        np.hstack([1 - chances, chances]) if chances.shape[1] < len(classes_of(estimator) or ()) else chances
    )


def _unseen(cells: pd.Series, whole: bool) -> float | None:
    """A value within the column's range that it does not hold."""
    values = np.unique(cells.dropna().to_numpy(float))
    steps = np.diff(values)
    if steps.max(initial=0) <= whole:
        return None
    middle = values[steps.argmax()] + steps.max() / 2
    return math.floor(middle) if whole else float(middle)


def _as_codes(cells: pd.Series, refused: float) -> Column:
    if cells.nunique() > MAX_STATES:
        raise UnsupportedTypeError(
            f"The estimator refuses {cells.name!r} = {refused:g}, so that column holds labels, but it has "
            f"over {MAX_STATES} of them. Pass data with fewer, and give the column a categorical dtype."
        )
    return input_column(cells.name, cells, ())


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
    if not hasattr(estimator, "predict_proba") or not (classes := classes_of(estimator)):
        raise OptionError(
            f"probability_of needs a classifier with predict_proba; got a {type(estimator).__name__}."
        )
    try:
        return Domain("probability_of", classes).code(label)
    except EvidenceError:
        raise OptionError(
            f"probability_of must be one of the classes {listing(classes)}; got {label!r}."
        ) from None


def input_column(name: Hashable, cells: pd.Series, categories: Sequence[Any] | None) -> Column:
    """With `categories` it is a label, whose states include those although the cells may not."""
    domain, numbers = read_column(name, cells if categories is None else cells.astype("category"))
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers):
        raise EvidenceError(f"The column {name!r} is empty, so nothing says which values it might have.")
    if domain.continuous:
        quantiles = np.quantile(numbers, _QUANTILES, method="inverted_cdf")
        return Column(name, cells.dtype, None, quantiles, bool((numbers == numbers.round()).all()))
    further = [own for own in dict.fromkeys(categories or ()) if not pd.isna(own) and not domain.matches(own)]
    dtype, typical = cells.dtype, domain.states[0]
    if isinstance(typical, int | float):  # On its way to an encoder, a number may have changed its type.
        further = [type(typical)(own) for own in map(spelling, further) if isinstance(own, int | float)]
    if further and isinstance(dtype, pd.CategoricalDtype):
        dtype = pd.CategoricalDtype(list(dict.fromkeys([*dtype.categories, *further])), dtype.ordered)
    return Column(name, dtype, tuple(dict.fromkeys([*domain.states, *further])), np.empty(0), False)
