"""Interventions that set numbers to any value, and not only to one of their options."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.evaluation.arms import lanes_per_pass
from pgmpy_actual.search.shared.problem import Problem, Witness


@dataclass
class Trials:
    """Both arrays have a row for each variable of the oracle and a column for each intervention.

    `changes` is NaN where a variable is not changed.
    """

    problem: Problem
    changes: Array
    held: Array

    @classmethod
    def blank(cls, problem: Problem, count: int) -> Trials:
        shape = (len(problem.oracle.variables), count)
        return cls(problem, np.full(shape, np.nan), np.zeros(shape, bool))

    @classmethod
    def of(cls, problem: Problem, witnesses: Collection[Witness]) -> Trials:
        trials, row_of = cls.blank(problem, len(witnesses)), problem.oracle.row_of
        for column, witness in enumerate(witnesses):
            for variable, code in witness.changes:
                trials.changes[row_of[variable], column] = code
            for variable, code in witness.held:  # Some definitions set a contingency to other states.
                if code is None or code == problem.oracle.known[variable]:
                    trials.held[row_of[variable], column] = True
                else:
                    trials.changes[row_of[variable], column] = code
        return trials

    def __getitem__(self, columns: Array | slice) -> Trials:
        return replace(self, changes=self.changes[:, columns], held=self.held[:, columns])

    def run(self, n_draws: int = 1) -> Frame:
        return self.problem.oracle.run_values(self.changes, self.held, n_draws)

    def misses(self, n_draws: int = 1) -> Array:
        """For each intervention, the share of the draws that miss the goal."""
        step, shares = max(1, lanes_per_pass(len(self.changes)) // n_draws), [np.zeros(0)]
        for start in range(0, self.changes.shape[1], step):
            self.problem.oracle.clock.check()
            frame = self[start : start + step].run(n_draws)
            shares.append(frame.count(self.problem.goal.missed(frame)) / n_draws)
        return np.concatenate(shares)

    def without_needless_holds(self, cancels: Callable[[Trials], Array]) -> Trials:
        """The same witnesses, with every hold needed."""
        trials = replace(self, held=self.held.copy())
        while True:
            columns, rows = trials.held.T.nonzero()
            fewer = trials[columns]
            fewer.held[rows, np.arange(len(rows))] = False
            works = cancels(fewer) if len(rows) else rows
            if not works.any():
                return trials
            columns, first = np.unique(columns[works], return_index=True)
            trials.held[rows[works][first], columns] = False

    def witness(self, column: int) -> Witness:
        oracle, values = self.problem.oracle, self.changes[:, column]
        changes = [
            (oracle.variables[row], values.item(row)) for row in np.flatnonzero(values == values).tolist()
        ]
        held = [oracle.variables[row] for row in np.flatnonzero(self.held[:, column]).tolist()]
        return Witness(
            tuple((v, code if oracle.system.domains[v].continuous else int(code)) for v, code in changes),
            tuple((v, oracle.known[v]) for v in held),
            True,
        )
