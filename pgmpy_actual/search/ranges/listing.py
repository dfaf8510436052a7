"""Lists the causes by size, for a model that can decide whole ranges. The engines of this folder share it.

A *prefix* is a set of candidates, in ascending order, that includes no cause. It *extends* by a later
candidate that completes no known cause. For each size in turn:

1. Drop each prefix that cannot cancel the outcome even together with all its extensions, by `may_cancel`.
2. Extend the others, and ask `witnesses` which of those sets cancel. They are causes, since no part is.
3. The rest are the next prefixes. When none is left, the list is complete.

This is Apriori (Agrawal and Srikant 1994) with a bound. A size costs at most one decision for each set of it.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Inapplicable, Limit, LimitReached
from pgmpy_actual.search.shared.engine import Engine
from pgmpy_actual.search.shared.problem import DEFINITIONS_THAT_HOLD, Problem, Witness
from pgmpy_actual.search.shared.trials import Trials

# Work is counted in cells, of which one core fills some 400 million a second.
_BUDGET = 1_500_000_000
_CELLS_PER_STEP = 40_000
_SETS_AT_ONCE = 2**15
_MOST_PREFIX_CELLS = 2**26


class RangeEngine(Engine):
    """Sets are rows of positions in `variables`. *Flags* have a row for each of those and a column a set."""

    def __init__(self, problem: Problem, budgeted: bool) -> None:
        super().__init__(problem, budgeted)
        oracle = problem.oracle
        if problem.definition not in DEFINITIONS_THAT_HOLD:
            raise Inapplicable("some variables are continuous")
        self.budget = _BUDGET if budgeted and oracle.clock.time_limit == math.inf else math.inf
        self.variables = [
            v for v in problem.candidates if (oracle.system.options(v) != oracle.known[v]).any()
        ]

    @abstractmethod
    def may_cancel(self, flags: Array) -> Array:
        """False where it is proved that no changes within the set cancel the outcome."""

    @abstractmethod
    def witnesses(self, sets: Array, max_holds: int | None = None) -> dict[int, Witness]:
        """For each set that has one, by its row, a witness that changes all of it."""

    def spend(self, cells: float) -> None:
        self.problem.oracle.clock.check()
        self.budget -= cells + _CELLS_PER_STEP
        if self.budget < 0:
            raise LimitReached(Limit.BUDGET)

    def flags(self, sets: Array) -> Array:
        flags = np.zeros((len(self.variables), len(sets)), bool)
        flags[sets, np.arange(len(sets))[:, None]] = True
        return flags

    def causes(self) -> Iterator[Witness | int]:
        prefixes, causes, n_causes = np.zeros((1, 0), np.int32), list[Array](), 0
        for size in count(1):
            kept, found, cells = [], [], 0
            for sets in self._extensions(prefixes, causes):
                if self.problem.max_size is not None and size > self.problem.max_size:
                    raise LimitReached(Limit.MAX_SIZE)
                witnesses = self._replayed(self.witnesses(sets))
                for row in sorted(witnesses):
                    if n_causes == self.problem.max_causes:
                        raise LimitReached(Limit.MAX_CAUSES)
                    n_causes += 1
                    yield witnesses[row]
                found.append(sets[list(witnesses)])
                cells += sets.size
                if cells <= _MOST_PREFIX_CELLS:
                    kept.append(np.delete(sets, list(witnesses), axis=0))
            if not found:
                return
            yield size
            if cells > _MOST_PREFIX_CELLS:
                raise LimitReached(Limit.MAX_SIZE if size == self.problem.max_size else Limit.BUDGET)
            prefixes, causes = np.concatenate(kept), [*causes, np.concatenate(found)]

    def _extensions(self, prefixes: Array, causes: Sequence[Array]) -> Iterator[Array]:
        """Steps 1 and 2, in chunks. `causes` has a matrix for each size."""
        positions = np.arange(len(self.variables))[:, None]
        step = max(1, _SETS_AT_ONCE // max(1, len(positions)))
        for start in range(0, len(prefixes), step):
            own = prefixes[start : start + step]
            flags, later = self.flags(own), positions > own.max(axis=1, initial=-1)
            for group in causes:  # A later candidate can only be a cause's last.
                which, columns = np.nonzero(flags[group[:, :-1]].all(axis=1))
                later[group[which, -1], columns] = False
                self.spend(group.size * len(own))
            alive = np.flatnonzero(later.any(axis=0))
            alive = alive[self.may_cancel((flags | later)[:, alive])]
            rows, added = np.nonzero(later[:, alive].T)
            if len(rows):
                self.spend(10 * len(rows) * (own.shape[1] + 1))
                yield np.column_stack([own[alive[rows]], added.astype(np.int32)])

    def _replayed(self, witnesses: dict[int, Witness]) -> dict[int, Witness]:
        """The model itself has the last word on what the engine read from it."""
        if (
            witnesses
            and not self.problem.oracle.random
            and Trials.of(self.problem, witnesses.values()).misses().any()
        ):
            raise Inapplicable("the model does not behave as it was read, which rounding can bring about")
        return witnesses

    def change_all(self, has_a_cause: bool) -> tuple[Witness | None, bool]:
        if not has_a_cause or len(self.variables) < len(self.problem.candidates):
            return None, False
        witness = self._replayed(self.witnesses(np.arange(len(self.variables))[None])).get(0)
        return witness and witness._replace(minimal=False), witness is not None

    def with_fewest_holds(self, witness: Witness) -> Witness:
        own = np.array([[self.variables.index(variable) for variable, _ in witness.changes]])
        tries = (self.witnesses(own, max_holds) for max_holds in range(len(witness.held)))
        return next(filter(None, tries), {0: witness})[0]

    def wants_sampling(self, complete_up_to: int, n_causes: int) -> bool:
        """Probing may still find a large cause, where there would else be none to show."""
        return not n_causes
