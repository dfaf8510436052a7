"""`simulate` and `counterfactual`: the counterfactual world, as a DataFrame of draws or as a distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import DiscreteFactor

from pgmpy_actual.core.domain import Codes
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.display.frames import to_dataframe
from pgmpy_actual.errors import OptionError, check_count, check_samples, warn
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.questions.inputs.evidence import variables_named
from pgmpy_actual.questions.inputs.options import needs_one_world
from pgmpy_actual.trust.uniform_columns import check_worlds, has_gaps
from pgmpy_actual.twin.joint import joint_distribution
from pgmpy_actual.twin.network import NotTabular
from pgmpy_actual.twin.tensors import TooLarge

# Weighted draws that are worth fewer independent ones than this get a warning.
_SMALL_EFFECTIVE_SIZE = 100
_MAX_FACTOR_CELLS = 2**24
_DRAWS_FOR_A_WARNING = 1000


def answer(
    system: System, do: Codes, evidence: Codes, n_samples: int, rng: np.random.Generator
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
    do: Codes,
    evidence: Codes,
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


def require_one_world(system: System, variables: Sequence[int], do: Codes) -> None:
    if any(code is not None for code in do.values()) and system.leaves_open(system.ancestors(variables)):
        raise needs_one_world("An intervention's result")


def distribution(
    system: System, variables: Any, do: Codes, evidence: Codes, n_samples: int, rng: np.random.Generator
) -> DiscreteFactor:
    wanted = variables_named(system, variables, "variables")
    shape = _factor_shape(system, wanted)
    check_count("n_samples", n_samples)
    require_one_world(system, wanted, do)
    try:
        values = joint_distribution(system, wanted, do, evidence)
        if do and has_gaps(system, system.ancestors(wanted)):  # Only to see whether it is reached.
            draw_worlds(system, wanted, do, evidence, _DRAWS_FOR_A_WARNING, np.random.default_rng(0))
    except (NotTabular, TooLarge):
        frame, _ = draw_worlds(system, wanted, do, evidence, n_samples, rng)
        cells = np.ravel_multi_index([frame.column(variable) for variable in wanted], shape)
        values = np.bincount(cells, minlength=math.prod(shape)) / frame.lanes
    states = {system.domains[variable].name: list(system.domains[variable].states) for variable in wanted}
    return DiscreteFactor(list(states), shape, values, state_names=states)


def _factor_shape(system: System, variables: Sequence[int]) -> list[int]:
    for variable in variables:
        if system.domains[variable].continuous:
            name = system.domains[variable].name
            raise OptionError(
                f"{name!r} is continuous, so it has no table of probabilities. Use simulate() for it."
            )
    shape = [system.domains[variable].size for variable in variables]
    if math.prod(shape) > _MAX_FACTOR_CELLS:
        raise OptionError(
            f"The joint table of these variables would have over {_MAX_FACTOR_CELLS:,} cells. "
            "Ask for fewer variables, or use simulate()."
        )
    return shape
