"""Writes an estimator, with the steps of its pipeline, as boxes over its own inputs.

The steps must be of kinds that turn each input into columns of its own, which rise with a number. What they
do is never read from their attributes: it is found by running them.

1. Find which input each column comes from.
2. For each threshold, find the greatest value of that input which still goes left, by bisection over the
   floats. That allows for scalers, for single precision and for `<` against `<=` all at once.
3. Walk down the trees to give each leaf its box.
4. Compare with the estimator's own output, also on both sides of thresholds, and refuse if they differ.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from sklearn import compose, feature_selection, impute, preprocessing
from sklearn.pipeline import FeatureUnion, Pipeline

from pgmpy_actual.core.boxes import Boxes, Scoring
from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.models.predictor import Predictor
from pgmpy_actual.models.trees import Ensemble, as_matrix, read_ensemble

_LINEAR_STEPS = (
    preprocessing.StandardScaler,
    preprocessing.MinMaxScaler,
    preprocessing.MaxAbsScaler,
    preprocessing.RobustScaler,
    preprocessing.OneHotEncoder,
    preprocessing.OrdinalEncoder,
    preprocessing.TargetEncoder,
    impute.SimpleImputer,
    feature_selection.SelectorMixin,
)
_RISING_STEPS = (*_LINEAR_STEPS, preprocessing.Binarizer, preprocessing.QuantileTransformer)
_FAR = 1e25  # No threshold lies beyond, and single precision holds it even after scaling.
_MOST_CELLS = 60_000_000  # leaves times inputs
_CHECKED_ROWS = 600
_TOLERANCE = 1e-4  # XGBoost adds in single precision.


def scoring_of(predictor: Predictor, inputs: Sequence[Domain], variables: Sequence[int]) -> Scoring:
    """Or `Inapplicable`, with the reason."""
    steps, final = _unwrapped(predictor.estimator)
    linear = type(final).__module__.startswith(("sklearn.linear_model", "sklearn.svm._classes")) and hasattr(
        final, "coef_"
    )
    linear = linear and not hasattr(final, "support_")
    for step in steps:
        _require_readable(step, linear)
    translation = _Translation(predictor, inputs, steps)
    try:
        boxes, scores, cuts = (
            translation.of_line(final) if linear else translation.of_trees(read_ensemble(final))
        )
        link, column = translation.checked_link(scores, cuts)
    except Inapplicable:
        raise
    except Exception as error:  # It may be of a version whose insides differ.
        raise Inapplicable(f"reading the {type(final).__name__} raised {error!r}") from error
    return Scoring(variables, boxes, link, column, linear)


def _unwrapped(estimator: Any) -> tuple[list[Any], Any]:
    if isinstance(estimator, Pipeline):
        steps, final = _unwrapped(estimator[-1])
        return [step for _, step in estimator.steps[:-1] if step not in (None, "passthrough")] + steps, final
    if type(estimator).__name__ == "FrozenEstimator":
        return _unwrapped(estimator.estimator)
    return _unwrapped(estimator.best_estimator_) if hasattr(estimator, "best_estimator_") else ([], estimator)


def _require_readable(step: Any, linear: bool) -> None:
    if isinstance(step, Pipeline | FeatureUnion | compose.ColumnTransformer):
        parts = getattr(step, "transformers_", None) or getattr(step, "transformer_list", None) or step.steps
        for _, part, *_ in parts:
            _require_readable(part, linear)
        return
    passes = step in (None, "passthrough", "drop") or (
        isinstance(step, preprocessing.FunctionTransformer) and step.func is None
    )
    own = isinstance(step, _LINEAR_STEPS if linear else _RISING_STEPS) and type(step).__module__.startswith(
        "sklearn."
    )
    if not passes and not (own and not (linear and getattr(step, "clip", False))):
        raise Inapplicable(f"its pipeline has a {type(step).__name__}, which cannot be read")


def _in_order(floats: Array) -> Array:
    """Floats as integers in the same order, or those integers as the floats' bits."""
    bits = floats.view(np.int64)
    return bits ^ (bits >> 63 & np.iinfo(np.int64).max)


def _fixed(boxes: Boxes, actual: Sequence[Code], tried: Sequence[Array]) -> Boxes:
    return boxes


