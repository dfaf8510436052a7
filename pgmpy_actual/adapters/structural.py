"""`StructuralModel`."""

from __future__ import annotations

from collections.abc import Collection, Hashable

from pgmpy_actual.models.structural import StructuralModel
from pgmpy_actual.oracle.decision import Decision, Range
from pgmpy_actual.oracle.network import Network


def adapt(model: StructuralModel, noise: str, with_alternatives: Collection[Hashable]) -> Network:
    mechanisms, predictor = model._mechanisms(continuous=with_alternatives), model._predictor()
    if predictor is None:
        return Network(mechanisms, noise)
    index = {mechanism.domain.name: mechanism.variable for mechanism in mechanisms}
    ranges = {
        index[column.name]: Range(column.quantiles, column.whole)
        for column in predictor.columns
        if column.states is None and column.name not in with_alternatives
    }
    return Decision(mechanisms, noise, ranges)
