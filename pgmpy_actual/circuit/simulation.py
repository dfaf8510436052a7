"""Runs a circuit under many interventions at once. A lane is one bit of a Python integer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate

from pgmpy_actual.circuit.gates import Gate
from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.bitsets import members
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Code


def single_changes(
    logic: Logic, literal: int, known: Sequence[Code], variables: Sequence[int], clock: Clock
) -> dict[int, int]:
    """For each of the variables, the states that make the literal true when forced alone, as a bit mask."""
    nodes, domains = logic.circuit.nodes, logic.circuit.domains
    *starts, n_lanes = accumulate((domains[variable].size for variable in variables), initial=0)
    first_lane, everywhere = dict(zip(variables, starts, strict=True)), (1 << n_lanes) - 1
    truth: dict[int, int] = {}
    for number in logic.in_order(literal, clock):
        clock.check()
        node = nodes[number]
        if isinstance(node, Gate):
            truth[number] = _gate(node, truth, everywhere)
            continue
        variable, lanes = node.variable, 0
        if logic.mechanisms[variable].parents:
            for state in members(node.states):
                lanes |= _signed(logic.equation(variable, 1 << state), truth, everywhere)
        elif node.states >> known[variable] & 1:
            lanes = everywhere
        if variable in first_lane:
            own = logic.circuit.every_state(variable) << first_lane[variable]
            lanes = lanes & ~own | node.states << first_lane[variable]
        truth[number] = lanes
    lanes = _signed(literal, truth, everywhere)
    return {
        variable: lanes >> first & logic.circuit.every_state(variable)
        for variable, first in first_lane.items()
    }


def _signed(literal: int, truth: Mapping[int, int], everywhere: int) -> int:
    return truth[literal] if literal > 0 else truth[-literal] ^ everywhere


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
