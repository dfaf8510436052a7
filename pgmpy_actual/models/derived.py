"""The inputs of an estimator that are computed from other columns."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import agree
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.errors import OptionError, listing
from pgmpy_actual.models.columns import require_columns
from pgmpy_actual.models.equations import parents_of
from pgmpy_actual.models.predictor import Column, input_column
from pgmpy_actual.oracle.mechanisms.base import Mechanism

_CHECKED_ROWS = 200


def sources_of(derived: Any, inputs: Sequence[Column], data: pd.DataFrame) -> list[Column]:
    """The columns that the equations read, and the estimator does not."""
    if not isinstance(derived, Mapping):
        raise OptionError(f"derived must be a dict from inputs to their equations; got {derived!r}.")
    names = [column.name for column in inputs]
    read = dict.fromkeys(
        parent for name, equation in derived.items() for parent in parents_of(name, equation)
    )
    if unknown := [name for name in derived if name not in names and name not in read]:
        raise OptionError(
            f"derived names {listing(unknown)}, but the estimator's inputs are {listing(names)}."
        )
    others = [name for name in read if name not in names]
    require_columns(data, others)
    return [input_column(name, data[name], None) for name in others]


def check_derived(mechanisms: Sequence[Mechanism], derived: Collection[Any], data: pd.DataFrame) -> None:
    """A wrong formula would feed the estimator other values than it was fitted to."""
    for own in (mechanism for mechanism in mechanisms if mechanism.domain.name in derived):
        domains = [own.domains[variable] for variable in (*own.parents, own.variable)]
        rows = data[[domain.name for domain in domains]].dropna().head(_CHECKED_ROWS)
        frame = Frame((), len(rows))
        for variable, domain in zip((*own.parents, own.variable), domains, strict=True):
            frame.set_codes(variable, domain.encode(np.asarray(rows[domain.name])))
        for ours, theirs in zip(
            own.evaluate(frame).tolist(), frame.codes(own.variable).tolist(), strict=True
        ):
            if not agree(ours, theirs):
                raise OptionError(
                    f"derived gives {own.domain.fact(ours)} in a row where data has "
                    f"{own.domain.state(theirs)!r}. Correct its equation."
                )
