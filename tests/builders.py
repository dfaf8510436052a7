"""Small helpers for making models and reading results."""

import numpy as np
import pandas as pd
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, LinearGaussianBayesianNetwork

from pgmpy_actual import ActualCauseInference, StructuralModel

BOTH_THROW = {"ST": 1, "BT": 1}


def found(result):
    return {frozenset(cause.cause) for cause in result}


def causes(*texts):
    return {frozenset(text.split()) for text in texts}


def from_equations(equations, states=None, **options):
    return ActualCauseInference(StructuralModel.from_equations(equations, states), **options)


def bernoulli(*chances):
    """Rows for a binary variable, from its chance of 1 under each configuration of its parents."""
    return [[1 - chance, chance] for chance in chances]


def bayesian_network(tables, states=None):
    """`tables` maps a variable to its parents and a distribution for each of their configurations."""
    states = {name: list(range(len(rows[0]))) for name, (_, rows) in tables.items()} | (states or {})
    model = DiscreteBayesianNetwork()
    model.add_nodes_from(tables)
    for name, (parents, rows) in tables.items():
        model.add_edges_from([(parent, name) for parent in reversed(parents)])
        sizes = [len(states[parent]) for parent in parents]
        names = {variable: states[variable] for variable in (name, *parents)}
        model.add_cpds(
            TabularCPD(name, len(states[name]), np.transpose(rows), parents or None, sizes or None, names)
        )
    return model


def gaussian_network(equations):
    """`equations` maps a variable to its intercept, its slopes by parent, and its noise's deviation."""
    model = LinearGaussianBayesianNetwork()
    model.add_nodes_from(equations)
    for name, (intercept, slopes, std) in equations.items():
        model.add_edges_from([(parent, name) for parent in slopes])
        model.add_cpds(LinearGaussianCPD(name, [intercept, *slopes.values()], std, list(slopes)))
    return model


def fitted(columns, counts):
    """A network in which the last column depends on the others, and its data: each row so many times."""
    *parents, child = names = columns.split()
    data = pd.DataFrame([row for row, count in counts.items() for _ in range(count)], columns=names)
    return DiscreteBayesianNetwork([(parent, child) for parent in parents]).fit(data), data
