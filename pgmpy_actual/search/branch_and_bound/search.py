"""The exact search for random discrete models, by branch and bound on the twin network.

`listing.py` has the algorithm. One bound is one sweep, whose cost is exponential in the twin's treewidth.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.search.branch_and_bound.listing import Listing, witnesses_of
from pgmpy_actual.search.branch_and_bound.nearest import best_changing_all, nearest_misses
from pgmpy_actual.search.branch_and_bound.task import Task
from pgmpy_actual.search.exact.search import EXACT_ONLY
from pgmpy_actual.search.shared.engine import Engine, Nearest
from pgmpy_actual.search.shared.problem import Problem, Witness

# Work is counted in cells, of which one core fills some 400 million a second.
_LEAST_BUDGET = 200_000_000
_CHEAP_SAMPLING = 400_000_000
_MOST_BUDGET = 1_600_000_000
_BUDGET_PER_SAMPLED_CELL = 50_000
_SMALL_CAUSE = 2


def default_budget(problem: Problem) -> int:
    """About what sampling would spend on the same question."""
    domains = problem.oracle.system.domains
    single_changes = sum(domains[variable].size - 1 for variable in problem.candidates)
    work = int(_BUDGET_PER_SAMPLED_CELL * single_changes * problem.oracle.cells_per_world)
    return min(max(work, _LEAST_BUDGET), _MOST_BUDGET)


class BranchAndBound(Engine):
    """The engine for a network of tables."""

    def __init__(self, problem: Problem, budgeted: bool) -> None:
        super().__init__(problem, budgeted)
        self.task = Task(problem, default_budget(problem) if budgeted else math.inf)

    @staticmethod
    def suits(problem: Problem) -> bool:
        return problem.oracle.random and problem.prefers_exact and problem.definition not in EXACT_ONLY

    def causes(self) -> Iterator[Witness | int]:
        return Listing(self.task).run()

    def change_all(self, has_a_cause: bool) -> tuple[Witness | None, bool]:
        task = self.task
        if task.candidates != as_bits(self.problem.candidates):  # One of them has no other state.
            return None, False
        attempt = next(witnesses_of(task, [task.candidates]), None) if has_a_cause else None
        return task.witness(attempt or best_changing_all(task), minimal=False), attempt is not None

    def nearest(self, complete: bool) -> Nearest:
        return nearest_misses(self.task, singles_only=not complete)

    def wants_sampling(self, complete_up_to: int, n_causes: int) -> bool:
        """If that is cheap, or if small causes may be missing."""
        return complete_up_to < _SMALL_CAUSE or not n_causes or self.task.meter.budget <= _CHEAP_SAMPLING
