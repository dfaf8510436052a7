"""Random numbers that a stochastic black box meets again under every intervention.

Replaying a plain seed is not enough: an intervention that skips one draw would shift all later ones, and
change variables that it cannot influence. So each draw is keyed by the place in the code that makes it.
"""

from __future__ import annotations

import hashlib
import inspect
from collections import Counter
from types import CodeType
from typing import Any

import numpy as np

Place = tuple[tuple[CodeType, int], ...]


def _caller() -> Place:
    """The chain of calls within the user's code that led to a draw."""
    frame, place = inspect.currentframe(), []
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("pgmpy_actual."):
        place.append((frame.f_code, frame.f_lasti))
        frame = frame.f_back
    return tuple(place)


class Replay(np.random.Generator):
    """A generator whose numbers depend on its seed and on where they are drawn, not on their order.

    The runs of one world share `places`, which numbers them as they are first met. Line numbers would make
    the answer depend on how the source is laid out.
    """

    def __init__(self, seed: int, places: dict[Place, int] | None = None) -> None:
        super().__init__(np.random.PCG64(seed))
        self._seed = seed
        self._places = {} if places is None else places
        self._uses: Counter[Place] = Counter()

    def __getattribute__(self, name: str) -> Any:
        attribute = super().__getattribute__(name)
        if name.startswith("_") or not callable(attribute):
            return attribute

        def draw(*args: Any, **kwargs: Any) -> Any:
            place = _caller()
            self._uses[place] += 1
            number = self._places.setdefault(place, len(self._places))
            key = hashlib.blake2b(repr((self._seed, number, self._uses[place])).encode(), digest_size=16)
            state = {"state": int.from_bytes(key.digest(), "little"), "inc": 1}
            self.bit_generator.state = {
                "bit_generator": "PCG64",
                "state": state,
                "has_uint32": 0,
                "uinteger": 0,
            }
            return attribute(*args, **kwargs)

        return draw


def in_step(actual: Replay, other: Replay) -> bool:
    """False if a loop drew more or less often in the other run, which leaves its draws unmatched."""
    return all(actual._uses[place] in (0, count) for place, count in other._uses.items())
