"""`StructuralModel`."""

from __future__ import annotations

from collections.abc import Collection, Hashable

from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.core.ranges import Range
from pgmpy_actual.models.structural import StructuralModel
from pgmpy_actual.models.translation import scoring_of
from pgmpy_actual.oracle.mechanisms.function import Function
from pgmpy_actual.oracle.network import Network


def adapt(model: StructuralModel, noise: str, with_alternatives: Collection[Hashable]) -> Network:
    mechanisms, predictor = model._mechanisms(continuous=with_alternatives), model._predictor()
    network = Network(mechanisms, noise)
    if predictor is None:
        return network
    network.shows_nearest = True
    for column in (*predictor.columns, *predictor.sources):
        if column.states is None and column.name in network.index:
            network.ranges[network.index[column.name]] = Range(column.quantiles, column.whole)
    output = mechanisms[-1]
    if len(network.inputs) < len(mechanisms) - 1:
        network.unreadable = "some of the estimator's inputs are derived from others"
    elif isinstance(output, Function) and output.call.fn is predictor:  # A small one is a table already.
        try:
            network.scoring = scoring_of(predictor, output.call.inputs, output.parents)
        except Inapplicable as reason:
            network.unreadable = str(reason)
    return network
