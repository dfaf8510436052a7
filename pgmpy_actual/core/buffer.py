"""Memory that is reused from pass to pass."""

from __future__ import annotations

import math
import threading

import numpy as np
from numpy.typing import DTypeLike

from pgmpy_actual.core.domain import Array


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
