"""`MixedBayesianNetwork`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from pgmpy_actual.adapters.order import Orders, require_order
from pgmpy_actual.core.domain import Array
from pgmpy_actual.models.mixed.network import FittedVariable, MixedBayesianNetwork, compile_variables
from pgmpy_actual.models.mixed.table import check_data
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

    def quartiles(self, variable: int) -> Array:
        profile = self.variables[variable].profile
        return super().quartiles(variable) if profile is None else profile[1:4]


def adapt(model: MixedBayesianNetwork, noise: str, orders: Orders, data: Any) -> Network:
    network = Mixed(model._variables(), noise, {})
    if data is not None:
        check_data({own.name: own.profile for own in network.variables}, network.domains, data)
    require_order(network.domains, orders)
    return network
