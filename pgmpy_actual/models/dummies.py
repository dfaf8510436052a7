"""Finds the *dummies* of a table: columns of 0 and 1 that stand for one label, so that at most one is set."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from pgmpy_actual.core.domain import Array

# Independent columns that are expected to overlap in so many rows fail to once in 20,000 tables.
_TELLING_OVERLAP = 10


class Dummies(NamedTuple):
    """Pickles name this class. Unless the group is `full`, one state of its label has no column."""

    names: tuple[Hashable, ...]
    full: bool


def dummies_of(data: pd.DataFrame) -> list[Dummies]:
    """Columns that never overlap are a group if their names start alike, or if they stand side by side."""
    flags = {
        name: own.to_numpy(int)
        for name, own in data.items()
        if types.is_numeric_dtype(own) and own.notna().all() and own.isin([0, 1]).all()
    }
    by_prefix = defaultdict(list)
    for name in flags:
        for separator in re.finditer(r"[\W_]", str(name)):
            by_prefix[str(name)[: separator.end()]].append(name)
    groups = []
    for prefix in sorted(by_prefix, key=len):
        names = [name for name in by_prefix[prefix] if name in flags]
        if len(names) > 1 and (totals := np.sum([flags[name] for name in names], axis=0)).max() == 1:
            groups.append(Dummies(tuple(names), bool(totals.all())))
            flags = {name: own for name, own in flags.items() if name not in names}
    return [*groups, *_side_by_side(list(data.columns), flags)]


def _side_by_side(order: list[Hashable], flags: Mapping[Hashable, Array]) -> Iterator[Dummies]:
    """Without a name to go by, it must not be chance that they never overlap."""
    start = 0
    while start < len(order):
        names: list[Hashable] = []
        totals = np.zeros(1, int)
        for name in order[start:]:
            if name not in flags or totals.all() or (totals + flags[name]).max() > 1:
                break
            names, totals = [*names, name], totals + flags[name]
        overlap = sum(flags[a].sum() * flags[b].mean() for a, b in combinations(names, 2))
        is_group = overlap >= _TELLING_OVERLAP or (overlap > 0 and totals.all())
        if is_group:
            yield Dummies(tuple(names), bool(totals.all()))
        start += len(names) if is_group else 1
