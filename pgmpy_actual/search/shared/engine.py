"""What an exact search offers. `search/dispatch.py` lists the engines, and turns their answers into reports.

An engine never writes a report, and so cannot call a list complete. It yields what it proves as it goes,
and the list is complete only if it comes to its end.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pgmpy_actual.core.limits import Limit
from pgmpy_actual.search.shared.costs import Costs
from pgmpy_actual.search.shared.problem import Problem, Witness


class Nearest(NamedTuple):
    """The interventions that come nearest to cancelling an outcome without a cause, best first."""

    failures: Sequence[Witness]
    is_best: bool = False  # whether no intervention does better than the first
    mostly_chance: bool = False  # whether that, and the outcome's own table, leave it to chance


class Engine(ABC):
    """An exact search of one problem. Any method may raise `Inapplicable`, or `LimitReached`.

    If `budgeted`, it gives up with `Limit.BUDGET` after a few seconds' worth of work.
    """

    monotone = False  # whether a witness still cancels when its numbers go further

    def __init__(self, problem: Problem, budgeted: bool) -> None:
        self.problem = problem

    @staticmethod
    @abstractmethod
    def suits(problem: Problem) -> bool:
        """Whether this is the engine to try."""

    @abstractmethod
    def causes(self) -> Iterator[Witness | int]:
        """The causes, smallest first. A number says that all those of up to so many facts have been given."""

    @abstractmethod
    def change_all(self, has_a_cause: bool) -> tuple[Witness | None, bool]:
        """A witness that changes every candidate, or else perhaps the best try; and whether it cancels."""

    def nearest(self, complete: bool) -> Nearest | None:
        """None leaves it to trying single changes."""
        return None

    def costs(self) -> tuple[Costs, Limit | None] | None:
        """Bounds on each candidate's cost, and the limit that kept them apart.

        None leaves it to `causes` and `with_fewest_holds`.
        """
        return None

    def with_fewest_holds(self, witness: Witness) -> Witness:
        """A witness of the same cause, with a smallest contingency."""
        return witness

    def wants_sampling(self, complete_up_to: int, n_causes: int) -> bool:
        """Whether the approximate searches should go on from here when the budget is spent."""
        return False
