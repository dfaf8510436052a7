"""Lists the causes of a random discrete model, smallest first, and proves the list complete.

"Can changes within this set cancel the outcome?" is monotone: what a set can do, a larger one can. The
causes are the minimal sets that can. A further cause includes no known one, so it lies within one of the
largest sets that include none. Those are the *open sets*. Each round finds all causes of the next size within
them, splits them by the new causes, and closes those that can no longer cancel. When none is left open, the
list is complete. This is how MARCO (Liffiton and others 2016) lists unsatisfiable cores. All the open
sets are bounded in one sweep, and their number can grow exponentially with the causes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pgmpy_actual.core.bitsets import includes_any, members, union
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.branch_and_bound.promising import promising_sets
from pgmpy_actual.search.branch_and_bound.task import Attempt, Task
from pgmpy_actual.search.branch_and_bound.witnesses import Want, find_witnesses, simplified
from pgmpy_actual.search.shared.problem import Witness
from pgmpy_actual.twin.sweeps import single_changes
from pgmpy_actual.twin.tensors import TooLarge

# The open sets can be exponentially many. Past this number they are left to include some known causes.
_MAX_OPEN_SETS = 128
_SETS_VERIFIED_AT_ONCE = 256
_WORK_WORTH_SINGLE_HOLDS = 2**16
_CELLS_PER_COMPARISON = 10  # what comparing two sets costs


class Listing:
    """One run of the search."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.problem = task.problem
        self.causes: list[int] = []
        self.open_sets = [task.candidates]
        self.unsplit: list[int] = []  # the causes that some open set may still include
        self.can_cancel: list[int] = []  # sets that were seen to cancel, but may not be minimal
        self.max_open_sets = _MAX_OPEN_SETS
        self.has_plain_singles = False

    def run(self) -> Iterator[Witness | int]:
        """As `Engine.causes`. Tables that do not fit end it with `TooLarge`."""
        problem, size = self.problem, 1
        yield from map(self._add, self._plain_singles())
        self._narrow(size)
        while self.open_sets:
            if len(self.causes) == problem.max_causes:
                self._close_or_stop(Limit.MAX_CAUSES)
            elif problem.max_size is not None and size > problem.max_size:
                self._close_or_stop(Limit.MAX_SIZE)
            else:
                found_before = len(self.causes)
                yield from map(self._add, self._causes_of_size(size))
                yield size
                size += 1
                if len(self.causes) > found_before:
                    self._narrow(size)
                elif size > 2:
                    self.max_open_sets *= 2
                    self._narrow(size)
                    self._close_exactly()
                self.open_sets = [own for own in self.open_sets if own.bit_count() >= size]

    def _add(self, attempt: Attempt) -> Witness:
        if len(self.causes) == self.problem.max_causes:
            raise LimitReached(Limit.MAX_CAUSES)
        self.causes.append(attempt.changed)
        self.unsplit.append(attempt.changed)
        return self.task.witness(attempt, minimal=True)

    def _plain_singles(self) -> Iterator[Attempt]:
        """Most causes are single facts with no contingency, and one sweep finds all of those."""
        task = self.task
        plan = task.planner.plan(task.candidates)
        if not plan.exact:
            return
        self.has_plain_singles = True
        for variable, chances in single_changes(plan, task.candidates, task.meter, task.bar):
            attempts = [
                Attempt(((variable, code),), (), chance)
                for code, chance in zip(task.twin.codes(variable)[1:], chances.tolist(), strict=False)
                if chance < task.bar
            ]
            if attempts:
                yield task.most_natural(attempts)

    def _causes_of_size(self, size: int) -> Iterator[Attempt]:
        task = self.task
        plan = task.planner.plan(union(self.open_sets))
        sets = promising_sets(task, plan, self.open_sets, self.causes, size)
        all_decided, try_no_holds = True, size > 1 or not self.has_plain_singles
        for start in range(0, len(sets), _SETS_VERIFIED_AT_ONCE):
            group = sets[start : start + _SETS_VERIFIED_AT_ONCE]
            # A set of one's own moves fewer variables, so its plan is smaller than the shared one.
            for part in (
                [group] if plan.exact and plan.work <= _WORK_WORTH_SINGLE_HOLDS else [[own] for own in group]
            ):
                try:
                    yield from witnesses_of(task, part, try_no_holds=try_no_holds)
                except TooLarge:
                    all_decided = False
        if not all_decided:
            raise TooLarge

    def _narrow(self, size: int) -> None:
        """Split the open sets by the new causes, and close those that the bound rules out."""
        while True:
            while self.unsplit and len(self.open_sets) <= self.max_open_sets:
                self._split(self.unsplit.pop(0), size)
            self.open_sets = [own for own in self.open_sets if own.bit_count() >= size]
            if self.open_sets:
                bounds = self.task.bounds(self.task.planner.plan(union(self.open_sets)), self.open_sets)
                self.open_sets = [
                    own for own, bound in zip(self.open_sets, bounds, strict=True) if bound < self.task.bar
                ]
            if not self.unsplit or len(self.open_sets) > self.max_open_sets:
                return

    def _split(self, cause: int, size: int) -> None:
        kept = [own for own in self.open_sets if own & cause != cause]
        parts = [
            own ^ 1 << variable
            for own in self.open_sets
            if own & cause == cause
            for variable in members(cause)
        ]
        self.task.meter.spend(_CELLS_PER_COMPARISON * len(parts) * len(kept))
        # A part can lie within a set that was not split, but never within another part.
        self.open_sets = kept + [
            part for part in parts if part.bit_count() >= size and not any(part & own == part for own in kept)
        ]

    def _close_exactly(self) -> None:
        """Close the open sets that cannot cancel although the bound leaves them in."""
        self.can_cancel = [own for own in self.can_cancel if not includes_any(own, self.causes)]
        doubtful = [own for own in self.open_sets if not includes_any(own, [*self.can_cancel, *self.unsplit])]
        if not doubtful:
            return
        with suppress(TooLarge):
            found = list(find_witnesses(self.task, doubtful, Want.ANY, change_all=False))
            closed = {own for own, attempts in zip(doubtful, found, strict=True) if not attempts}
            self.can_cancel += [attempts[0].changed for attempts in found if attempts]
            self.open_sets = [own for own in self.open_sets if own not in closed]

    def _close_or_stop(self, limit: Limit) -> None:
        """The user wants no more causes. The list is complete all the same if there are none."""
        try:
            self._close_exactly()
        except LimitReached as stop:
            if stop.limit is not Limit.BUDGET:
                raise
        if self.open_sets:
            raise LimitReached(limit)


def witnesses_of(task: Task, sets: Sequence[int], *, try_no_holds: bool = True) -> Iterator[Attempt]:
    """For each set that has one, a witness that changes all of it and holds nothing needlessly."""
    stages: list[int | None] = [0] if try_no_holds else []
    if task.may_hold:
        # Trying each single hold gives the plainest witness, but is dear where the tables are large.
        stages += [1, None] if task.planner.plan(union(sets)).work <= _WORK_WORTH_SINGLE_HOLDS else [None]
    for max_holds in stages:
        if not sets:
            return
        want = Want.ANY if max_holds is None else Want.ALL
        found = find_witnesses(task, sets, want, change_all=True, max_holds=max_holds)
        remaining = []
        for own, attempts in zip(sets, found, strict=True):
            if not attempts:
                remaining.append(own)
            elif want is Want.ANY:
                yield simplified(task, attempts[0], task.bar)
            else:
                yield task.most_natural(attempts)
        sets = remaining
