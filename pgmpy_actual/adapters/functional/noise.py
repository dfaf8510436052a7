"""The noise behind a value of an invertible distribution, and the value that noise gives.

Keeping the noise means keeping the quantile. But a cdf rounds to 0 or 1 some eight deviations out, just
where faults lie. So within `one_family`, the quantile is kept through a standardised value if there is one.
"""

from __future__ import annotations

from typing import Any

import torch
from torch import distributions as families

_LOCATION_SCALE = (families.Normal, families.Laplace, families.Cauchy, families.Gumbel)
_SMALLEST_TAIL = 1e-11


def invertible(distribution: Any) -> bool:
    try:
        distribution.cdf(distribution.icdf(torch.tensor(0.5, dtype=torch.float64)))
    except (NotImplementedError, AttributeError):
        return False
    return True


def _location_and_scale(distribution: Any) -> tuple[Any, Any] | None:
    if isinstance(distribution, _LOCATION_SCALE):
        return distribution.loc, distribution.scale
    if isinstance(distribution, families.HalfNormal | families.HalfCauchy):
        return 0, distribution.scale
    if isinstance(distribution, families.Exponential):
        return 0, 1 / distribution.rate
    if isinstance(distribution, families.Uniform):
        return distribution.low, distribution.high - distribution.low
    return None


def _unwrapped(distribution: Any) -> tuple[Any, list[Any]]:
    """The distribution at the core of a transformed one, and the transforms, innermost first."""
    transforms: list[Any] = []
    while _location_and_scale(distribution) is None and hasattr(distribution, "transforms"):
        distribution, transforms = distribution.base_dist, [*distribution.transforms, *transforms]
    return distribution, transforms


def core_family(distribution: Any) -> tuple[type, type]:
    return type(distribution), type(_unwrapped(distribution)[0])


def to_noise(distribution: Any, value: Any, one_family: bool) -> Any:
    """NaN where the value is too extreme for the cdf to tell."""
    core, transforms = _unwrapped(distribution)
    standard = _location_and_scale(core)
    if not one_family or standard is None:
        quantile = distribution.cdf(value)
        return torch.where(torch.minimum(quantile, 1 - quantile) < _SMALLEST_TAIL, torch.nan, quantile)
    for transform in reversed(transforms):
        value = transform.inv(value)
    return (value - standard[0]) / standard[1]


def from_noise(distribution: Any, noise: Any, one_family: bool) -> Any:
    core, transforms = _unwrapped(distribution)
    standard = _location_and_scale(core)
    if not one_family or standard is None:
        return distribution.icdf(noise)
    value = standard[0] + standard[1] * noise
    for transform in transforms:
        value = transform(value)
    return value
