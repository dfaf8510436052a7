"""`simulate`: counterfactual worlds as a DataFrame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Code
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.display.worlds import to_dataframe
from pgmpy_actual.errors import check_samples, warn
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.questions.inputs.options import needs_one_world
from pgmpy_actual.trust.uniform_columns import check_worlds

# Weighted draws that are worth fewer independent ones than this get a warning.
_SMALL_EFFECTIVE_SIZE = 100


def answer(
    system: System,
    do: Mapping[int, Code],
    evidence: Mapping[int, Code],
    n_samples: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    everything = range(len(system.domains))
    frame, effective_size = draw_worlds(system, everything, do, evidence, n_samples, rng)
    table = to_dataframe(system.domains, everything, frame)
    if effective_size is not None:
        table.attrs["effective_sample_size"] = effective_size
    return table


def draw_worlds(
    system: System,
    variables: Sequence[int],
    do: Mapping[int, Code],
    evidence: Mapping[int, Code],
    n_samples: int,
    rng: np.random.Generator,
) -> tuple[Frame, float | None]:
    """The worlds, and their effective sample size if they had to be weighted."""
    check_samples(n_samples, len(system.ancestors(variables)))
    require_one_world(system, variables, do)
    frame, size = system.simulate(variables, do, evidence, n_samples, rng)
    check_worlds(system, variables, frame, do)
    if size is not None and size < _SMALL_EFFECTIVE_SIZE:
        warn(
            f"The evidence is so unlikely that these draws are worth only about {size:.0f} independent ones."
        )
    return frame, size


def require_one_world(system: System, variables: Sequence[int], do: Mapping[int, Code]) -> None:
    if any(code is not None for code in do.values()) and system.leaves_open(system.ancestors(variables)):
        raise needs_one_world("An intervention's result")
