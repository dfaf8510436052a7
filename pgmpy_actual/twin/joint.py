"""The joint distribution of some variables under one intervention.

With no search to serve, the axes can be summed out in any order, which keeps the tables smaller.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Codes
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.oracle.posterior.elimination import eliminate, elimination_order, min_fill_order
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.twin import tensors
from pgmpy_actual.twin.network import NotTabular, Twin
from pgmpy_actual.twin.tensors import (
    Tensor,
    TooLarge,
    is_actual,
    new_axis,
    posterior_tensor,
    variable_of,
)


def joint_distribution(system: System, variables: Sequence[int], do: Codes, evidence: Codes) -> Array:
    """An array with an axis for each variable. A variable that `do` maps to None is held."""
    if not isinstance(system, Network) or system.inputs:
        raise NotTabular("the model is no Bayesian network")
    if system.noise == "any":
        raise NotTabular("noise='any' gives no one distribution")
    relevant = system.ancestors(variables)
    if not system.continuous.isdisjoint(system.ancestors([*relevant, *evidence])):
        raise NotTabular("some variables are continuous")
    twin = Twin(system.observe(relevant, evidence, (), np.random.default_rng(0), Clock()))
    # The evidence says nothing of the noise below it, where a variable simply follows its table.
    informed = set(system.ancestors([*evidence, *(v for v, code in do.items() if code is None)]))
    if system.has_data:  # A variable may have to keep its actual state.
        informed.update(relevant)
    moving, parts = 0, []
    for variable in system.feeding(variables, do):
        if variable in do:
            if do[variable] is None:
                continue
            moving |= 1 << variable
            parts.append(twin.surely(variable, do[variable]))
        elif variable not in informed:
            moving |= 1 << variable
            parts.append(twin.restricted(twin.unconditioned(variable), moving))
        elif twin.parent_sets[variable] & moving:
            moving |= 1 << variable
            if not twin.response_fits(variable, moving):
                raise TooLarge
            parts.append(twin.response(variable, moving))
    for variable in variables:
        if not moving >> variable & 1:
            code = twin.known[variable]
            parts.append(twin.stays(variable) if code is None else twin.surely(variable, code))
    parts += hidden_posterior(twin, parts)
    joint = contract(parts, [new_axis(variable) for variable in variables], twin.axis_sizes)
    for position, variable in enumerate(variables):
        joint = joint.take(np.argsort(twin.codes(variable)), axis=position)
    return joint


def hidden_posterior(twin: Twin, parts: Sequence[Tensor]) -> list[Tensor]:
    """Tensors whose product is the posterior of the hidden states that the parts depend on, and of others."""
    wanted = {variable_of(axis) for part in parts for axis in part.axes if is_actual(axis)}
    if not wanted:
        return []
    factors, domains = twin.posterior_factors(wanted), twin.system.domains
    order = elimination_order(factors, domains)
    if order is None:
        raise TooLarge
    posterior = []
    for variable, (given, weights) in eliminate(factors, order, domains).items():
        if variable in wanted:
            wanted.update(given)
            posterior.append(posterior_tensor(variable, given, weights))
    return posterior


def contract(parts: Sequence[Tensor], keep: Sequence[int], sizes: Sequence[int]) -> Array:
    """The product of the tensors, summed over all axes but those to keep."""
    order = min_fill_order([part.axes for part in parts], sizes.__getitem__, 2 * tensors.MAX_CELLS, keep)
    if order is None:
        raise TooLarge
    for axis in order:
        product = _product([part for part in parts if axis in part.axes], [axis])
        parts = [part for part in parts if axis not in part.axes]
        parts.append(Tensor(product.axes[1:], product.values.sum(axis=0)))
    return _product(parts, keep).values


def _product(parts: Sequence[Tensor], first: Sequence[int]) -> Tensor:
    axes = tuple(dict.fromkeys([*first, *(axis for part in parts for axis in part.axes)]))
    values = np.ones(())
    for part in sorted(parts, key=lambda part: part.values.size):
        values = values * part.spread(axes)
    return Tensor(axes, values)