class _Translation:
    """A case is a column of codes, with a row for each input."""

    def __init__(self, predictor: Predictor, inputs: Sequence[Domain], steps: Sequence[Any]) -> None:
        self.predictor, self.inputs, self.steps = predictor, inputs, steps
        self.usual = np.array(
            [
                own.quantiles[len(own.quantiles) // 2] if own.states is None else 0.0
                for own in predictor.columns
            ]
        )
        self.offsets = np.cumsum([0, *(domain.size or 1 for domain in inputs)])

    def _values(self, cases: Array) -> list[Array]:
        return [
            d.decode(own if d.continuous else own.astype(int))
            for d, own in zip(self.inputs, cases, strict=True)
        ]

    def _transformed(self, cases: Array) -> Any:
        rows = self.predictor.rows(self._values(cases))
        for step in self.steps:
            rows = step.transform(rows)
        return rows

    def _each_alone(self, values: Sequence[Sequence[float]]) -> tuple[Array, Array]:
        """The usual case with each of each input's values in turn, and which input that is."""
        owners = np.repeat(np.arange(len(values)), list(map(len, values)))
        cases = self.usual[:, None].repeat(len(owners), axis=1)
        cases[owners, np.arange(len(owners))] = np.concatenate(values)
        return cases, owners

    def of_line(self, final: Any) -> tuple[Any, Callable[[Array], Array], list[Array]]:
        """A linear estimator is a sum with one term for each input."""
        weights = as_matrix(final.coef_).reshape(-1, final.coef_.shape[-1]).T

        def scores(cases: Array) -> Array:
            return self._padded(as_matrix(self._transformed(cases)) @ weights + final.intercept_)

        return partial(self._stumps, scores), scores, [np.zeros(0)] * len(self.inputs)

    def _stumps(
        self, scores: Callable[[Array], Array], actual: Sequence[Code], tried: Sequence[Array]
    ) -> Boxes:
        """One tree for each input, with a leaf for each value that matters in this case."""
        values = [
            np.unique([code, *own]) if d.continuous else np.arange(d.size)
            for d, code, own in zip(self.inputs, actual, tried, strict=True)
        ]
        owners = np.repeat(np.arange(len(values)), list(map(len, values)))
        cases, leaves = (
            np.array(actual, float)[:, None].repeat(len(owners) + 1, axis=1),
            np.arange(len(owners)),
        )
        cases[owners, leaves] = codes = np.concatenate(values)
        totals = scores(cases)
        value = totals[:-1] - totals[-1] * (owners > 0)[:, None]
        cells = leaves - np.searchsorted(owners, owners)
        low, high = (
            np.zeros((len(owners), len(values)), np.int32),
            np.tile(np.array([len(own) - 1 for own in values], np.int32), (len(owners), 1)),
        )
        low[leaves, owners] = high[leaves, owners] = cells
        takes = owners[:, None] != np.repeat(np.arange(len(values)), np.diff(self.offsets))
        is_number = np.array([domain.continuous for domain in self.inputs])[owners]
        takes[leaves, self.offsets[owners] + cells * ~is_number] = ~is_number | np.isnan(codes)
        return Boxes([own[:-1] for own in values], owners, low, high, takes, self.offsets, value)

    def _padded(self, scores: Array) -> Array:
        """Of two classes, the first has the score 0."""
        scores = scores.reshape(len(scores), -1)
        single = scores.shape[1] == 1 and hasattr(self.predictor.estimator, "classes_")
        return np.hstack([0 * scores, scores]) if single else scores

    def of_trees(self, ensemble: Ensemble) -> tuple[Any, Callable[[Array], Array], list[Array]]:
        trees, n_inputs = ensemble.trees, len(self.inputs)
        if np.count_nonzero(trees.feature < 0) * (n_inputs + self.offsets[-1] / 4) > _MOST_CELLS:
            raise Inapplicable("its trees have too many leaves")
        # Step 1. A number's own column of `states` is NaN, or its usual value if that is not accepted.
        states = [
            [np.nan if own.takes_nan else usual] if own.states is None else range(len(own.states))
            for own, usual in zip(self.predictor.columns, self.usual, strict=True)
        ]
        cases, owners = self._each_alone(
            [[*own, *[-_FAR, _FAR] * d.continuous] for own, d in zip(states, self.inputs, strict=True)]
        )
        columns = ensemble.matrix(self._transformed(np.column_stack([cases, self.usual])))
        differs = (columns[:-1] != columns[-1]) & ~(np.isnan(columns[:-1]) & np.isnan(columns[-1]))
        source = owners[differs.argmax(axis=0)]
        if (differs & (owners[:, None] != source)).any():
            raise Inapplicable("a column of its pipeline comes from several inputs")
        (splits,) = (trees.feature >= 0).nonzero()
        input_of, cut_of = np.zeros(len(trees.feature), int), np.zeros(len(trees.feature), int)
        input_of[splits] = source[trees.feature[splits]]
        state_goes_left = np.zeros((len(trees.feature), int(np.diff(self.offsets).max())), bool)
        for state in range(state_goes_left.shape[1]):
            own = splits[state < np.diff(self.offsets)[input_of[splits]]]
            values = columns[np.searchsorted(owners, input_of[own]) + state, trees.feature[own]]
            state_goes_left[own, state] = np.where(
                np.isnan(values), ensemble.nan_goes_left[own], values <= trees.threshold[own]
            )
            for position in np.flatnonzero(
                np.isin(own, list(ensemble.categories)) & ~np.isnan(values)
            ).tolist():
                codes, go_left = ensemble.categories[own[position]]
                state_goes_left[own[position], state] = (values[position] in codes) == go_left
        is_number = np.array([domain.continuous for domain in self.inputs])
        numeric = splits[is_number[input_of[splits]]]
        if np.isin(numeric, list(ensemble.categories)).any():
            raise Inapplicable("it takes a number as a category")
        limits, cuts = self._limits(ensemble, numeric, input_of[numeric]), []
        for position in range(n_inputs):
            own = input_of[numeric] == position
            distinct, cut_of[numeric[own]] = np.unique(limits[own], return_inverse=True)
            cuts.append(distinct)

        def scores(cases: Array) -> Array:
            cells = np.array([np.searchsorted(own, row) for own, row in zip(cuts, cases, strict=True)])
            by_state, codes = (
                ~is_number[:, None] | np.isnan(cases),
                np.where(is_number[:, None], 0, cases).astype(int),
            )
            nodes = trees.roots[None].repeat(cases.shape[1], axis=0)
            while len((walking := (trees.feature[nodes] >= 0).nonzero())[0]):
                at = nodes[walking]
                where = input_of[at], walking[0]
                left = np.where(
                    by_state[where], state_goes_left[at, codes[where]], cells[where] <= cut_of[at]
                )
                nodes[walking] = np.where(left, trees.left[at], trees.right[at])
            return value[nodes].sum(axis=1)

        value = self._padded(trees.value)
        if ensemble.raw is not None:  # The first tree takes on the constant.
            usual = self.usual[:, None]
            first_tree = np.arange(len(value)) < np.append(trees.roots, len(value))[1]
            value = value + first_tree[:, None] * (
                self._padded(ensemble.raw(self._transformed(usual))) - scores(usual)
            )
        return (
            partial(_fixed, self._boxes(ensemble, value, cuts, input_of, cut_of, state_goes_left)),
            scores,
            cuts,
        )

    def _limits(self, ensemble: Ensemble, nodes: Array, owners: Array) -> Array:
        """Step 2. Each row of a pass serves one threshold of every input."""
        if not len(nodes):
            return np.zeros(0)
        splits = np.column_stack([owners, ensemble.trees.feature[nodes], ensemble.trees.threshold[nodes]])
        distinct, which = np.unique(splits, axis=0, return_inverse=True)
        owners, features, thresholds = distinct[:, 0].astype(int), distinct[:, 1].astype(int), distinct[:, 2]
        rows = np.arange(len(owners)) - np.searchsorted(owners, owners)
        cases = self.usual[:, None].repeat(rows.max() + 1, axis=1)

        def go_left(values: Array) -> Array:
            cases[owners, rows] = values
            columns = ensemble.matrix(self._transformed(cases))
            return columns[rows, features] <= thresholds

        low, high = (_in_order(np.full(len(owners), end)) for end in (-_FAR, _FAR))
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            left = go_left(_in_order(middle).view(float))
            low, high = np.where(left, middle, low), np.where(left, high, middle)
        return _in_order(low).view(float)[which.ravel()]

    def _boxes(
        self,
        ensemble: Ensemble,
        value: Array,
        cuts: list[Array],
        input_of: Array,
        cut_of: Array,
        state_goes_left: Array,
    ) -> Boxes:
        """Step 3, one level of all the trees at a time."""
        trees, is_number = ensemble.trees, np.array([domain.continuous for domain in self.inputs])
        leaves = np.flatnonzero(trees.feature < 0)
        sizes = [len(own) for own in cuts]
        dtype = np.int16 if max(sizes) < 2**15 - 2 else np.int32
        low, high = (
            np.zeros((len(leaves), len(cuts)), dtype),
            np.tile(np.array(sizes, dtype), (len(leaves), 1)),
        )
        takes, widths = np.ones((len(leaves), self.offsets[-1]), bool), np.diff(self.offsets)
        parent, (splits,) = np.full(len(trees.feature), -1), (trees.feature >= 0).nonzero()
        parent[trees.left[splits]] = parent[trees.right[splits]] = splits
        rows, nodes = np.arange(len(leaves)), leaves
        while len(rows := rows[(climbing := parent[nodes] >= 0)]):
            from_left = trees.left[parent[nodes[climbing]]] == nodes[climbing]
            nodes = parent[nodes[climbing]]
            where, cut = (rows, input_of[nodes]), cut_of[nodes]
            high[where] = np.where(is_number[where[1]] & from_left, np.minimum(high[where], cut), high[where])
            low[where] = np.where(
                is_number[where[1]] & ~from_left, np.maximum(low[where], cut + 1), low[where]
            )
            for state in range(state_goes_left.shape[1]):
                (own,) = (state < widths[where[1]]).nonzero()
                takes[rows[own], self.offsets[where[1][own]] + state] &= (
                    state_goes_left[nodes[own], state] == from_left[own]
                )
        for position in np.flatnonzero(~is_number).tolist():
            cuts[position] = np.zeros(0)
        tree = np.searchsorted(trees.roots, leaves, "right") - 1
        # XGBoost keeps the nodes that it pruned, which no way leads to.
        (real,) = ((parent[leaves] >= 0) | np.isin(leaves, trees.roots)).nonzero()
        real = slice(None) if len(real) == len(leaves) else real  # type: ignore[assignment]
        return Boxes(cuts, tree[real], low[real], high[real], takes[real], self.offsets, value[leaves[real]])

    def checked_link(self, scores: Callable[[Array], Array], cuts: Sequence[Array]) -> tuple[str, int]:
        """Step 4. The link is whichever makes the scores give the estimator's output."""
        rng, predictor, cases = np.random.default_rng(0), self.predictor, []
        for column, own in zip(predictor.columns, cuts, strict=True):
            if column.states is not None:
                cases.append(rng.integers(len(column.states), size=_CHECKED_ROWS))
                continue
            own = own[np.abs(own) < _FAR / 2]
            edges = [*own, *np.nextafter(own, np.inf), *[np.nan] * (column.takes_nan * (1 + len(own) // 4))]
            usual, odd = (
                rng.choice(pool, _CHECKED_ROWS) for pool in (column.quantiles, edges or column.quantiles)
            )
            cases.append(np.where(rng.random(_CHECKED_ROWS) < 0.5, usual, odd))
        ours, values = scores(np.array(cases, float)), self._values(np.array(cases, float))
        theirs = predictor(*values).ravel()
        if predictor.states is not float:
            ranked = np.sort(ours, axis=1)
            clear = (
                ranked[:, -1] - ranked[:, -2] > _TOLERANCE
                if ours.shape[1] == len(predictor.states) > 1
                else None
            )
            if (
                clear is not None
                and (theirs == np.array(predictor.states, object)[ours.argmax(axis=1)])[clear].all()
            ):
                chances = predictor.chances(values)
                if chances is None or any(
                    np.allclose(own, chances, atol=_TOLERANCE) for own in (ours, *_chances(ours))
                ):
                    return "largest", 0
        else:
            position, size = predictor.column or 0, _TOLERANCE * float(np.abs(theirs).max())
            links = {
                "identity": ours[:, position],
                "exp": np.exp(ours[:, position].clip(max=700)),
                "softmax": _chances(ours)[0][:, position],
            }
            for link, own in links.items():
                if np.allclose(own, theirs, atol=size):
                    return link, position
        raise Inapplicable("its output differs from what was read of it")


def _chances(scores: Array) -> list[Array]:
    """The ways in which classifiers turn scores into probabilities. A single score is its own log odds."""
    if scores.shape[1] == 1:
        return [special.expit(scores)]
    each = special.expit(scores).clip(1e-300)
    return [
        special.softmax(scores, axis=1),
        special.softmax(2 * scores, axis=1),
        each / each.sum(axis=1, keepdims=True),
    ]
