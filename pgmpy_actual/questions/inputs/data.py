"""Reads the data that a network was fitted to into counts, which are all that is kept of it."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.errors import EvidenceError, OptionError, UnsupportedTypeError, listing, warn
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.questions.inputs.conditions import mentioned
from pgmpy_actual.questions.inputs.evidence import (
    match_columns,
    read_cell,
    warn_of_lost_states,
    with_index_columns,
)

_MISSING = -1
_DRAWS_FOR_LATENTS = 50_000
# A table is taken not to come from the data if it misses a frequency by this much beyond chance.
_MISFIT = 0.15
_MISFIT_DEVIATIONS = 4


def with_data(system: System, data: Any, latents: Collection[Hashable]) -> System:
    if system.admits_new_states:
        return system  # A mixed network has its own refits, and its adapter has checked the data.
    if not isinstance(system, Network) or len(system.tables) < len(system.mechanisms):
        raise OptionError(
            "data is for a discrete or dynamic Bayesian network, whose tables were fitted to it. "
            "Leave it out for this model."
        )
    if not isinstance(data, pd.DataFrame):
        raise UnsupportedTypeError(
            f"data must be the DataFrame that the model was fitted to; got {type(data).__name__}."
        )
    if data.empty:
        raise EvidenceError("data is empty. Pass the DataFrame that the model was fitted to.")
    network = system.reaching(mentioned(data))
    assert isinstance(network, Network)
    data = with_index_columns(network, data)
    columns = {
        variable: _read_column(network.domains[variable], data.iloc[:, position])
        for variable, position in match_columns(network, list(data.columns)).items()
    }
    dynamic = network is not system
    columns = {variable: codes for variable, codes in columns.items() if (codes != _MISSING).any()}
    _require_columns(network, columns, latents, dynamic)
    prior = None
    if len(columns) < len(network.tables):
        prior = network.usual_worlds(network.tables, _DRAWS_FOR_LATENTS).unpacked
    counts, misfits, overruled = {}, [], []
    for variable, table in network.tables.items():
        family = (*table.parents, variable)
        if prior is not None and any(member not in columns for member in family):
            counts[variable] = _expected_counts(table, columns, prior, len(data))
            continue
        counts[variable] = _count(table, family, columns, len(data)).reshape(table.n_rows, -1)
        _require_possible(table, counts[variable])
        # pgmpy fits a dynamic network slice by slice, with weights that put it far from the frequencies.
        if not dynamic and _misfits(table, counts[variable]):
            misfits.append(table.domain.name)
        unseen = table.distributions()[~counts[variable].any(axis=1)]
        if not dynamic and np.ptp(unseen, axis=1).max(initial=0) > _MISFIT:
            overruled.append(table.domain.name)
    if overruled:
        warn(
            f"The tables of {listing(overruled)} favour a state where no row shows the parents' combination, "
            "as a prior would. With data= it stays as it was there. Leave data= out to trust the prior."
        )
    if misfits:
        warn(
            f"The tables of {listing(misfits)} are far from the frequencies in data. "
            "Unless a strong prior accounts for that, the model was not fitted to it."
        )
    return network.with_counts(counts)


def _read_column(domain: Domain, column: pd.Series) -> Array:
    """Each distinct value is read once, so that a million rows take no longer than counting them."""
    try:
        positions, values = pd.factorize(column)
        codes = [read_cell(domain, value) for value in values]
    except (EvidenceError, TypeError) as error:
        raise EvidenceError(f"data cannot be what the model was fitted to: {error}") from None
    lookup = np.array([_MISSING if code is None else code for code in [*codes, None]], np.int32)
    read = lookup[positions]
    if None in domain.codes and column.dtype == object:
        read[[value is None for value in column]] = domain.codes[None]
    if (read == _MISSING).any():
        warn_of_lost_states(domain)
    return read.astype(np.int8 if domain.size < 128 else np.int32)


def _require_columns(
    network: Network, present: Collection[int], latents: Collection[Any], dynamic: bool
) -> None:
    def stem(name: Any) -> Hashable:
        """A dynamic network's variable need not have a column in every slice."""
        return name[0] if dynamic and not isinstance(name, str) else name

    names = [stem(domain.name) for domain in network.domains]
    covered = {*(names[variable] for variable in present), *map(stem, latents)}
    absent = [name for name in dict.fromkeys(names) if name not in covered]
    if absent:
        raise EvidenceError(
            f"data has no column for {listing(absent)}, or an empty one, so the model cannot have been "
            "fitted to it. If that is never observed, add it to model.latents."
        )


def _count(table: Table, variables: Collection[int], columns: Mapping[int, Array], n_rows: int) -> Array:
    """How often each combination of the variables occurs among the rows that show them all."""
    shape = [table.domains[variable].size for variable in variables]
    cells, complete = np.zeros(n_rows, np.intp), np.ones(n_rows, bool)
    for variable, size in zip(variables, shape, strict=True):
        cells *= size
        cells += columns[variable]
        complete &= columns[variable] != _MISSING
    return np.bincount(cells[complete], minlength=math.prod(shape)).reshape(shape).astype(float)


def _expected_counts(
    table: Table, columns: Mapping[int, Array], prior: Mapping[int, Array], n_rows: int
) -> Array:
    """The rows that show the observed parents, shared out among the latent states as the model would."""
    observed = [parent for parent in table.parents if parent in columns]
    latent_axes = tuple(axis for axis, parent in enumerate(table.parents) if parent not in columns)
    if table.variable in columns:
        rows = _count(table, [*observed, table.variable], columns, n_rows).sum(axis=-1)
    else:
        rows = _count(table, observed, columns, n_rows)
    drawn = _count(table, table.parents, prior, _DRAWS_FOR_LATENTS)
    shares = drawn / np.maximum(drawn.sum(axis=latent_axes, keepdims=True), 1)
    totals = np.round(np.expand_dims(rows, latent_axes) * shares)
    return totals.reshape(-1, 1) * table.distributions()


def _require_possible(table: Table, counts: Array) -> None:
    impossible = np.argwhere((counts > 0) & (table.distributions() == 0))
    if len(impossible):
        row, code = impossible[0].tolist()
        codes = [*np.unravel_index(row, table.shape), code] if table.parents else [code]
        family = zip((*table.parents, table.variable), codes, strict=True)
        facts = ", ".join(table.domains[variable].fact(own) for variable, own in family)
        raise EvidenceError(
            f"data cannot be what the model was fitted to: it has rows with {facts}, to which the table of "
            f"{table.domain.name!r} gives probability zero."
        )


def _misfits(table: Table, counts: Array) -> bool:
    """An estimator's prior pulls a frequency towards the uniform, but never beyond it or away from it."""
    totals = counts.sum(axis=1, keepdims=True)
    frequencies, uniform = counts / np.maximum(totals, 1), 1 / table.domain.size
    fitted = table.distributions()
    gap = np.abs(fitted - fitted.clip(np.minimum(frequencies, uniform), np.maximum(frequencies, uniform)))
    return bool((gap > _MISFIT + _MISFIT_DEVIATIONS * 0.5 / np.sqrt(np.maximum(totals, 1))).any())
