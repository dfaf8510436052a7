"""`StructuralModel`."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable

from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.core.ranges import Range
from pgmpy_actual.core.terms import Constant, Lookup, Not, Operation, Sum, Term, has_state
from pgmpy_actual.models.predictor import MISSING, Predictor
from pgmpy_actual.models.structural import StructuralModel
from pgmpy_actual.models.translation import scoring_of
from pgmpy_actual.oracle.mechanisms.function import Function
from pgmpy_actual.oracle.network import Network


def _rules(predictor: Predictor, network: Network) -> list[Term]:
    """A witness keeps the dummies of a label consistent, and makes no label missing."""
    rules: list[Term] = [
        Not(has_state(variable, domain.missing, domain.size))
        for variable, domain in enumerate(network.domains)
        if domain.missing is not None and not domain.continuous
    ]
    for names, full in predictor.dummies:
        if all(network.index.get(name) in network.inputs for name in names):
            flags = [Lookup(v, network.domains[v].states) for v in map(network.index.__getitem__, names)]
            rules.append(Operation("==" if full else "<=", [Sum(flags, [1] * len(flags)), Constant(1)]))
    return rules


def adapt(model: StructuralModel, noise: str, with_alternatives: Collection[Hashable]) -> Network:
    mechanisms, predictor = model._mechanisms(continuous=with_alternatives), model._predictor()
    network = Network(mechanisms, noise)
    if predictor is None:
        return network
    network.shows_nearest = True
    for column in predictor.columns:
        if column.takes_nan and network.index.get(column.name) in network.inputs:
            domain = network.domains[network.index[column.name]]
            domain.missing = math.nan if domain.continuous else domain.codes[MISSING]
    for column in (*predictor.columns, *predictor.sources):
        if column.states is None and column.name in network.index:
            network.ranges[network.index[column.name]] = Range(column.quantiles, column.whole)
    network.ignored, network.rules = list(predictor.unused), _rules(predictor, network)
    output = mechanisms[-1]
    if len(network.inputs) < len(mechanisms) - 1:
        network.unreadable = "some of the estimator's inputs are derived from others"
    elif isinstance(output, Function) and output.call.fn is predictor:  # A small one is a table already.
        try:
            network.scoring = scoring_of(predictor, output.call.inputs, output.parents)
        except Inapplicable as reason:
            network.unreadable = str(reason)
    return network
