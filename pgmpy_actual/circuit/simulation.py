"""Runs a circuit under many interventions at once. A lane is one bit of a Python integer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pgmpy_actual.circuit.gates import Atom, Gate
from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.bitsets import members
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Code


def lanes_where(
    logic: Logic, literal: int, known: Sequence[Code], changes: Sequence[tuple[int, int]], clock: Clock
) -> int:
    """The lanes in which the literal is true, when each lane makes one of the changes."""
    nodes, everywhere = logic.circuit.nodes, (1 << len(changes)) - 1
    forced: dict[int, list[tuple[int, int]]] = {}
    for lane, (variable, state) in enumerate(changes):
        forced.setdefault(variable, []).append((lane, state))
    truth: dict[int, int] = {}
    for number in logic.in_order(literal, clock):
        node = nodes[number]
        if isinstance(node, Gate):
            truth[number] = _gate(node, truth, everywhere)
            continue
        if logic.mechanisms[node.variable].parents:
            lanes = 0
            for state in members(node.states):
                lanes |= _signed(logic.equation(node.variable, 1 << state), truth, everywhere)
        else:
            lanes = everywhere * (node.states >> known[node.variable] & 1)
        truth[number] = _overridden(lanes, node, forced.get(node.variable, ()))
    return _signed(literal, truth, everywhere)


def _signed(literal: int, truth: Mapping[int, int], everywhere: int) -> int:
    return truth[literal] if literal > 0 else truth[-literal] ^ everywhere


def _overridden(lanes: int, atom: Atom, forced: Sequence[tuple[int, int]]) -> int:
    for lane, state in forced:
        lanes = lanes | 1 << lane if atom.states >> state & 1 else lanes & ~(1 << lane)
    return lanes


def _gate(gate: Gate, truth: Mapping[int, int], everywhere: int) -> int:
    if gate.weights is None:
        lanes = everywhere
        for part in gate.parts:
            lanes &= truth[part] if part > 0 else ~truth[-part]
        return lanes
    # A binary counter in each lane, which starts where reaching the threshold sets its top digit.
    top = sum(gate.weights).bit_length()
    start = (1 << top) - gate.threshold
    digits = [everywhere * (start >> place & 1) for place in range(top + 1)]
    for weight, part in zip(gate.weights, gate.parts, strict=True):
        lanes, carry = _signed(part, truth, everywhere), 0
        for place, digit in enumerate(digits):
            added = lanes if weight >> place & 1 else 0
            digits[place], carry = digit ^ added ^ carry, digit & added | carry & (digit ^ added)
    return digits[top]
