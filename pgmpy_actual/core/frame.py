"""The values of every variable in a batch of worlds.

A *lane* is one world: lane `i * n_draws + d` is intervention `i` under draw `d`. A variable is held as
an array of codes, or, if it has two states, as bits packed 64 lanes to a word. Either form is made from
the other on demand. A variable that nothing has moved is not stored: it has its actual value.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Code, Domain

Kept = TypeVar("Kept")


def _words(octets: Array) -> Array:
    spare = -octets.shape[-1] % 8
    if spare:
        padded = np.zeros((*octets.shape[:-1], octets.shape[-1] + spare), np.uint8)
        padded[..., :-spare] = octets
        octets = padded
    return np.ascontiguousarray(octets).view(np.uint64)


def pack(flags: Array) -> Array:
    """Pack the last axis into 64-bit words."""
    return _words(np.packbits(flags, axis=-1))


def unpack(words: Array, count: int) -> Array:
    return np.unpackbits(words.view(np.uint8), axis=-1, count=count)


class Frame:
    """The value of every variable in each of a batch of worlds."""

    def __init__(
        self, actual: Sequence[Code], n_interventions: int = 1, n_draws: int = 1, clock: Clock | None = None
    ) -> None:
        self.actual = actual
        self.n_interventions = n_interventions
        self.n_draws = n_draws
        self.lanes = n_interventions * n_draws
        self.clock = clock or Clock()
        self.moved: set[int] = set()
        self.packed: dict[int, Array] = {}
        self.unpacked: dict[int, Array] = {}

    @cached_property
    def zeros(self) -> Array:
        return np.zeros((self.lanes + 63) // 64, np.uint64)

    @cached_property
    def ones(self) -> Array:
        return ~self.zeros

    @cached_property
    def draw_of_lane(self) -> Array:
        return self.spread(np.arange(self.n_draws))

    def set_bits(self, variable: int, words: Array) -> None:
        self.moved.add(variable)
        self.packed[variable] = words
        self.unpacked.pop(variable, None)

    def set_codes(self, variable: int, codes: Array) -> None:
        self.moved.add(variable)
        self.unpacked[variable] = codes
        self.packed.pop(variable, None)

    def codes(self, variable: int) -> Any:
        """One code a lane, or a single code if it is the same in all."""
        codes = self.unpacked.get(variable)
        if codes is None:
            if variable in self.moved:
                codes = unpack(self.packed[variable], self.lanes)
            elif isinstance(self.actual[variable], np.ndarray):
                codes = self.spread(self.actual[variable])
            else:
                return self.actual[variable]
            self.unpacked[variable] = codes
        return codes

    def column(self, variable: int) -> Array:
        return self.full(self.codes(variable))

    def full(self, values: Any) -> Array:
        return values if np.ndim(values) else np.full(self.lanes, values)

    def bits(self, variable: int) -> Array:
        words = self.packed.get(variable)
        if words is None:
            codes = self.codes(variable)
            words = pack(codes) if isinstance(codes, np.ndarray) else self.ones if codes else self.zeros
            self.packed[variable] = words
        return words

    def spread(self, per_draw: Any) -> Any:
        """Repeat what depends on the draw alone for every intervention."""
        if self.n_interventions == 1 or not isinstance(per_draw, np.ndarray):
            return per_draw
        return per_draw[None].repeat(self.n_interventions, axis=0).reshape(-1)

    def pack_draws(self, flags: Array) -> Array:
        """Words for rows of flags that depend on the draw alone."""
        if self.n_draws % 8:
            return pack(np.tile(flags, self.n_interventions))
        octets = np.packbits(flags, axis=-1)[:, None].repeat(self.n_interventions, axis=1)
        return _words(octets.reshape(len(flags), -1))

    def pack_interventions(self, flags: Array) -> Array:
        """Words for rows of flags that depend on the intervention alone."""
        if self.n_draws == 1:
            return pack(flags)
        if self.n_draws % 8:
            return pack(flags.repeat(self.n_draws, axis=-1))
        return _words((flags.view(np.uint8) * np.uint8(255)).repeat(self.n_draws // 8, axis=-1))

    def count(self, words: Array) -> Array:
        """For each intervention, the draws in which a bit is set."""
        if self.n_draws % 64 == 0:
            return np.bitwise_count(words).reshape(self.n_interventions, -1).sum(axis=1, dtype=np.int64)
        return unpack(words, self.lanes).reshape(self.n_interventions, -1).sum(axis=1, dtype=np.int64)


def grid(domains: Sequence[Domain], variables: Sequence[int], others: Sequence[Code] = ()) -> Frame:
    """A frame with one lane for each configuration of some variables, the last changing fastest."""
    sizes = [domains[variable].size for variable in variables]
    lanes = stride = int(np.prod(sizes))
    frame = Frame(others, lanes)
    for variable, size in zip(variables, sizes, strict=True):
        stride //= size
        frame.set_codes(variable, (np.arange(lanes) // stride % size).astype(domains[variable].dtype))
    return frame


class Draws:
    """Some draws of the actual world, with the noise behind them.

    `actual` has, per variable, one code if it is known, else an array with one code a draw. Noise is
    drawn when a mechanism first asks for it, and kept, so that all interventions meet the same noise.
    """

    def __init__(self, actual: Sequence[Code], size: int, noise: str, rng: np.random.Generator) -> None:
        self.actual = actual
        self.size = size
        self.noise = noise
        self.rng = rng
        self._kept: dict[Hashable, Any] = {}

    @cached_property
    def factual(self) -> Frame:
        return Frame(self.actual, 1, self.size)

    @property
    def afresh(self) -> bool:
        return self.noise in ("independent", "resample")

    def keep(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def uniform(self, variable: int) -> Array:
        return self.keep((variable, "uniform"), lambda: self.rng.random(self.size))


class Buffer(threading.local):
    """Room for one large temporary in each thread. New memory would have to be faulted in each time."""

    def __init__(self) -> None:
        self._bytes = np.empty(0, np.uint8)

    def array(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """An array with arbitrary contents, which the next call overwrites."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size > len(self._bytes):
            self._bytes = np.empty(size, np.uint8)
        return self._bytes[:size].view(dtype).reshape(shape)
