"""A variable given by a user's function that is too wide to tabulate."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Domain, plain, value_array
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.errors import EvidenceError, ModelError, SimulationError
from pgmpy_actual.oracle.mechanisms.base import Mechanism

_CACHE_CELLS = 2**21
_FIRST_BATCH, _QUICK_CALL = 256, 0.1  # rows, and seconds


def distinct_rows(
    columns: Sequence[Array], domains: Sequence[Domain], lanes: int
) -> tuple[list[Array], Array]:
    """The distinct configurations of some columns, as columns, and which one each lane has."""
    if all(not domain.continuous for domain in domains) and math.prod(d.size for d in domains) < 2**62:
        keys = np.zeros(lanes, np.int64)
        for column, domain in zip(columns, domains, strict=True):
            keys = keys * domain.size + column
    else:
        keys = np.column_stack(columns).view(f"V{np.result_type(*columns).itemsize * len(columns)}")[:, 0]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return [column[first] for column in columns], inverse


class UserFunction:
    """Calls an equation on states, and says which inputs made it fail."""

    def __init__(
        self, name: Hashable, fn: Callable[..., Any], vectorized: bool, inputs: Sequence[Domain]
    ) -> None:
        self.name = name
        self.fn = fn
        self.vectorized = vectorized
        self.inputs = inputs

    def __call__(self, columns: Sequence[Array], count: int, clock: Clock) -> Array:
        if self.vectorized and clock.time_limit == math.inf:
            return self._call_once(columns, count)
        if self.vectorized:  # A call cannot be cut short, so the batches grow only while they are quick.
            parts, done, size = [], 0, _FIRST_BATCH
            while done < count:
                clock.check()
                started, size = clock.elapsed, min(size, count - done)
                parts.append(self._call_once([column[done : done + size] for column in columns], size))
                done, size = done + size, size * (2 if clock.elapsed - started < _QUICK_CALL else 1)
            return np.concatenate(parts)
        states = [
            column.tolist() if domain.continuous else [domain.states[code] for code in column.tolist()]
            for column, domain in zip(columns, self.inputs, strict=True)
        ]
        values = []
        for row in zip(*states, strict=True) if states else [()] * count:
            clock.check()
            try:
                value = self.fn(*row)
            except Exception as error:
                raise self._failure(error, row) from error
            # A classifier answers one row with an array of one.
            values.append(value.item() if isinstance(value, np.ndarray) and value.size == 1 else plain(value))
        return value_array(values)

    def _call_once(self, columns: Sequence[Array], count: int) -> Array:
        arrays = [domain.decode(column) for column, domain in zip(columns, self.inputs, strict=True)]
        try:
            values = np.asarray(self.fn(*[array.copy() for array in arrays]))
        except Exception as error:
            if count > 1:  # Halve the batch until the row at fault is alone.
                self._call_once([column[: count // 2] for column in columns], count // 2)
                self._call_once([column[count // 2 :] for column in columns], count - count // 2)
            raise self._failure(error, [plain(array[0]) for array in arrays]) from error
        if values.ndim and values.size != count:
            raise ModelError(
                f"The vectorized equation of {self.name!r} must return one value a row; "
                f"it returned shape {values.shape} for {count} rows."
            )
        return np.broadcast_to(values.reshape(-1), count)

    def _failure(self, error: Exception, row: Sequence[Any]) -> SimulationError:
        given = {domain.name: value for domain, value in zip(self.inputs, row, strict=True)}
        return SimulationError(f"The equation of {self.name!r} raised {error!r} on {given}.")


def encode_results(domain: Domain, values: Array) -> Array:
    try:
        return domain.encode(values)
    except EvidenceError as error:
        raise ModelError(
            f"The equation of {domain.name!r} returned an unexpected value. {error} "
            f"Declare them all with states={{{domain.name!r}: [...]}}, or `float` if it is continuous."
        ) from None


class Function(Mechanism):
    """A deterministic mechanism that calls a user's function, and remembers its results."""

    def __init__(
        self, variable: int, parents: Sequence[int], domains: Sequence[Domain], call: UserFunction
    ) -> None:
        super().__init__(variable, parents, domains)
        self.call = call
        self.costly = not call.vectorized
        self._cache: dict[tuple[Any, ...], Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": {}}

    def probabilities(self) -> Array | None:
        return None

    def evaluate(self, frame: Frame) -> Array:
        columns = [frame.column(parent) for parent in self.parents]
        columns, inverse = distinct_rows(columns, self.call.inputs, frame.lanes)
        if self.call.vectorized:
            return encode_results(self.domain, self.call(columns, len(columns[0]), frame.clock))[inverse]
        if len(self._cache) * (len(columns) + 8) > _CACHE_CELLS:
            self._cache = {}
        cache = self._cache
        rows = list(zip(*[column.tolist() for column in columns], strict=True))
        new = [i for i, row in enumerate(rows) if row not in cache]
        if new:
            values = self.call([column[new] for column in columns], len(new), frame.clock)
            cache.update(
                zip([rows[i] for i in new], encode_results(self.domain, values).tolist(), strict=True)
            )
        return np.array([cache[row] for row in rows], self.domain.dtype)[inverse]
