"""Splits a condition into parts with no ancestor in common, and leaves only the tangled ones to SAT.

A split costs one walk of the circuit. The solver's cost is exponential only in the largest tangled part.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

from pgmpy_actual.circuit.gates import Atom, Circuit, Gate
from pgmpy_actual.circuit.pruning import prune
from pgmpy_actual.circuit.simulation import single_changes
from pgmpy_actual.core.bitsets import as_bits, members
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.exact.cause_lists import CauseList, Selection, Union, product
from pgmpy_actual.search.exact.cheapest import CheapestCauses
from pgmpy_actual.search.exact.correction_sets import Allowance, CauseSolver, ExactTask, ListedCause
from pgmpy_actual.search.exact.shared_roots import shared_root, split_on
from pgmpy_actual.search.shared.costs import Costs

# Nested lists are nested calls, so anything deeper goes to the solver whole.
_MAX_DEPTH = 100
# How often a tangle may be pruned and split again.
_PRUNINGS = 2
# With up to so many candidates, or so many causes, it is quicker just to list them.
_FEW_CANDIDATES = 60
_FEW_CAUSES = 12
_CAUSES_BEFORE_SIMPLIFYING = 40
_TERMS_WORTH_SPLITTING = 16
_AT_ONCE = 4096  # variables in one simulation


def independent_groups(circuit: Circuit, parts: Sequence[int]) -> list[list[int]]:
    """The parts, grouped so that no variable influences two groups."""
    groups: list[tuple[int, list[int]]] = []
    seen = 0
    for part in parts:
        cone, group = circuit.cones[abs(part)], [part]
        if cone & seen:
            linked = [entry for entry in groups if entry[0] & cone]
            groups = [entry for entry in groups if not entry[0] & cone]
            group = linked[0][1]
            for other_cone, other in linked:
                cone |= other_cone
                if other is not group:
                    group += other
            group.append(part)
        groups.append((cone, group))
        seen |= cone
    return [group for _, group in groups]


def _nearest(states: int, actual: int) -> int:
    """Of the states that would do, the one closest to the actual."""
    if states.bit_count() == 1:
        return states.bit_length() - 1
    return min(members(states), key=lambda state: abs(state - actual))


class Decomposition:
    """Builds the list of a literal's causes from the lists of its independent parts."""

    def __init__(self, task: ExactTask, prunings: int = _PRUNINGS) -> None:
        self.task = task
        self.prunings = prunings
        self.circuit = task.logic.circuit
        self.candidate_mask = as_bits(task.candidates)

    def cause_list(self, goal: int, depth: int = 0) -> CauseList:
        """The causes of a literal that is actually false."""
        task, circuit = self.task, self.circuit
        singles: list[ListedCause] = []
        parts: list[CauseList] = []
        ways = [goal]
        while ways:
            literal = ways.pop()
            if not circuit.cones[abs(literal)] & self.candidate_mask:
                continue
            node = circuit.nodes[abs(literal)]
            if isinstance(node, Atom):
                states = node.states if literal > 0 else node.states ^ circuit.every_state(node.variable)
                if node.variable in task.candidates:
                    singles.append((1, ((node.variable, _nearest(states, task.known[node.variable])),), ()))
                if task.logic.mechanisms[node.variable].parents:
                    ways.append(task.logic.equation(node.variable, states))
                continue
            task.clock.check()
            groups = independent_groups(circuit, node.parts)
            tangled = len(groups) == 1 or (node.weights is not None and len(groups) < len(node.parts))
            if tangled or depth > _MAX_DEPTH:
                parts.append(Tangle(self, literal))
            elif node.weights is not None:
                parts.append(self._selection(literal, depth))
            elif literal < 0:
                ways += [-circuit.all_of(group) for group in reversed(groups)]
            else:
                false = [part for part in map(circuit.all_of, groups) if not circuit.holds(part, task.known)]
                if len(false) == 1:
                    ways += false
                else:
                    parts.append(
                        product([self.cause_list(part, depth + len(false).bit_length()) for part in false])
                    )
        return Union(singles, parts)

    def _selection(self, literal: int, depth: int) -> CauseList:
        gate, wanted = self.circuit.nodes[abs(literal)], literal > 0
        assert isinstance(gate, Gate) and gate.weights is not None
        total, items = 0, []
        for weight, part in zip(gate.weights, gate.parts, strict=True):
            true = self.circuit.holds(part, self.task.known)
            total += weight * true
            if true != wanted:
                items.append(
                    (weight, self.cause_list(part if wanted else -part, depth + len(gate.parts).bit_length()))
                )
        return Selection(gate.threshold - total if wanted else total - gate.threshold + 1, items, self.task)


def pruned(task: ExactTask, literal: int, candidates: set[int]) -> tuple[ExactTask, int]:
    logic, literal, candidates, holdable = prune(
        task.logic, literal, task.known, candidates, bool(task.holdable), task.clock
    )
    holdable = {variable for variable in holdable if variable in task.holdable}
    return replace(task, logic=logic, candidates=candidates, holdable=holdable), literal


