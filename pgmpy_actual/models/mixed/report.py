"""What was chosen for each variable, and how well it fits."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from pgmpy_actual.models.mixed.classification import FittedClassifier
from pgmpy_actual.models.mixed.distributions import Count, Piled
from pgmpy_actual.models.mixed.mechanisms import Fit
from pgmpy_actual.models.mixed.regression import FittedRegression

BUILT_IN = ("no data", "constant", "marginal", "table", "linear", "logistic", "splines", "boosted trees")
_COLUMNS = ["kind", "estimator", "rows", "score", "noise", "family", "scale", "spread", "bounds", "refitted"]


def report_of(fits: Mapping[Hashable, Fit]) -> pd.DataFrame:
    names = pd.Index(list(fits), name="variable", tupleize_cols=False)
    return pd.DataFrame([_line(fit) for fit in fits.values()], names, _COLUMNS)


def _line(fit: Fit) -> dict[str, Any]:
    line = {"kind": "discrete", "estimator": fit.method, "rows": fit.n_rows, "score": fit.score}
    if not isinstance(fit, FittedRegression):
        refitted = not isinstance(fit, FittedClassifier) or fit.log_odds.has_refits
        return line | {"noise": math.nan, "family": "label", "refitted": refitted}
    own = fit.distribution
    piles: list[float] = []
    line |= {"kind": "continuous", "noise": fit.noise, "refitted": all(p.has_refits for p in own.predictors)}
    while isinstance(own, Piled):
        piles.append(own.bound)
        own = own.rest
    if isinstance(own, Count):
        return line | {"family": "count", "scale": "log", "spread": "varies", "bounds": (own.low, own.high)}
    family = "whole number" if own.whole else "measurement"
    if piles:
        family += f" often at {' or '.join(f'{bound:g}' for bound in piles)}"
    bounds = (min([own.low, *piles]), max([own.high, *piles]))
    spread = "constant" if own.even else "varies"
    return line | {"family": family, "scale": own.scale.name, "spread": spread, "bounds": bounds}
