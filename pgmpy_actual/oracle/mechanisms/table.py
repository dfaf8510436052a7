"""A variable given by a conditional probability table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.oracle.mechanisms.base import MAX_TABLE_CELLS, Mechanism
from pgmpy_actual.oracle.mechanisms.categorical import Categorical

# Folding words costs 2**parents operations a word; past this, indexing bytes is faster.
_MAX_PACKED_PARENTS = 5
_UNIFORM_TOLERANCE = 1e-9


class Counts(NamedTuple):
    """How many rows of data showed each state (axis 1) under each configuration (axis 0).

    Tables with one `source`, such as those of a dynamic network's slices, are one table.
    """

    values: Array
    source: int


class Table(Mechanism):
    """A mechanism that looks its variable up.

    `rows` has a distribution, or just a code, for each configuration of the parents, the last changing
    fastest. With `counts`, a configuration that no row of data showed leaves the variable as it was.
    """

    def __init__(
        self,
        variable: int,
        parents: Sequence[int],
        domains: Sequence[Domain],
        rows: Array,
        counts: Counts | None = None,
    ) -> None:
        super().__init__(variable, parents, domains)
        self.shape = tuple(domains[parent].size for parent in parents)
        self.n_rows = len(rows)
        self._strides = [(parent, math.prod(self.shape[i + 1 :])) for i, parent in enumerate(parents)]
        self._index_type = np.uint8 if self.n_rows < 256 else np.uint16 if self.n_rows < 65536 else np.intp
        self._packs = self.domain.binary and set(self.shape) == {2} and len(parents) <= _MAX_PACKED_PARENTS
        if rows.ndim == 1:
            self.likeliest, self._sure = rows.astype(self.domain.dtype), np.ones(len(rows), bool)
        else:
            self.likeliest = rows.argmax(axis=1).astype(self.domain.dtype)
            self._sure = np.count_nonzero(rows, axis=1) == 1
            self.distribution = Categorical(rows)
        self.counts = counts
        self.unseen: Array | None = None
        if counts is not None and parents and not counts.values.any(axis=1).all():
            self.unseen = counts.values.sum(axis=1) == 0
        self.random = not self._sure.all() or self.unseen is not None

    @cached_property
    def support(self) -> Array | None:
        """The rows of data behind each configuration, or None if there is no reason to doubt any.

        Without counts, a uniform distribution among others is what fitting leaves where it saw no row. It
        gets 0, and the others infinity.
        """
        if not self.parents:
            return None
        if self.counts is not None:
            return self.counts.values.sum(axis=1)
        if not self.random:
            return None
        uniform = np.ptp(self.distribution.by_state, axis=0) < _UNIFORM_TOLERANCE
        return np.where(uniform, 0.0, np.inf) if uniform.any() and not uniform.all() else None

    def row(self, frame: Frame) -> Any:
        """Each lane's configuration of the parents; a single number if all lanes share it."""
        offset, index = 0, None
        for parent, stride in self._strides:
            codes = frame.codes(parent)
            if not isinstance(codes, np.ndarray):
                offset += int(codes) * stride
            elif index is None:
                index = np.multiply(codes, stride, dtype=self._index_type, casting="unsafe")
            else:
                index += np.multiply(codes, stride, dtype=self._index_type, casting="unsafe")
        return offset if index is None else np.add(index, offset, dtype=np.intp)

    def _row_of(self, world: Sequence[Code]) -> int:
        return sum(world[parent] * stride for parent, stride in self._strides)

    def certain(self, world: Sequence[Code]) -> Code | None:
        row = self._row_of(world)
        return self.likeliest.item(row) if self._sure[row] else None

    def allows(self, world: Sequence[Code], code: Code) -> bool:
        return bool(self.distribution.by_state[code, self._row_of(world)] > 0)

    def evaluate(self, frame: Frame) -> Array:
        return frame.full(self.likeliest.take(self.row(frame)))

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        if not self.random:
            return self.evaluate(frame)
        return self.distribution.quantile(self.row(frame), rng.random(frame.lanes))

    def chances(self, frame: Frame) -> Array:
        return self.distributions()[frame.full(self.row(frame))]

    def log_likelihood(self, frame: Frame, code: Code) -> Array:
        if not self.random:
            return super().log_likelihood(frame, code)
        with np.errstate(divide="ignore"):
            return frame.full(np.log(self.distribution.by_state[code]).take(self.row(frame)))

    def probabilities(self) -> Array | None:
        if self.random:
            return self.distribution.by_state.T.reshape(*self.shape, -1)
        return super().probabilities() if self.n_rows * self.domain.size <= MAX_TABLE_CELLS else None

    def distributions(self) -> Array:
        """A distribution for each configuration, also where the table was given as codes."""
        return self.distribution.by_state.T if self.random else np.eye(self.domain.size)[self.likeliest]

    def tabulated(self) -> Array:
        return self.likeliest

    def responses(self, draws: Draws) -> Array:
        """What the variable would be under each configuration (axis 0) in each draw (axis 1)."""
        rows = np.arange(self.n_rows)[:, None]
        return draws.keep((self.variable, "responses"), lambda: self._counterfactual(rows, draws))

    def _counterfactual(self, rows: Array, draws: Draws) -> Array:
        then = 0 if draws.noise == "resample" else self.row(draws.factual)
        codes = self.distribution.counterfactual(rows, draws, self.variable, self.distribution, then)
        # Ordinal noise keeps the value by itself, except where a tiny probability rounds away.
        if draws.noise in ("independent", "ordinal"):
            codes = np.where(rows == then, draws.actual[self.variable], codes).astype(self.domain.dtype)
        if self.unseen is not None:
            codes = np.where(self.unseen[rows], draws.actual[self.variable], codes).astype(self.domain.dtype)
        return codes

    @cached_property
    def _words(self) -> Array:
        return np.where(self.likeliest, ~np.uint64(0), np.uint64(0))[:, None]

    def respond(self, frame: Frame, draws: Draws) -> None:
        if not self.random:
            if self._packs:
                frame.set_bits(self.variable, self._fold(self._words, frame))
            else:
                frame.set_codes(self.variable, self.evaluate(frame))
        elif self.n_rows > frame.n_interventions:
            rows = frame.full(self.row(frame)).reshape(frame.n_interventions, -1)
            frame.set_codes(self.variable, self._counterfactual(rows, draws).reshape(-1))
        elif self._packs:
            frame.set_bits(self.variable, self._fold(frame.pack_draws(self.responses(draws)), frame))
        else:
            cells = self.row(frame) * draws.size + frame.draw_of_lane
            frame.set_codes(self.variable, self.responses(draws).take(cells))

    def _fold(self, words: Array, frame: Frame) -> Array:
        """Select each lane's row of packed responses, halving the table once per parent."""
        for parent in self.parents:
            low, high = words[: len(words) // 2], words[len(words) // 2 :]
            words = low ^ ((low ^ high) & frame.bits(parent))
        return words[0]
