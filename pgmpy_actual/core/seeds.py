"""The random generator of one call."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_actual.errors import check_count


def generator(seed: Any) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator):
        check_count("seed", seed, optional=True, least=0)
    return np.random.default_rng(seed)
