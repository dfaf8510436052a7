"""A SAT solver that respects the clock, and a way to get its models cheapest first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pysat.card import ITotalizer
from pysat.solvers import Minisat22

from pgmpy_actual.core.clock import Clock

# The solver hands control back after this much work, which is when a deadline or Ctrl-C takes effect.
_CONFLICTS_PER_SLICE = 1000
_PROPAGATIONS_PER_SLICE = 300_000


class Solver:
    """MiniSat, run in slices so that a deadline or Ctrl-C can stop it. `top` is its highest variable."""

    def __init__(self, clauses: Iterable[Sequence[int]], top: int, clock: Clock) -> None:
        self._solver = Minisat22()
        self.top = top
        self.clock = clock
        self.add = self._solver.add_clause
        self.model = self._solver.get_model
        self.prefer = self._solver.set_phases
        self.add_all(clauses)

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def add_all(self, clauses: Iterable[Sequence[int]]) -> None:
        add = self.add
        for clause in clauses:
            add(clause)

    def solve(self, assumptions: Sequence[int] = ()) -> bool:
        while True:
            self.clock.check()
            self._solver.conf_budget(_CONFLICTS_PER_SLICE)
            self._solver.prop_budget(_PROPAGATIONS_PER_SLICE + 4 * self.top)
            # Expecting an interrupt keeps PySAT from replacing Python's signal handler.
            answer = self._solver.solve_limited(assumptions, expect_interrupt=True)
            if answer is not None:
                return bool(answer)

    def core(self) -> list[int]:
        return self._solver.get_core() or []

    def implied(self, assumptions: Sequence[int]) -> list[int]:
        """Literals that follow by unit propagation alone."""
        return list(self._solver.propagate(assumptions)[1])


class CostBound:
    """Assumptions under which a model has exactly `cost` of some literals true, the least possible.

    This is the OLL algorithm (Morgado, Dodaro and Marques-Silva 2014, "Core-guided MaxSAT with soft
    cardinality constraints"): each unsatisfiable core raises the cost by one and becomes a counter.
    PySAT's RC2 does the same, but owns its solver, and here one solver serves several objectives.
    """

    def __init__(self, solver: Solver, costly: Iterable[int]) -> None:
        self.solver = solver
        self.cost = 0
        self.assumptions = [-literal for literal in costly]
        self._counters: dict[int, tuple[ITotalizer, int]] = {}

    def relax(self, core: Sequence[int]) -> None:
        self.cost += 1
        broken = set(core)
        self.assumptions = [literal for literal in self.assumptions if literal not in broken]
        for literal in core:
            if literal in self._counters:
                counter, bound = self._counters.pop(literal)
                if bound + 1 < len(counter.lits):
                    counter.increase(ubound=bound + 1, top_id=self.solver.top)
                    self._allow(counter, bound + 1, counter.nof_new)
        if len(core) > 1:
            counter = ITotalizer([-literal for literal in core], ubound=1, top_id=self.solver.top)
            self._allow(counter, 1, len(counter.cnf.clauses))

    def _allow(self, counter: ITotalizer, bound: int, n_new_clauses: int) -> None:
        self.solver.top = max(self.solver.top, counter.top_id)
        self.solver.add_all(counter.cnf.clauses[len(counter.cnf.clauses) - n_new_clauses :])
        self._counters[-counter.rhs[bound]] = (counter, bound)
        self.assumptions.append(-counter.rhs[bound])
