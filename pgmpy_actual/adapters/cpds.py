"""Checks that all Bayesian networks need. pgmpy's own `check_model` passes several broken ones."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.errors import ModelError, listing
from pgmpy_actual.models.graph import causal_order


def numbers(values: Any) -> Array:
    """A private float copy, also of the tensors that the torch backend makes."""
    return np.array(values.detach().cpu().numpy() if hasattr(values, "detach") else values, dtype=float)


def check_parents(name: Hashable, of_cpd: list[Hashable], of_graph: list[Hashable]) -> None:
    if set(of_cpd) != set(of_graph) or len(of_cpd) != len(of_graph):
        raise ModelError(
            f"The CPD of {name!r} has the parents [{listing(of_cpd)}], but the graph gives it "
            f"[{listing(of_graph)}]. They must be the same."
        )


def ordered_cpds(model: Any) -> dict[Hashable, Any]:
    """Each variable's CPD, parents first."""
    order = causal_order(model.pred)
    cpds = {cpd.variable: cpd for cpd in model.cpds}
    missing = [name for name in order if name not in cpds]
    if missing:
        raise ModelError(
            f"The model has no CPD for {listing(missing)}. Call model.fit(data) or model.add_cpds(...)."
        )
    for name in order:
        check_parents(name, list(cpds[name].variables[1:]), list(model.pred[name]))
    return {name: cpds[name] for name in order}
