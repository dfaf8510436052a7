"""Warns of answers that rely on a uniform column, which is what fitting leaves where it saw no row."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np

from pgmpy_actual.core.domain import Codes
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.errors import listing, warn
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.oracle.protocols import Oracle, System
from pgmpy_actual.trust.redrawing import supports_in


def warn_of_uniform_columns(names: Collection[Hashable]) -> None:
    if names:
        warn(
            f"This answer relies on a uniform column in the table of {listing(names)}, which is what fitting "
            "gives a combination of parents that the data never showed. If the model was fitted, pass "
            "ActualCauseInference(model, data=...)."
        )


def has_gaps(system: System, variables: Iterable[int]) -> bool:
    """Whether some of the variables have a column that rests on no data, or looks as if it does."""
    return any(
        not np.all(system.tables[variable].support) for variable in system.doubtful.intersection(variables)
    )


def check_worlds(system: System, variables: Sequence[int], frame: Frame, do: Codes) -> None:
    """Warn if an intervention often leads the drawn worlds to where the data are silent."""
    moved = {variable for variable, code in do.items() if code is not None}
    if not moved or not has_gaps(system, system.ancestors(variables)):
        return
    assert isinstance(system, Network)
    needed = system.feeding(variables, do)
    for variable in needed:
        if variable not in do and not moved.isdisjoint(system.parents[variable]):
            moved.add(variable)
    ((support, weakest),) = supports_in(system, sorted(moved.intersection(needed)), frame, [do])
    if weakest is None or support > 0:
        return
    name = system.domains[weakest].name
    if system.has_data:
        warn(
            f"This intervention gives the parents of {name!r} a combination that the data never showed. "
            "There it is taken to stay as it was, which is an assumption and not a finding."
        )
    else:
        warn_of_uniform_columns([name])


def check_blamed(oracle: Oracle, relevant: Sequence[int], blamed: Iterable[int]) -> None:
    """Warn if changing the variables that got some responsibility can lead into a uniform column."""
    system, moved, names = oracle.system, set(blamed), []
    for variable in relevant if system.doubtful and not system.has_data else ():
        if moved.isdisjoint(system.mechanisms[variable].parents):
            continue
        moved.add(variable)
        if variable in system.doubtful:
            table = system.tables[variable]
            assert table.support is not None
            fixed = [
                slice(None) if p in moved or oracle.known[p] is None else oracle.known[p]
                for p in table.parents
            ]
            if (np.reshape(table.support, table.shape)[tuple(fixed)] == 0).any():
                names.append(table.domain.name)
    warn_of_uniform_columns(names)
