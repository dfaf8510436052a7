"""Reads the fitted tree ensembles of scikit-learn, LightGBM and XGBoost into plain arrays.

The last two are never imported: an estimator of theirs brings its own methods.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import ensemble, tree

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.core.trees import Trees

_LIGHTGBM_ZERO = float(np.float32(1e-35))  # It takes anything smaller as 0, and splits there.
_SINGLE_TREES = (tree.DecisionTreeClassifier, tree.DecisionTreeRegressor)
_FORESTS = (
    ensemble.RandomForestClassifier,
    ensemble.RandomForestRegressor,
    ensemble.ExtraTreesClassifier,
    ensemble.ExtraTreesRegressor,
)
_GRADIENT_BOOSTING = (ensemble.GradientBoostingClassifier, ensemble.GradientBoostingRegressor)
_HISTOGRAM_BOOSTING = (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor)


class Ensemble(NamedTuple):
    """Trees, with what decides the way of a missing value or a category at a node.

    `matrix` turns what the estimator is given into the numbers that its thresholds are compared with.
    `raw` gives the estimator's own scores, if they differ from the trees' sum by a constant.
    """

    trees: Trees
    nan_goes_left: Array
    categories: Mapping[
        int, tuple[Array, bool]
    ]  # some nodes' codes, and whether those are the ones to go left
    matrix: Callable[[Any], Array]
    raw: Callable[[Any], Array] | None = None


def as_matrix(rows: Any, dtype: Any = float) -> Array:
    """Categories become their codes."""
    if isinstance(rows, pd.DataFrame):
        coded = {n: own.cat.codes.where(own.notna()) for n, own in rows.select_dtypes("category").items()}
        rows = pd.DataFrame({name: coded.get(name, own) for name, own in rows.items()}) if coded else rows
        rows = rows.to_numpy(float, na_value=np.nan)
    return np.asarray(rows.toarray() if sparse.issparse(rows) else rows, dtype).astype(float)


def read_ensemble(estimator: Any) -> Ensemble:
    library = type(estimator).__module__.partition(".")[0]
    if library == "lightgbm":
        return _lightgbm(getattr(estimator, "booster_", estimator))
    if library == "xgboost" and hasattr(estimator, "get_booster"):
        return _xgboost(estimator)
    if isinstance(estimator, _HISTOGRAM_BOOSTING):
        return _histogram(estimator)
    if isinstance(estimator, _GRADIENT_BOOSTING):
        n_scores = estimator.estimators_.shape[1]
        weights = np.tile(np.eye(n_scores) * estimator.learning_rate, (len(estimator.estimators_), 1))
        raw = getattr(estimator, "decision_function", estimator.predict)
        return _sklearn(estimator.estimators_.ravel(), weights)._replace(raw=raw)
    if isinstance(estimator, _FORESTS + _SINGLE_TREES):
        members = getattr(estimator, "estimators_", [estimator])
        return _sklearn(members, np.full(len(members), 1 / len(members)))
    raise Inapplicable(f"a {type(estimator).__name__} is neither linear nor made of trees that can be read")


def _joined(trees: Sequence[tuple[Any, ...]], n_inputs: int) -> tuple[Trees, Array]:
    """From each tree's features, thresholds, left and right children, values, and ways of NaN."""
    sizes = [len(own[0]) for own in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    feature, threshold, left, right, value, nan_left = (
        np.concatenate(own) for own in zip(*trees, strict=True)
    )
    shift = roots.repeat(sizes)
    joined = Trees(
        roots, feature.astype(int), threshold.astype(float), left + shift, right + shift, value, n_inputs
    )
    return joined, nan_left.astype(bool)


def _sklearn(members: Sequence[Any], weights: Array) -> Ensemble:
    trees = [
        (
            t.feature,
            t.threshold,
            t.children_left,
            t.children_right,
            t.value[:, 0] * weight,
            t.missing_go_to_left,
        )
        for t, weight in zip((member.tree_ for member in members), weights, strict=True)
    ]
    return Ensemble(*_joined(trees, members[0].n_features_in_), {}, lambda rows: as_matrix(rows, np.float32))


def _histogram(booster: Any) -> Ensemble:
    baseline, categories, start = np.ravel(booster._baseline_prediction), {}, 0
    trees: list[tuple[Any, ...]] = []
    for step in booster._predictors:
        for unit, own in zip(np.eye(len(baseline)), step, strict=True):
            nodes = own.nodes
            for node in np.flatnonzero(nodes["is_categorical"]).tolist():
                bits = own.raw_left_cat_bitsets[nodes["bitset_idx"][node]].view(np.uint8)
                categories[start + node] = np.unpackbits(bits, bitorder="little").nonzero()[0], True
            feature = np.where(nodes["is_leaf"], -1, nodes["feature_idx"].astype(int))
            value = nodes["value"][:, None] * unit + (0 if trees else baseline)
            trees.append(
                (
                    feature,
                    nodes["num_threshold"],
                    nodes["left"],
                    nodes["right"],
                    value,
                    nodes["missing_go_to_left"],
                )
            )
            start += len(nodes)
    joined = _joined(trees, int(booster.n_features_in_))
    return Ensemble(*joined, categories, lambda rows: as_matrix(booster._preprocess_X(rows, reset=False)))


def histogram_boosting(booster: Any) -> Trees:
    """The raw scores of a scikit-learn `HistGradientBoosting` estimator whose inputs are all numbers."""
    return _histogram(booster).trees


def _lightgbm(booster: Any) -> Ensemble:
    model, trees, categories, start = booster.dump_model(), [], {}, 0
    units = np.eye(model["num_tree_per_iteration"])
    if model["average_output"]:
        units *= len(units) / len(model["tree_info"])
    for number, own in enumerate(model["tree_info"]):
        nodes, rows = [own["tree_structure"]], []
        for position, node in enumerate(nodes):  # The list grows while it is walked.
            if "leaf_coeff" in node or node.get("missing_type") == "Zero":
                raise Inapplicable("its trees are linear, or take zeros as missing")
            if "leaf_value" in node:
                rows.append((-1, 0.0, 0, 0, node["leaf_value"] * units[number % len(units)], False))
                continue
            threshold = node["threshold"]
            if node["decision_type"] == "==":
                categories[start + position], threshold = (
                    (np.array(str(threshold).split("||"), int), True),
                    -1.0,
                )
            nan_left = node["default_left"] if node["missing_type"] == "NaN" else threshold >= 0
            rows.append(
                (node["split_feature"], threshold, len(nodes), len(nodes) + 1, 0 * units[0], nan_left)
            )
            nodes += [node["left_child"], node["right_child"]]
        trees.append(tuple(map(np.array, zip(*rows, strict=True))))
        start += len(nodes)

    def matrix(rows: Any) -> Array:
        if isinstance(rows, pd.DataFrame) and booster.pandas_categorical:
            fitted = zip(rows.select_dtypes("category"), booster.pandas_categorical, strict=False)
            rows = rows.copy()
            for name, own in fitted:
                rows[name] = rows[name].cat.set_categories(own)
        numbers = as_matrix(rows)
        return np.where(np.abs(numbers) <= _LIGHTGBM_ZERO, 0.0, numbers)

    return Ensemble(*_joined(trees, model["max_feature_idx"] + 1), categories, matrix)


def _xgboost(estimator: Any) -> Ensemble:
    booster = estimator.get_booster()
    if booster.attr("best_iteration") is not None:
        booster = booster[: int(booster.attr("best_iteration")) + 1]
    learner = json.loads(booster.save_raw("json"))["learner"]
    if learner["gradient_booster"]["name"] != "gbtree" or not pd.isna(estimator.missing):
        raise Inapplicable("its booster is not 'gbtree', or takes some number as missing")
    model, trees, categories, start = learner["gradient_booster"]["model"], [], {}, 0
    units = np.eye(max(model["tree_info"]) + 1)
    for output, own in zip(model["tree_info"], model["trees"], strict=True):
        left, conditions = np.array(own["left_children"]), np.array(own["split_conditions"], np.float32)
        for node, first, size in zip(
            *(own[f"categories_{key}"] for key in ("nodes", "segments", "sizes")), strict=True
        ):
            categories[start + node] = np.array(own["categories"][first : first + size]), False
        # A row goes left if it is below the condition, in single precision. A leaf keeps its value there.
        thresholds, value = np.nextafter(conditions, np.float32(-np.inf)), conditions[:, None] * units[output]
        feature = np.where(left < 0, -1, own["split_indices"])
        trees.append(
            (feature, thresholds, left, np.array(own["right_children"]), value, np.array(own["default_left"]))
        )
        start += len(left)

    def matrix(rows: Any) -> Array:
        numbers = as_matrix(rows, np.float32)
        return np.where(numbers == 0, np.nan, numbers) if sparse.issparse(rows) else numbers

    joined = _joined(trees, booster.num_features())
    return Ensemble(*joined, categories, matrix, lambda rows: estimator.predict(rows, output_margin=True))
