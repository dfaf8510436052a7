"""The order of a variable's states, which matters to ordinal noise alone."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from pgmpy_actual.core.domain import Domain, folded, literal_name, spelling
from pgmpy_actual.errors import OptionError, listing, warn
from pgmpy_actual.oracle.network import Network

Orders = Mapping[str, Sequence[Any]]


def _key(name: Hashable) -> str:
    """All slices of a dynamic variable share one."""
    name = literal_name(name)
    in_a_slice = isinstance(name, tuple) and len(name) == 2 and isinstance(name[1], int)
    return folded(name[0] if isinstance(name, tuple) and in_a_slice else name)


def orders_in(data: Any) -> Orders:
    """The categories of each ordered column."""
    dtypes = data.dtypes.items() if isinstance(data, pd.DataFrame) else ()
    return {_key(name): list(dtype.categories) for name, dtype in dtypes if getattr(dtype, "ordered", False)}


def in_order(domain: Domain, orders: Orders) -> Domain:
    codes = list(
        dict.fromkeys(code for own in orders.get(_key(domain.name), ()) for code in domain.matches(own))
    )
    return (
        Domain(domain.name, [domain.states[code] for code in codes]) if len(codes) == domain.size else domain
    )


def require_order(domains: Sequence[Domain], orders: Orders) -> None:
    """For a model whose states cannot be put in another order after it was fitted."""
    for domain in domains:
        if not domain.continuous and in_order(domain, orders).states != domain.states:
            raise OptionError(
                f"data orders the states of {domain.name!r} differently from the model, which has "
                f"{listing(domain.states)}. For noise='ordinal', fit the model to this data."
            )


def _looks_alphabetical(states: Sequence[Any]) -> bool:
    if (
        len(states) < 3
        or not all(isinstance(state, str) for state in states)
        or list(states) != sorted(states)
    ):
        return False
    numbers: list[Any] = [spelling(state) for state in states]
    return not (all(isinstance(number, Real) for number in numbers) and numbers == sorted(numbers))


def warn_of_alphabetical_orders(network: Network, orders: Orders) -> None:
    dynamic = hasattr(network, "later")  # Its first slice is all that is unrolled yet.
    domains = [own.domain for own in network.mechanisms if own.random and (own.parents or dynamic)]
    suspects = [own for own in domains if _key(own.name) not in orders and _looks_alphabetical(own.states)]
    if suspects:
        remedy = "Fit the model to data" if network.admits_new_states else "Pass data="
        warn(
            f"noise='ordinal' takes the order of the states to mean something, but for "
            f"{listing(own.name for own in suspects)} it looks alphabetical, as in "
            f"{listing(suspects[0].states)}. {remedy} in which such a column is an ordered pandas "
            "Categorical, or use noise='gumbel'."
        )
