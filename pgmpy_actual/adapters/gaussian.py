"""`LinearGaussianBayesianNetwork`."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_actual.adapters.cpds import numbers, ordered_cpds
from pgmpy_actual.core.domain import Domain, plain
from pgmpy_actual.errors import ModelError
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.network import Network


def adapt(model: Any, noise: str) -> Network:
    cpds = ordered_cpds(model)
    index = {name: variable for variable, name in enumerate(cpds)}
    domains = [Domain(plain(name), None) for name in cpds]
    mechanisms = []
    for variable, (name, cpd) in enumerate(cpds.items()):
        beta, std = numbers(cpd.beta).ravel(), numbers(cpd.std).item()
        if len(beta) != len(cpd.evidence) + 1 or not np.isfinite([*beta, std]).all() or std < 0:
            raise ModelError(
                f"The CPD of {name!r} needs {len(cpd.evidence) + 1} finite betas (the intercept, then one a "
                f"parent) and a std of at least 0; got beta={beta.tolist()} and std={std}."
            )
        slopes = {index[parent]: slope for parent, slope in zip(cpd.evidence, beta[1:].tolist(), strict=True)}
        mechanisms.append(Linear(variable, domains, beta.item(0), slopes, {variable: std}))
    return Network(mechanisms, noise)
