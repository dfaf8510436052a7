"""One adapter for each model family, turning a snapshot of it into a `System`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from importlib import import_module
from typing import Any

import networkx as nx
from pgmpy import models as families
from pgmpy.base import DAG

from pgmpy_actual.adapters import black_box, discrete, dynamic, gaussian, mixed, sem, structural
from pgmpy_actual.adapters.order import Orders, orders_in, warn_of_alphabetical_orders
from pgmpy_actual.errors import ModelError, UnsupportedTypeError
from pgmpy_actual.models.black_box import BlackBoxModel
from pgmpy_actual.models.mixed.network import MixedBayesianNetwork
from pgmpy_actual.models.structural import StructuralModel
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.oracle.protocols import System

_SUPPORTED = (
    "a DiscreteBayesianNetwork, LinearGaussianBayesianNetwork, DynamicBayesianNetwork, "
    "FunctionalBayesianNetwork, SEM, MixedBayesianNetwork, StructuralModel or BlackBoxModel"
)


def compile_model(model: Any, noise: str, with_alternatives: Collection[Hashable], data: Any) -> System:
    orders = orders_in(data) if noise == "ordinal" else {}
    system = _adapt(model, noise, with_alternatives, orders, data)
    if noise == "ordinal" and isinstance(system, Network):
        warn_of_alphabetical_orders(system, orders)
    return system


def _adapt(
    model: Any, noise: str, with_alternatives: Collection[Hashable], orders: Orders, data: Any
) -> System:
    # The first that fits gets the model: a functional network is a discrete one too.
    adapters: dict[Any, Callable[[], System]] = {
        StructuralModel: lambda: structural.adapt(model, noise, with_alternatives),
        MixedBayesianNetwork: lambda: mixed.adapt(model, noise, orders, data),
        BlackBoxModel: lambda: black_box.adapt(model, noise),
        # It is imported late, because it needs torch.
        families.FunctionalBayesianNetwork: lambda: import_module(f"{__name__}.functional").adapt(
            model, noise
        ),
        families.DiscreteBayesianNetwork: lambda: discrete.adapt(model, noise, orders),
        families.LinearGaussianBayesianNetwork: lambda: gaussian.adapt(model, noise),
        families.DynamicBayesianNetwork: lambda: dynamic.adapt(model, noise, orders),
        families.SEMGraph | families.SEMAlg: lambda: sem.adapt(model, noise),
    }
    for family, adapt in adapters.items():
        if isinstance(model, family):
            return adapt()
    raise _unsupported_model_error(model)


def _unsupported_model_error(model: Any) -> Exception:
    kind = type(model).__name__
    if isinstance(model, DAG):
        return ModelError(
            f"This {kind} has a structure but no parameters. Fit it, as in "
            "DiscreteBayesianNetwork(dag.edges()).fit(data), or write StructuralModel.from_equations(...)."
        )
    if isinstance(model, families.MarkovChain):
        advice = "Write it as a DynamicBayesianNetwork."
    elif isinstance(model, nx.Graph):
        advice = (
            "Causes need every edge directed and every variable's mechanism known: orient the edges into a "
            "DAG (a PDAG has to_dag()), then fit a DiscreteBayesianNetwork on it."
        )
    elif isinstance(model, str) or hasattr(model, "__fspath__"):
        advice = "Load the file first, with DiscreteBayesianNetwork.load(filename)."
    elif hasattr(model, "get_model"):
        advice = "This is a reader: pass its .get_model()."
    elif isinstance(model, dict) and "model" in model:
        advice = 'bnlearn returns a dict: pass its ["model"].'
    elif model is None:
        advice = "NaiveBayes.fit returns None: pass the model itself."
    else:
        advice = "Anything that can be run fits in a BlackBoxModel."
    return UnsupportedTypeError(f"The model must be {_SUPPORTED}; got {kind}. {advice}")