def _pruned_causes(task: ExactTask, literal: int) -> CauseList:
    task, literal = pruned(task, literal, task.candidates)
    return Decomposition(task, 0).cause_list(literal)


class Tangle(CauseList):
    """The causes of a literal whose parts share ancestors.

    A large one is simplified first. One simulation finds all the facts that are causes by themselves. They
    are in no other cause, so without them the circuit can be pruned, and may then split after all.
    """

    def __init__(self, whole: Decomposition, literal: int) -> None:
        super().__init__(self._list)
        self.task, self.literal, self.prunings = whole.task, literal, whole.prunings
        self._mask = whole.circuit.cones[abs(literal)] & whole.candidate_mask

    def _list(self) -> Iterator[ListedCause]:
        task = self.task
        if task.allowance.max_size < 1 and self._can_be_forced():  # Only their existence is asked.
            task.allowance.met(Limit.MAX_SIZE)
            return
        if self._is_a_long_count():
            yield from self._simplified
            return
        if (split := self._split()) is not None:
            yield from split
            return
        solver = CauseSolver(task, self.literal)
        if not self.prunings or self._mask.bit_count() <= _FEW_CANDIDATES:
            yield from solver.causes()
            return
        # Simplifying takes several passes over the circuit, which only a long list or a long count repays.
        listed, patience = set(), 0 if solver.has_long_count else _CAUSES_BEFORE_SIMPLIFYING
        for cause in islice(solver.causes(), patience):
            listed.add(frozenset(dict(cause[1])))
            yield cause
        if len(listed) == patience:
            yield from (cause for cause in self._simplified if frozenset(dict(cause[1])) not in listed)

    def costs(self, task: ExactTask, max_causes: float) -> Costs:
        task, candidates = self.task, members(self._mask)
        costs = Costs().bounded(candidates, 1)
        try:
            if len(candidates) <= _FEW_CANDIDATES and not self._is_a_long_count():
                trial = replace(task, allowance=Allowance())
                listed = CauseList(CauseSolver(trial, self.literal).causes)
                costs = listed.listed_costs(trial, _FEW_CAUSES, candidates)
                if trial.allowance.left_out is None:
                    return costs
            if self.prunings:
                return self._simplified.costs(task, max_causes)
            cheapest = CheapestCauses(task, self.literal, max_causes)
            try:
                cheapest.settle_all()
            finally:
                costs = cheapest.costs
        except LimitReached as stop:
            task.allowance.met(stop.limit)
        return costs

    def _split(self) -> Iterator[ListedCause] | None:
        gate = self.task.logic.circuit.nodes[abs(self.literal)]
        if not isinstance(gate, Gate) or not gate.weights or len(gate.parts) < _TERMS_WORTH_SPLITTING:
            return None
        task, literal = pruned(self.task, self.literal, set(members(self._mask)))
        root = shared_root(task, literal)
        return None if root is None else split_on(root, task, literal, _pruned_causes)

    def _is_a_long_count(self) -> bool:
        """Whether even its clauses are slow to write down, while simplifying may spare that."""
        circuit, literal = self.task.logic.circuit, abs(self.literal)
        nodes = [circuit.nodes[abs(own)] for own in (literal, *self.task.logic.inputs(literal))]
        counts = (node for node in nodes if isinstance(node, Gate) and node.weights)
        return self.prunings > 0 and any(len(gate.parts) > _FEW_CANDIDATES for gate in counts)

    @cached_property
    def _simplified(self) -> CauseList:
        candidates = members(self._mask)
        singles = self._singles(candidates)
        task, literal = pruned(self.task, self.literal, set(candidates) - singles.keys())
        shrank = 2 * len(task.candidates) < len(candidates)
        rest = Decomposition(task, self.prunings - 1 if shrank else 0).cause_list(literal)
        return Union([(1, (change,), ()) for change in singles.items()], [rest])

    def _singles(self, candidates: Sequence[int]) -> dict[int, int]:
        """The candidates that need no other change and no hold, each with the nearest state that will do."""
        task, singles = self.task, dict[int, int]()
        for start in range(0, len(candidates), _AT_ONCE):
            some = candidates[start : start + _AT_ONCE]
            found = single_changes(task.logic, self.literal, task.known, some, task.clock)
            singles |= {v: _nearest(states, task.known[v]) for v, states in found.items() if states}
        return singles

    def _can_be_forced(self) -> bool:
        """Whether it plainly has a cause: its gate reads only separate candidates, each changed or held."""
        task = self.task
        inputs = [task.logic.circuit.nodes[abs(part)] for part in task.logic.inputs(abs(self.literal))]
        free = {node.variable for node in inputs if isinstance(node, Atom)} & task.candidates
        return len(free) == len(inputs) and all(variable in task.holdable for variable in free)
