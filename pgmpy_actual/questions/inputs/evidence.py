"""Reads names and evidence, as people really supply them, into codes."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Array, Code, Domain, folded, literal_name
from pgmpy_actual.display.frames import as_pandas
from pgmpy_actual.errors import EvidenceError, UnsupportedTypeError, listing, warn
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.questions.inputs.rounding import Rounded, as_rounded, may_be_rounded, meant, settled
from pgmpy_actual.questions.inputs.values import is_placeholder, read_value

# What pandas' readers turn into a missing value by default.
_READ_AS_MISSING = frozenset(
    {"", "#N/A", "#N/A N/A", "#NA", "-1.#IND", "-1.#QNAN", "-NaN", "-nan", "1.#IND", "1.#QNAN", "<NA>"}
    | {"N/A", "NA", "NULL", "NaN", "None", "n/a", "nan", "null"}
)


def find_variable(system: System, name: Any) -> int | None:
    try:
        return system.index.get(name)
    except TypeError:
        return None


def variable_named(system: System, name: Any, role: str) -> int:
    variable = find_variable(system, name)
    if variable is None:
        close: Sequence[Hashable] = [known for known in system.index if folded(known) == folded(name)]
        close = close or difflib.get_close_matches(
            str(name), [n for n in system.index if isinstance(n, str)], 1
        )
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise EvidenceError(
            f"{role} names {name!r}, which is not a variable of the model.{hint} "
            f"Its variables are {listing(system.index, 40)}."
        )
    return variable


def variables_named(system: System, names: Any, role: str) -> list[int]:
    """One name or several, as distinct variables."""
    several = (
        isinstance(names, Iterable) and not isinstance(names, str) and find_variable(system, names) is None
    )
    variables = list(
        dict.fromkeys(variable_named(system, name, role) for name in (names if several else [names]))
    )
    if not variables:
        raise EvidenceError(f"{role} is empty. Name one or more of {listing(system.index)}.")
    return variables


def read_states(system: System, states: Any, role: str, *, none_holds: bool = False) -> dict[int, Code]:
    """A dict of states by name, as codes by variable."""
    if not isinstance(states, Mapping | pd.Series):
        raise UnsupportedTypeError(f"{role} must be a dict from variables to states; got {states!r}.")
    codes: dict[int, Code] = {}
    for name, state in states.items():
        variable = variable_named(system, name, role)
        domain = system.domains[variable]
        if none_holds and state is domain.as_it_was:
            codes[variable] = None
        elif domain.missing is not None and is_missing(domain, state):
            codes[variable] = domain.missing
        elif may_be_rounded(system, variable) and (rounded := as_rounded(domain, state)):
            codes[variable] = meant(domain, rounded)
        else:
            codes[variable] = read_value(domain, state)
    return codes


def read_do(system: System, do: Any) -> dict[int, Code]:
    """The codes that `do` forces. A variable that is held has the code None."""
    return read_states(system, {} if do is None else do, "do", none_holds=True)


def is_missing(domain: Domain, value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip() and not domain.matches(value)
    return pd.isna(value) is True and not (value is None and None in domain.codes)


def read_cell(domain: Domain, value: Any, rounded: bool = False) -> Code | Rounded | None:
    """The code of an observed value, or None if it is missing. What is `rounded` has yet to be `settled`."""
    if is_missing(domain, value):
        return domain.missing
    return (rounded and as_rounded(domain, value)) or read_value(domain, value)


def warn_of_lost_states(domain: Domain) -> None:
    """Call this when a column has a missing value."""
    lost = [s for s in domain.states if s is None or (isinstance(s, str) and s in _READ_AS_MISSING)]
    if lost:
        remedy = (
            "put None itself in a column of dtype object"
            if None in lost
            else "load the data with keep_default_na=False"
        )
        warn(
            f"{domain.name!r} has missing values, which are taken as unobserved, but pandas also reads its "
            f"state {listing(lost)} as missing. To keep that state, {remedy}."
        )


def match_columns(system: System, labels: Sequence[Hashable]) -> dict[int, int]:
    """Each variable's position among the labels, allowing for case, stray spaces and names turned text."""
    by_spelling: dict[str, list[Hashable]] | None = None
    positions: dict[int, int] = {}
    unknown = []
    for position, label in enumerate(labels):
        variable = find_variable(system, label)
        if variable is None and label in system.ignored:
            continue
        if variable is None:
            if by_spelling is None:
                by_spelling = {}
                for name in system.index:
                    by_spelling.setdefault(folded(name), []).append(name)
            names = by_spelling.get(folded(literal_name(label)), by_spelling.get(folded(label), []))
            if len(names) > 1:
                names = [name for name in names if str(name) == str(label).strip()] or names
            if len(names) > 1:
                raise EvidenceError(
                    f"The column {label!r} could mean any of {listing(names)}. Rename it exactly."
                )
            variable = system.index[names[0]] if names else None
        if variable is None:
            unknown.append(label)
        elif positions.setdefault(variable, position) != position:
            raise EvidenceError(
                f"The columns {labels[positions[variable]]!r} and {label!r} both mean "
                f"{system.domains[variable].name!r}. Drop one."
            )
    if unknown and not positions:
        raise EvidenceError(
            f"None of the columns {listing(unknown, 5)} is a variable of the model, whose variables are "
            f"{listing(system.index)}. If the data came from a file, check its separator (sep=), its "
            "encoding, and which line is the header (skiprows=)."
        )
    if unknown:
        warn(f"Ignoring columns that are not variables of the model: {listing(unknown)}.")
    return positions


