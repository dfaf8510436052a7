"""What is known of how far one intervention's result can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Code
from pgmpy_actual.oracle.protocols import System

# A set of distributions is relied on if, together, they could shift the chance of a miss by this much.
RELIANCE = 0.01


class Review(NamedTuple):
    """`chance` is that of missing the goal in the fitted model, and `low` and `high` bound the true one."""

    chance: float
    low: float
    high: float
    support: float  # the fewest rows behind a distribution that is relied on; infinite if there is none
    weakest: int | None  # the variable whose distribution that is
    better_hold: int | None  # a variable that, if held, seems to lower `high`


def direct_support(
    system: System, relevant: Sequence[int], known: Sequence[Code], variable: int
) -> int | None:
    """The fewest rows behind what a child does when this variable alone changes; 0 if no row shows that."""
    least = None
    for child in system.doubtful.intersection(relevant):
        table = system.tables[child]
        if variable not in table.parents or table.support is None:
            continue
        where = [
            slice(None) if p == variable or known[p] is None else slice(known[p], known[p] + 1)
            for p in table.parents
        ]
        rows = np.moveaxis(
            np.reshape(table.support, table.shape)[tuple(where)], table.parents.index(variable), 0
        )
        by_state = [own.sum() for code, own in enumerate(rows) if code != known[variable] and own.any()]
        support = round(min(by_state, default=0))
        least = support if least is None else min(least, support)
    return least
