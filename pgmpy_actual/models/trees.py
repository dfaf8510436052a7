"""Reads fitted tree ensembles into plain arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_actual.core.trees import Trees


def histogram_boosting(booster: Any) -> Trees:
    """The raw scores of a scikit-learn `HistGradientBoosting` estimator whose inputs are all numbers."""
    baseline = np.ravel(booster._baseline_prediction)
    trees = [(output, own.nodes) for step in booster._predictors for output, own in enumerate(step)]
    sizes = [len(nodes) for _, nodes in trees]
    roots, nodes = np.cumsum([0, *sizes[:-1]]), np.concatenate([nodes for _, nodes in trees])
    value = np.zeros((len(nodes), len(baseline)))
    value[np.arange(len(nodes)), np.repeat([output for output, _ in trees], sizes)] = nodes["value"]
    value[: sizes[0]] += baseline
    return Trees(
        roots,
        np.where(nodes["is_leaf"], -1, nodes["feature_idx"].astype(int)),
        nodes["num_threshold"].astype(float),
        nodes["left"] + roots.repeat(sizes),
        nodes["right"] + roots.repeat(sizes),
        value,
        int(booster.n_features_in_),
    )
