"""A SAT solver that respects the clock, and a way to get its models cheapest first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter

import pysolvers
from pysat.solvers import Minisat22

from pgmpy_actual.core.clock import Clock

# The solver hands control back after this much work, which is when a deadline or Ctrl-C takes effect.
_CLAUSES_PER_SLICE = 20_000
_CONFLICTS_PER_SLICE = 1000
_PROPAGATIONS_PER_SLICE = 300_000


class _Minisat(Minisat22):
    """Python loses a Ctrl-C that lands in a finalizer, unless that runs no Python code. So this one is C."""

    __del__ = property(attrgetter("_free"))

    def __init__(self) -> None:
        self._free: Callable[[], object] = tuple  # It does nothing.
        super().__init__()
        self._free = partial(pysolvers.minisat22_del, self.minisat)

    def delete(self) -> None:
        self._free = tuple
        super().delete()


class Solver:
    """MiniSat, run in slices so that a deadline or Ctrl-C can stop it. `top` is its highest variable."""

    def __init__(self, clauses: Iterable[Sequence[int]], top: int, clock: Clock) -> None:
        self._solver = _Minisat()
        self.top = top
        self.clock = clock
        self.add = self._solver.add_clause
        self.model = self._solver.get_model
        self.prefer = self._solver.set_phases
        self.counters: dict[frozenset[int], _Counter] = {}
        self.add_all(clauses)

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._solver.delete()

    def new_variable(self) -> int:
        self.top += 1
        return self.top

    def add_all(self, clauses: Iterable[Sequence[int]]) -> None:
        add, minisat = pysolvers.minisat22_add_cl, self._solver.minisat  # The wrapper would double the cost.
        for count, clause in enumerate(clauses, start=1):
            add(minisat, clause)
            if not count % _CLAUSES_PER_SLICE:
                self.clock.check()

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
        # The public method swaps in a signal handler that crashes on Ctrl-C. The last 0 here says not to.
        return list(pysolvers.minisat22_propagate(self._solver.minisat, assumptions, 0, 0)[1])


class _Counter:
    """A totalizer that grows on demand. PySAT's own crashes on Ctrl-C."""

    def __init__(self, literals: Sequence[int]) -> None:
        self.size, half = len(literals), len(literals) // 2
        self.halves: tuple[_Counter, ...] = (
            (_Counter(literals[:half]), _Counter(literals[half:])) if half else ()
        )
        self.outputs = [] if half else list(literals)

    def at_least(self, count: int, solver: Solver) -> int:
        """A literal that must be true if so many of the literals are."""
        while len(self.outputs) < count:
            left, right = self.halves
            total, output = len(self.outputs) + 1, solver.new_variable()
            for own in range(max(0, total - right.size), min(total, left.size) + 1):
                clause = [output, -left.at_least(own, solver)] if own else [output]
                solver.add([*clause, -right.at_least(total - own, solver)] if own < total else clause)
            self.outputs.append(output)
        return self.outputs[count - 1]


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
        self._counters: dict[int, tuple[_Counter, int]] = {}

    def copy(self) -> CostBound:
        """A bound that can be relaxed further, under further assumptions, and leave this one as it is."""
        own = CostBound(self.solver, ())
        own.cost, own.assumptions, own._counters = self.cost, self.assumptions, dict(self._counters)
        return own

    def relax(self, core: Sequence[int]) -> None:
        self.cost += 1
        broken = frozenset(core)
        self.assumptions = [literal for literal in self.assumptions if literal not in broken]
        for literal in core:
            if literal in self._counters:
                counter, allowed = self._counters.pop(literal)
                self._allow(counter, allowed + 1)
        if len(core) > 1:
            if broken not in self.solver.counters:
                self.solver.counters[broken] = _Counter([-literal for literal in core])
            self._allow(self.solver.counters[broken], 1)

    def _allow(self, counter: _Counter, count: int) -> None:
        if count < counter.size:
            literal = -counter.at_least(count + 1, self.solver)
            self._counters[literal] = (counter, count)
            self.assumptions.append(literal)
