"""The scales on which a number can be modelled or read: plain, logarithmic and logit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgmpy_actual.core.domain import Array

TOPS = (1.0, 100.0)  # of shares and of percentages
_LARGEST_EXPONENT = 200.0
# Where no value lies on a bound, the logarithm holds until this share of the nearest one's distance.
_BEYOND_THE_DATA = 1e-3
# A column is read on another scale only if that makes a row likelier by this many nats.
_LEAST_GAIN = 0.02


@dataclass(frozen=True)
class Scale:
    """A rising map of all real numbers onto themselves.

    With a `knee` it is `asinh(y / knee)`. That is a logarithm well above the knee, and still has a value
    at zero and below, where evidence may lie. With a `top` too it is the same about both ends, a logit.
    """

    knee: float = 0.0
    top: float = math.inf

    @property
    def name(self) -> str:
        return "plain" if not self.knee else "log" if self.top == math.inf else "logit"

    def forward(self, values: Array) -> Array:
        if not self.knee:
            return values
        levels = np.arcsinh(values / self.knee)
        return levels if self.top == math.inf else levels - np.arcsinh((self.top - values) / self.knee)

    def back(self, levels: Array) -> Array:
        if not self.knee:
            return levels
        levels = np.clip(levels, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        if self.top < math.inf:  # From sinh a + sinh b = 2 sinh((a + b) / 2) cosh((a - b) / 2).
            levels = levels / 2 + np.arcsinh(self.top / (2 * self.knee * np.cosh(levels / 2)))
        return self.knee * np.sinh(levels)

    def log_slope(self, values: Array) -> Array:
        if not self.knee:
            return np.zeros(np.shape(values))
        return np.log(1 / np.hypot(values, self.knee) + 1 / np.hypot(self.top - values, self.knee))


PLAIN = Scale()


def scales_for(values: Array) -> list[Scale]:
    """The scales that the values allow, from the plainest up."""
    if not len(values) or values.min() < 0 or values.min() == values.max():
        return [PLAIN]

    def knee(distances: Array) -> float:
        return float(distances[distances > 0].min()) * (_BEYOND_THE_DATA if distances.all() else 1.0)

    scales = [PLAIN, Scale(knee(values))]
    top = next((top for top in TOPS if values.max() <= top), None)
    # Far from the top a logit is all but a logarithm, and many a column stays below 100 by chance.
    if top is not None and values.max() > (0.5 if top == 1 else 0.8) * top:
        scales.append(Scale(knee(np.append(values, top - values)), top))
    return scales


def own_scale(values: Array) -> Scale:
    """The scale on which the values are nearest to a normal distribution, whatever their parents."""
    best, *others = scales_for(values)
    if not others:
        return best

    def loss(scale: Scale) -> float:
        return math.log(scale.forward(values).std() or math.inf) - float(scale.log_slope(values).mean())

    # Its gain on plain normal data is of the order of one over the rows.
    least = loss(best) - max(_LEAST_GAIN, 3 / len(values))
    for scale in others:
        if loss(scale) < least:
            best, least = scale, loss(scale) - _LEAST_GAIN
    return best
