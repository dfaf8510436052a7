"""The distribution of a variable whose parents changed, given the state that it actually had.

`then` is its distribution under its actual parents, `seen` its actual state, and `now` its distribution
under the new parents. States are the last axis, and the other axes broadcast. These are the exact forms of
what `oracle.mechanisms.categorical` samples.
"""

from __future__ import annotations

import numpy as np

from pgmpy_actual.core.domain import Array

# Stands for the infinite ratio of a state that has become impossible, and keeps the arithmetic finite.
_HUGE = 1e300
LEAST, MOST = "least", "most"


def coupled(noise: str, then: Array, seen: Array, now: Array) -> Array:
    """`seen` is true at the actual state. The case of unchanged parents is left to the caller.

    `LEAST` and `MOST` give the bounds on each state's chance that hold under every noise assumption. They
    are Fréchet's, and on one edge between binary variables they are those of Tian and Pearl (2000).
    """
    if noise == LEAST:
        return np.maximum(1 - _ratio(1 - now, np.maximum(at_seen(then, seen), 1 / _HUGE)), 0.0)
    if noise == MOST:
        return np.minimum(_ratio(now, at_seen(then, seen)), 1.0)
    if noise == "independent":
        return np.broadcast_to(now, np.broadcast_shapes(then.shape, seen.shape, now.shape))
    if noise == "ordinal":
        return _same_quantile(then, seen, now)
    return _same_gumbel_noise(then, seen, now)


def at_seen(values: Array, seen: Array) -> Array:
    return (values * seen).sum(axis=-1, keepdims=True)


def _ratio(top: Array, bottom: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.fmin(top / bottom, _HUGE)


def _same_quantile(then: Array, seen: Array, now: Array) -> Array:
    """The overlap of the actual state's interval of quantiles with each new state's."""
    start = at_seen(np.cumsum(then, axis=-1) - then, seen)
    tops = np.cumsum(now, axis=-1)
    below = _ratio(np.maximum(tops - start, 0.0), np.maximum(at_seen(then, seen), 1 / _HUGE)).clip(0, 1)
    # Rounding must not leave any mass for the impossible states at the end.
    below = np.where(tops >= tops[..., -1:], 1.0, below)
    return np.diff(below, axis=-1, prepend=0.0)


def _same_gumbel_noise(then: Array, seen: Array, now: Array) -> Array:
    """The race of `categorical`, solved.

    Let `r = then / now`, let `i` be the actual state, and let `H(s)` be the sum over the other states of
    `now * max(0, s - r)`. The variable stays with probability `1 / (1 + H(r_i))`, and moves to `j` with
    `now_j` times the integral of `1 / (1 + H)^2` from `r_j` to `r_i`. `H` is linear between the ratios.
    """
    now_seen = at_seen(now, seen)
    if now.shape[-1] == 2:
        stays = np.minimum(_ratio(now_seen, at_seen(then, seen)), 1.0)
        return np.where(seen, stays, 1 - stays)
    ratios = np.minimum(_ratio(then, now), _ratio(at_seen(then, seen), now_seen))
    order = np.argsort(ratios, axis=-1)
    rates = np.take_along_axis(np.broadcast_to(now, ratios.shape), order, axis=-1)
    widths = np.diff(np.take_along_axis(ratios, order, axis=-1), axis=-1)
    levels = np.ones(ratios.shape)
    levels[..., 1:] += np.cumsum(np.cumsum(rates[..., :-1], axis=-1) * widths, axis=-1)
    pieces = widths / levels[..., 1:] / levels[..., :-1]
    integrals = np.zeros(ratios.shape)
    integrals[..., :-1] = np.cumsum(pieces[..., ::-1], axis=-1)[..., ::-1]
    moves = np.empty(ratios.shape)
    np.put_along_axis(moves, order, rates * integrals, axis=-1)
    return np.where(seen, (now_seen > 0) / levels[..., -1:], moves)
