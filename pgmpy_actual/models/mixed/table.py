"""Reads a raw table for a mixed network, and checks a later one against what was read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Array, Domain, folded, plain
from pgmpy_actual.errors import EvidenceError, UnsupportedTypeError, listing, warn
from pgmpy_actual.models.columns import MAX_STATES, read_column, require_columns, require_frame

_PROFILE = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
# A column is taken not to be the fitted one if it misses a share of its rows by this much beyond chance.
_MISFIT = 0.15


def read_table(data: Any, names: Sequence[Hashable]) -> tuple[dict[Hashable, Domain], dict[Hashable, Array]]:
    """Each column's domain and codes. One error names all that are unfit."""
    domains, columns = _read_columns(data, names)
    for name in names:
        dtype = data[name].dtype
        if isinstance(dtype, pd.CategoricalDtype):
            domains[name], columns[name] = _with_declared(domains[name], columns[name], dtype.categories)
        elif pd.api.types.is_bool_dtype(dtype):
            domains[name] = Domain(name, (False, True))
        if not domains[name].continuous:
            declared = isinstance(dtype, pd.CategoricalDtype)
            domains[name], columns[name] = _one_spelling(domains[name], columns[name], declared)
    if empty := [name for name in names if np.isnan(columns[name]).all()]:
        warn(
            f"The column of {listing(empty)} is empty, so it is never found to be a cause, and no effect is "
            "traced through it. To keep such paths, link its parents to its children. It is taken to hold "
            "numbers, unless its dtype is categorical or Boolean."
        )
    return domains, columns


def _read_columns(
    data: Any, names: Sequence[Hashable]
) -> tuple[dict[Hashable, Domain], dict[Hashable, Array]]:
    require_frame(data)
    faults: list[Exception] = []
    try:
        require_columns(data, names)
    except EvidenceError as error:
        faults.append(error)
    domains, columns, labels = {}, {}, list(data.columns)
    for name in names:
        try:
            if not faults or labels.count(name) == 1:
                domains[name], columns[name] = read_column(name, data[name])
        except (EvidenceError, UnsupportedTypeError) as error:
            faults.append(error)
    if faults:
        raise type(faults[0])("\n".join(map(str, faults)))
    return domains, columns


def _recoded(codes: Array, new: Sequence[int]) -> Array:
    return np.array([*new, np.nan])[np.nan_to_num(codes, nan=-1).astype(int)]


def _with_declared(domain: Domain, codes: Array, categories: pd.Index) -> tuple[Domain, Array]:
    """A category is a state although no row shows it, unless that makes too many."""
    states = [plain(own) for own in categories if not isinstance(own, str) or own.strip()]
    if not 0 < len(states) <= MAX_STATES:
        return domain, codes
    wider = Domain(domain.name, states)
    return wider, _recoded(codes, [wider.codes[state] for state in domain.states])


def _one_spelling(domain: Domain, codes: Array, declared: bool) -> tuple[Domain, Array]:
    """Labels that differ only in case or spaces become the commonest of them."""
    counts = np.bincount(codes[~np.isnan(codes)].astype(int), minlength=domain.size)
    groups: dict[Hashable, list[int]] = {}
    for code in np.argsort(-counts, kind="stable").tolist():
        state = domain.states[code]
        groups.setdefault(folded(state) if isinstance(state, str) else code, []).append(code)
    alike = "; ".join(listing(domain.states[code] for code in own) for own in groups.values() if len(own) > 1)
    if not alike:
        return domain, codes
    found = f"The column {domain.name!r} has labels that differ only in case or spaces: {alike}."
    # If case is all that tells the labels apart, as in "AA", "Aa" and "aa", it means something.
    if declared or (len(groups) == 1 and len({str(state).strip() for state in domain.states}) > 1):
        warn(f"{found} They are kept apart. If they mean the same, merge them before fitting.")
        return domain, codes
    warn(f"{found} Each group is merged into its first. To keep them apart, make the column categorical.")
    commonest = {code: own[0] for own in groups.values() for code in own}
    merged = Domain(domain.name, [domain.states[code] for code in sorted(set(commonest.values()))])
    return merged, _recoded(codes, [merged.codes[domain.states[commonest[c]]] for c in range(domain.size)])


def profile_of(domain: Domain, column: Array) -> Array | None:
    """A number's quartiles between its 5% and 95% points, or each label's share. None if it is empty."""
    present = column[~np.isnan(column)]
    if not len(present):
        return None
    if domain.continuous:
        return np.quantile(present, _PROFILE, method="inverted_cdf")
    return np.bincount(present.astype(int), minlength=domain.size) / len(present)


def check_data(profiles: Mapping[Hashable, Array | None], domains: Sequence[Domain], data: Any) -> None:
    """Refuse a table that the model cannot have been fitted to, and warn of one that is unlike its own."""
    theirs, columns = _read_columns(data, list(profiles))
    unlike = []
    for domain in domains:
        other, profile = theirs[domain.name], profiles[domain.name]
        present = columns[domain.name][~np.isnan(columns[domain.name])]
        if profile is None or not len(present):
            continue
        distinct, which = np.unique(present, return_inverse=True)
        try:
            if not (domain.continuous and other.continuous):
                values = [other.state(code if other.continuous else int(code)) for code in distinct.tolist()]
                present = np.array([domain.code(value) for value in values])[which]
        except EvidenceError as error:
            raise EvidenceError(f"data cannot be what the model was fitted to: {error}") from None
        if domain.continuous:
            below, up_to = (np.searchsorted(np.sort(present), profile, side) for side in ("left", "right"))
            gaps = np.maximum(below / len(present) - _PROFILE, _PROFILE - up_to / len(present))
        else:
            gaps = np.abs(np.bincount(present, minlength=domain.size) / len(present) - profile)
        if gaps.max() > _MISFIT + 2 / np.sqrt(len(present)):
            unlike.append(domain.name)
    if unlike:
        warn(
            f"The columns {listing(unlike)} of data are unlike those that the model was fitted to. A mixed "
            "network goes by its own fit, so call model.fit(data) to use these rows."
        )
