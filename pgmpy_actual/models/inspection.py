"""Learns what an estimator expects, whatever it is wrapped in.

No wrapper is known by name. Its *parts* are all the estimators that its attributes lead to. To find which
input a part takes as categories, a copy is run, and what reaches that part is compared with what went in.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import is_outlier_detector
from sklearn.pipeline import Pipeline

from pgmpy_actual.core.domain import plain, spelling
from pgmpy_actual.errors import EvidenceError
from pgmpy_actual.models.columns import require_columns

_METHODS = ("transform", "predict", "predict_proba", "decision_function")
_WATCHED_ROWS = 200


def parts_of(estimator: Any) -> list[Any]:
    """The estimator itself comes first, and then its parts from the outside in."""
    parts, waiting, seen = [], [estimator], {id(estimator)}
    for own in waiting:  # The list grows while it is walked.
        if isinstance(own, list | tuple | dict):
            members = list(own.values() if isinstance(own, dict) else own)
        elif not isinstance(own, type) and any(hasattr(type(own), method) for method in ("fit", *_METHODS)):
            parts.append(own)
            members = (
                []
                if isinstance(own, pd.DataFrame | pd.Series)
                else list(getattr(own, "__dict__", {}).values())
            )
        else:
            members = []
            parts += [own] * (own is estimator)
        waiting += [member for member in members if id(member) not in seen]
        seen.update(map(id, members))
    return parts


def _fitted_names(part: Any) -> list[Hashable]:
    """Those that LightGBM and CatBoost make up for an array do not count."""
    for attribute in ("feature_names_in_", "feature_names_", "feature_name", "feature_names"):
        names = getattr(part, attribute, None)
        names = names() if callable(names) else names
        if isinstance(names, list | tuple | np.ndarray) and len(names):
            made_up = all(name in (f"Column_{i}", str(i)) for i, name in enumerate(names))
            return (
                [] if made_up and not type(part).__module__.startswith("sklearn") else list(map(plain, names))
            )
    return []


def input_names(estimator: Any, data: pd.DataFrame) -> tuple[list[Hashable], bool]:
    """The columns that it takes, in the order of its fit, and whether it takes them as a DataFrame."""
    # LightGBM writes a space as an underscore, and all three boosters write a name as text.
    spelt = {str(name).replace(" ", "_"): name for name in data} | {str(name): name for name in data}
    expected = getattr(estimator, "n_features_in_", None) or None
    for part in parts_of(estimator):
        names = [spelt.get(str(name), name) for name in _fitted_names(part)]
        if names and part is estimator:
            return names, True
        if len(names) == (expected or data.shape[1]) and set(names) <= set(data.columns):
            require_columns(data, names)
            return names, True
    if expected not in (None, data.shape[1]):
        raise EvidenceError(
            f"The estimator takes {expected} inputs, and data has {data.shape[1]} columns. "
            "Pass just those that it was fitted on, in the same order."
        )
    # scikit-learn warns if it is given names that it was not fitted with.
    return list(data.columns), expected is None or hasattr(estimator, "get_cat_feature_indices")


def _declared_categories(part: Any) -> Mapping[int, Sequence[Any]]:
    """By position, the inputs that a part takes as categories, each with those that it is known to know."""
    library = type(part).__module__.partition(".")[0]
    if isinstance(getattr(part, "categories_", None), list):
        return dict(enumerate(part.categories_))
    if library == "catboost":
        return dict.fromkeys(part.get_cat_feature_indices(), ())
    if library == "xgboost" and hasattr(part, "get_booster"):
        return {i: () for i, kind in enumerate(part.get_booster().feature_types or ()) if kind == "c"}
    if library == "lightgbm" and hasattr(part, "dump_model"):
        model = part.dump_model(num_iteration=1)
        known = [model["feature_infos"].get(name, {}).get("values") for name in model["feature_names"]]
        # It has codes of its own for a categorical dtype, and -1 stands for a missing value.
        return {
            i: () if part.pandas_categorical else [code for code in own if code >= 0]
            for i, own in enumerate(known)
            if own
        }
    return {}


def categories_of(
    estimator: Any, rows: pd.DataFrame, run: Callable[[Any, pd.DataFrame], Any]
) -> dict[Hashable, list[Any]]:
    """The inputs that reach some part unchanged, and are categories there. A binned number is none."""
    if not any(map(_declared_categories, parts_of(estimator))):
        return {}
    watched, rng = copy.deepcopy(estimator), np.random.default_rng(0)
    # Columns that agree in the data would be mistaken for each other.
    rows = pd.DataFrame(
        {n: own.take(rng.integers(len(own), size=_WATCHED_ROWS)).array for n, own in rows.items()}
    )
    spelt = {name: np.array(list(map(spelling, own)), object) for name, own in rows.items()}
    found: dict[Hashable, list[Any]] = {}

    def watching(method: Callable[..., Any], declared: Mapping[int, Sequence[Any]]) -> Callable[..., Any]:
        def watch(inputs: Any, *args: Any, **options: Any) -> Any:
            cells = np.asarray(inputs.toarray() if sparse.issparse(inputs) else inputs, object)
            labels = list(getattr(inputs, "columns", ()))
            for position, known in declared.items() if cells.shape[:1] == (len(rows),) else ():
                arrived = np.array(list(map(spelling, cells.reshape(len(rows), -1)[:, position])), object)
                equal = [
                    name
                    for name, own in rows.items()
                    if own.notna().any() and (spelt[name] == arrived)[own.notna().to_numpy()].all()
                ]
                for name in [name for name in equal if name in labels[position : position + 1]] or equal:
                    found.setdefault(name, []).extend(map(plain, known))
            return method(inputs, *args, **options)

        return watch

    for part in parts_of(watched):
        declared = _declared_categories(part)
        for method in _METHODS if declared else ():
            if hasattr(part, method):
                setattr(part, method, watching(getattr(part, method), declared))
    with joblib.parallel_config(backend="sequential"):
        run(watched, rows)
    return found


def classes_of(estimator: Any) -> list[Any] | None:
    """A wrapper for several outputs has a list of classes for each."""
    classes = getattr(estimator, "classes_", None)
    if classes is None or not len(classes):
        return None
    return list(map(plain, classes[0] if isinstance(classes[0], np.ndarray) else classes))


def groups_of(estimator: Any) -> list[int]:
    """What an outlier detector or a clusterer can predict, although no row of the data may show it."""
    while isinstance(estimator, Pipeline) or hasattr(estimator, "best_estimator_"):
        estimator = estimator[-1] if isinstance(estimator, Pipeline) else estimator.best_estimator_
    if hasattr(estimator, "__sklearn_tags__") and is_outlier_detector(estimator):
        return [-1, 1]
    for attribute in ("cluster_centers_", "means_"):
        if hasattr(estimator, attribute):
            return list(range(len(getattr(estimator, attribute))))
    return np.unique(getattr(estimator, "labels_", [])).tolist()
