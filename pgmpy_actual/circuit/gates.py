"""Deterministic equations as a shared Boolean circuit, built on demand for the exact search.

A *literal* is a node's number, negated for "not". The leaves are atoms, "this variable is in one of
these states", so the circuit stops at every variable and an intervention can cut in there. Sets of
states are bit masks. Wide gates and counts stay single nodes; they never become tables.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pgmpy_actual.core.domain import Array, Code, Domain
from pgmpy_actual.core.limits import Inapplicable

TRUE, FALSE = 1, -1
_NODE_LOCK = threading.Lock()


class NotEncodable(Inapplicable):
    """The model cannot be written as a Boolean circuit. The argument says why."""


class Atom(NamedTuple):
    """True when a variable is in one of some states, given as a bit mask."""

    variable: int
    states: int


class Gate(NamedTuple):
    """True when the weights of the true parts reach the threshold; without weights, when all are true."""

    parts: tuple[int, ...]
    weights: tuple[int, ...] | None = None
    threshold: int = 0


class Circuit:
    """Numbered atoms and gates. Building the same node twice gives the same literal."""

    def __init__(self, domains: Sequence[Domain], parents: Sequence[Sequence[int]]) -> None:
        self.domains = domains
        self.nodes: list[Atom | Gate] = [Gate(()), Gate(())]
        self.cones = [0, 0]  # per node, the variables that can influence it, as a bit mask
        self.equations: dict[tuple[object, int], int] = {}  # by mechanism and states
        self._numbers: dict[Atom | Gate, int] = {}
        self._ancestors: list[int] = []
        for variable, own in enumerate(parents):
            cone = 1 << variable
            for parent in own:
                cone |= self._ancestors[parent]
            self._ancestors.append(cone)

    def _node(self, node: Atom | Gate) -> int:
        number = self._numbers.get(node)
        if number is None:
            cone = 0
            if isinstance(node, Atom):
                cone = self._ancestors[node.variable]
            else:
                for part in node.parts:
                    cone |= self.cones[abs(part)]
            with _NODE_LOCK:
                self.nodes.append(node)
                self.cones.append(cone)
                number = self._numbers.setdefault(node, len(self.nodes) - 1)
        return number

    def every_state(self, variable: int) -> int:
        return (1 << self.domains[variable].size) - 1

    def atom(self, variable: int, states: int) -> int:
        if states & 1:
            return -self.atom(variable, states ^ self.every_state(variable))
        return self._node(Atom(variable, states)) if states else FALSE

    def all_of(self, literals: Iterable[int]) -> int:
        parts = dict.fromkeys(literals)
        parts.pop(TRUE, None)
        if FALSE in parts:
            return FALSE
        return self._node(Gate(tuple(parts))) if len(parts) > 1 else next(iter(parts), TRUE)

    def any_of(self, literals: Iterable[int]) -> int:
        return -self.all_of([-literal for literal in literals])

    def select(self, branches: Sequence[tuple[int, int]]) -> int:
        """The literal of whichever branch applies, given guards of which exactly one is true."""
        if len(branches) == 2 and TRUE in (branches[0][1], branches[1][1]):
            (guard, _), (_, other) = branches if branches[0][1] == TRUE else reversed(branches)
            return self.any_of([guard, other])
        return self.any_of([self.all_of(branch) for branch in branches])

    def at_least(self, threshold: int, weights: dict[int, int]) -> int:
        total, lightest = sum(weights.values()), min(weights.values(), default=0)
        if threshold <= 0 or threshold > total:
            return TRUE if threshold <= 0 else FALSE
        if lightest >= threshold:
            return self.any_of(weights)
        if total - lightest < threshold:
            return self.all_of(weights)
        return self._node(Gate(tuple(weights), tuple(weights.values()), threshold))

    def table(self, parents: Sequence[int], accepted: Array) -> int:
        """A decision diagram for a Boolean array with an axis for each parent."""
        built: dict[bytes, int] = {}

        def build(level: int, cells: bytes) -> int:
            if 1 not in cells or 0 not in cells:
                return TRUE if cells[0] else FALSE
            if cells not in built:
                width = len(cells) // self.domains[parents[level]].size
                states: dict[int, int] = {}
                for state, start in enumerate(range(0, len(cells), width)):
                    rest = build(level + 1, cells[start : start + width])
                    states[rest] = states.get(rest, 0) | 1 << state
                built[cells] = self.select(
                    [(self.atom(parents[level], s), rest) for rest, s in states.items()]
                )
            return built[cells]

        return build(0, accepted.tobytes())

    def holds(self, literal: int, world: Sequence[Code]) -> bool:
        """The literal's truth when every variable has its value in `world`."""
        node = self.nodes[abs(literal)]
        if isinstance(node, Atom):
            return bool(node.states >> world[node.variable] & 1) == (literal > 0)
        truth: dict[int, bool] = {}
        stack = [abs(literal)]
        while stack:
            node = self.nodes[stack[-1]]
            if isinstance(node, Atom):
                truth[stack.pop()] = bool(node.states >> world[node.variable] & 1)
            elif missing := [abs(part) for part in node.parts if abs(part) not in truth]:
                stack += missing
            else:
                values = [truth[abs(part)] == (part > 0) for part in node.parts]
                if node.weights is None:
                    truth[stack.pop()] = all(values)
                else:
                    weight = sum(w for w, value in zip(node.weights, values, strict=True) if value)
                    truth[stack.pop()] = weight >= node.threshold
        return truth[abs(literal)] == (literal > 0)