def with_index_columns(system: System, data: pd.DataFrame) -> pd.DataFrame:
    """The data, with a column for each level of its index that is named like a variable that has none."""
    names = data.index.names
    levels = [level for level, name in enumerate(names) if name is not None]
    if levels:
        missing = {folded(name) for name in system.index} - {folded(label) for label in data.columns}
        levels = [level for level in levels if folded(literal_name(names[level])) in missing]
    if not levels:
        return data
    added = data.index.set_names([None] * len(names)).to_frame(index=False)[levels]
    labels = pd.Index([*data.columns, *(names[level] for level in levels)], tupleize_cols=False)
    return pd.concat([data.reset_index(drop=True), added], axis=1, ignore_index=True).set_axis(labels, axis=1)


def without_placeholders(system: System, variable: int, values: Sequence[Any]) -> Sequence[Any]:
    """A model of a raw table takes a cell such as "-" as unobserved. Others refuse it when it is read."""
    domain = system.domains[variable]
    texts = {value for value in values if isinstance(value, str)} if system.admits_new_states else ()
    marks = sorted(text for text in texts if is_placeholder(domain, text))
    if not marks:
        return values
    warn(f"{domain.name!r} is given as {listing(marks)}, which is taken to mean that it was not observed.")
    return [None if isinstance(value, str) and value in marks else value for value in values]


def evidence_columns(system: System, evidence: Any) -> dict[int, Sequence[Any] | Array]:
    """For each variable that the evidence names, its value in each row. These are yet to be read."""
    columns = _given_columns(system, evidence)
    return {
        v: own if _are_numbers(own) else without_placeholders(system, v, list(own))
        for v, own in columns.items()
    }


def _are_numbers(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == float


def _given_columns(system: System, evidence: Any) -> dict[int, Any]:
    evidence = as_pandas(evidence)
    if evidence is None:
        return {}
    if isinstance(evidence, pd.DataFrame):
        if not len(evidence):
            raise EvidenceError("evidence is a DataFrame with no rows.")
        evidence, columns = with_index_columns(system, evidence), {}
        for variable, at in match_columns(system, list(evidence.columns)).items():
            own = evidence.iloc[:, at]
            plain = system.domains[variable].continuous and own.dtype.kind in "iuf"
            columns[variable] = (
                own.to_numpy(float, na_value=np.nan) if plain else own.astype(object).to_numpy()
            )
        return columns
    if isinstance(evidence, pd.Series):
        values = list(evidence.array)
        return {
            variable: [values[at]] for variable, at in match_columns(system, list(evidence.index)).items()
        }
    if isinstance(evidence, Mapping):
        index = system.index
        return {
            index[name] if name in index else variable_named(system, name, "evidence"): [value]
            for name, value in evidence.items()
            if name not in system.ignored
        }
    raise UnsupportedTypeError(
        f"evidence must be a dict, a pandas Series or a DataFrame; got {type(evidence).__name__}."
    )


def distinct_values(values: Iterable[Any]) -> tuple[list[Any], list[int]]:
    """Each value once, and which of them each cell has. What cannot be hashed counts as new each time."""
    places: dict[Any, int] = {}
    distinct: list[Any] = []
    which = []
    for value in values:
        key = (type(value), value) if isinstance(value, str | int | float) and value == value else id(value)
        which.append(places.setdefault(key, len(places)))
        if len(places) > len(distinct):
            distinct.append(value)
    return distinct, which


def read_rows(system: System, columns: Mapping[int, Any]) -> Array:
    """The codes of `evidence_columns`, with a row for each variable. NaN is unobserved."""
    codes = np.full((len(system.domains), max(map(len, columns.values()), default=1)), np.nan)
    if any(may_be_rounded(system, variable) for variable in columns):  # Each row must then be read whole.
        for row, values in enumerate(zip(*columns.values(), strict=True)):
            case = read_cells(system, zip(columns, values, strict=True))
            codes[list(case), row] = list(case.values())
        return codes
    for variable, values in columns.items():
        if _are_numbers(values) and not np.isinf(values).any():
            codes[variable] = values
        else:
            distinct, which = distinct_values(list(values))
            read = [read_cells(system, [(variable, value)]).get(variable, np.nan) for value in distinct]
            codes[variable] = np.take(read, which)
    return codes


def read_evidence(system: System, evidence: Any) -> dict[int, Code]:
    evidence = as_pandas(evidence)
    if isinstance(evidence, pd.DataFrame) and len(evidence) != 1:
        raise EvidenceError(
            f"evidence must be one case, but the DataFrame has {len(evidence)} rows. "
            "Pass data.iloc[i], or use query_batch for many."
        )
    columns = (
        evidence_columns(system, evidence) if system.admits_new_states else _given_columns(system, evidence)
    )
    return read_cells(system, [(variable, values[0]) for variable, values in columns.items()])


def read_cells(system: System, cells: Iterable[tuple[int, Any]]) -> dict[int, Code]:
    codes = {}
    for variable, value in cells:
        domain = system.domains[variable]
        rounded = may_be_rounded(system, variable)
        code: Code = domain.codes.get(value) if type(value) in (int, str) and not rounded else None
        code = read_cell(domain, value, rounded) if code is None else code
        if code is not None:
            codes[variable] = code
        elif value is not None:
            warn_of_lost_states(domain)
    return settled(system, codes)
