"""`MixedBayesianNetwork`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from pgmpy_actual.adapters.order import Orders, require_order
from pgmpy_actual.models.mixed.network import FittedVariable, MixedBayesianNetwork, compile_variables
from pgmpy_actual.oracle.network import Network


class Mixed(Network):
    """A compiled mixed network, which can make room for labels that its data never showed."""

    admits_new_states = True

    def __init__(
        self, variables: Sequence[FittedVariable], noise: str, more_states: Mapping[Hashable, Sequence[Any]]
    ) -> None:
        super().__init__(compile_variables(variables, more_states), noise)
        self.variables = variables

    def with_states(self, more_states: Mapping[Hashable, Sequence[Any]]) -> Network:
        return Mixed(self.variables, self.noise, more_states)


def adapt(model: MixedBayesianNetwork, noise: str, orders: Orders) -> Network:
    network = Mixed(model._variables(), noise, {})
    require_order(network.domains, orders)
    return network
