"""Cuts a circuit down to what can matter in one actual world.

A change that can only work against the goal is in no cause. Without such changes many gates cannot move, and
become constants. In a fault tree that leaves just the failed part, which often falls into independent pieces.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pgmpy_actual.circuit.gates import FALSE, TRUE, Atom, Circuit, Gate
from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Code

# Which truth values of a node can help the goal, as flags.
WHEN_FALSE, WHEN_TRUE, EITHER = 1, 2, 3
_OPPOSITE = (0, WHEN_TRUE, WHEN_FALSE, EITHER)
_MAX_ROUNDS = 4


class Pruned(NamedTuple):
    """The same causes and smallest contingencies, from a smaller circuit."""

    logic: Logic
    literal: int
    candidates: set[int]
    holdable: set[int]


@dataclass(eq=False)
class _Equations:
    """A mechanism as the literal that it gives for each state."""

    parents: tuple[int, ...]
    by_state: Sequence[int] = ()

    def literal(self, circuit: Circuit, states: int) -> int:
        return circuit.any_of(own for state, own in enumerate(self.by_state) if states >> state & 1)


def polarities(
    logic: Logic,
    literal: int,
    order: Sequence[int],
    moving: Container[int],
    held: Mapping[int, bool] | None = None,
) -> dict[int, int]:
    """For each node that the literal reads through moving nodes, the truth values that can help it.

    With `held`, the actual truth of each node, a variable is taken to keep its state by being held. Its
    inputs then help only by moving it.
    """
    helps = {abs(literal): WHEN_TRUE if literal > 0 else WHEN_FALSE}
    for number in reversed(order):
        if number in helps and number in moving:
            node = logic.circuit.nodes[number]
            if isinstance(node, Atom) and not logic.circuit.domains[node.variable].binary:
                helps[number] = EITHER if helps[number] else 0
            flags = helps[number]
            if held is not None and isinstance(node, Atom) and logic.circuit.domains[node.variable].binary:
                flags &= _flag(not held[number])
            for part in logic.inputs(number):
                helps[abs(part)] = helps.get(abs(part), 0) | (flags if part > 0 else _OPPOSITE[flags])
    return helps


def prune(
    logic: Logic, literal: int, known: Sequence[Code], candidates: Collection[int], holds: bool, clock: Clock
) -> Pruned:
    order, nodes = logic.in_order(literal, clock), logic.circuit.nodes
    truth = _truth(logic, order, known)
    atoms = {number: node.variable for number in order if isinstance(node := nodes[number], Atom)}
    moving, changeable = set(order), set(candidates)
    for _ in range(_MAX_ROUNDS):
        clock.check()
        helps = polarities(logic, literal, order, moving)
        order = [number for number in order if number in helps]
        wishes = polarities(logic, literal, order, moving, truth) if holds else helps
        changeable &= {atoms[n] for n in order if n in atoms and wishes[n] & _flag(not truth[n])}
        before, moving = len(moving), _moving(logic, [n for n in order if n in moving], truth, changeable)
        if len(moving) == before:
            break
    holdable = {atoms[n] for n in moving if n in atoms and helps[n] & _flag(truth[n])}
    return Pruned(*_rebuilt(logic, literal, order, truth, moving), changeable, holdable)


def best_states(logic: Logic, literal: int, clock: Clock) -> dict[int, int | None]:
    """For each variable that the literal depends on, the state that can only help it, if it has one."""
    order, nodes = logic.in_order(literal, clock), logic.circuit.nodes
    helps, best = polarities(logic, literal, order, set(order)), {WHEN_FALSE: 0, WHEN_TRUE: 1}
    return {node.variable: best.get(helps[n]) for n in order if isinstance(node := nodes[n], Atom)}


def worth_moving(logic: Logic, literal: int, known: Sequence[Code], clock: Clock) -> set[int]:
    """The variables whose moving can help the literal, when any variable may be held."""
    order = logic.in_order(literal, clock)
    truth = _truth(logic, order, known)
    wishes = polarities(logic, literal, order, set(order), truth)
    nodes = ((logic.circuit.nodes[n], flags & _flag(not truth[n])) for n, flags in wishes.items())
    return {node.variable for node, wished in nodes if wished and isinstance(node, Atom)}


def _flag(truth: bool) -> int:
    return WHEN_TRUE if truth else WHEN_FALSE


def _weighted(gate: Gate) -> tuple[Iterable[tuple[int, int]], int]:
    """Each part with its weight, and the threshold."""
    if gate.weights is None:
        return ((part, 1) for part in gate.parts), len(gate.parts)
    return zip(gate.parts, gate.weights, strict=True), gate.threshold


def _truth(logic: Logic, order: Sequence[int], known: Sequence[Code]) -> dict[int, bool]:
    truth: dict[int, bool] = {}
    for number in order:
        node = logic.circuit.nodes[number]
        if isinstance(node, Atom):
            truth[number] = bool(node.states >> known[node.variable] & 1)
        else:
            parts, threshold = _weighted(node)
            truth[number] = sum(w for part, w in parts if truth[abs(part)] == (part > 0)) >= threshold
    return truth


def _moving(logic: Logic, order: Sequence[int], truth: dict[int, bool], changeable: set[int]) -> set[int]:
    moving: set[int] = set()
    for number in order:
        node = logic.circuit.nodes[number]
        if isinstance(node, Atom):
            moves = node.variable in changeable or any(abs(own) in moving for own in logic.inputs(number))
        else:
            # Let every moving part pull against the gate's actual value.
            actual, (parts, threshold) = truth[number], _weighted(node)
            total = sum(w for p, w in parts if (not actual if abs(p) in moving else truth[abs(p)] == (p > 0)))
            moves = (total >= threshold) != actual
        if moves:
            moving.add(number)
    return moving


def _rebuilt(
    logic: Logic,
    literal: int,
    order: Sequence[int],
    truth: dict[int, bool],
    moving: set[int],
) -> tuple[Logic, int]:
    old = logic.circuit
    parents: list[tuple[int, ...]] = [()] * len(old.domains)
    read: dict[int, set[int]] = {}  # for each moving node, the variables that it reads directly
    for number in order:
        if number in moving:
            node = old.nodes[number]
            inputs = set[int]().union(*(read.get(abs(part), ()) for part in logic.inputs(number)))
            read[number] = {node.variable} if isinstance(node, Atom) else inputs
            if isinstance(node, Atom):
                parents[node.variable] = tuple(inputs)
    circuit, new = Circuit(old.domains, parents), dict[int, int]()

    def translated(own: int) -> int:
        number = new.get(abs(own)) or (TRUE if truth[abs(own)] else FALSE)
        return number if own > 0 else -number

    mechanisms = [_Equations(())] * len(parents)
    for number in order:
        if number in moving:
            node = old.nodes[number]
            if isinstance(node, Gate):
                new[number] = _gate(circuit, node, [translated(part) for part in node.parts])
                continue
            new[number] = circuit.atom(node.variable, node.states)
            if parents[node.variable]:
                equations = [translated(own) for own in logic.inputs(number)]
                by_state = [-equations[0], equations[0]] if len(equations) == 1 else equations
                mechanisms[node.variable] = _Equations(parents[node.variable], by_state)
    return Logic(circuit, mechanisms, reused=False), translated(literal)


def _gate(circuit: Circuit, gate: Gate, parts: Sequence[int]) -> int:
    if gate.weights is None:
        return circuit.all_of(parts)
    weights: dict[int, int] = {}
    for weight, part in zip(gate.weights, parts, strict=True):
        weights[part] = weights.get(part, 0) + weight
    weights.pop(FALSE, None)
    return circuit.at_least(gate.threshold - weights.pop(TRUE, 0), weights)
