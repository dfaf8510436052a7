"""The causes of a long count whose terms share a few roots, such as voters who follow their leaders.

A solver cannot count, but once each shared root is either left alone or changed, the terms are independent.
That needs a *monotone* circuit, in which every move of every variable helps. No hold is of any use there, and
the world in which a root is changed can stand in for the actual one.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import itemgetter

from pgmpy_actual.circuit.gates import Gate
from pgmpy_actual.circuit.pruning import best_states
from pgmpy_actual.core.bitsets import members
from pgmpy_actual.search.exact.correction_sets import ExactTask, ListedCause

_MOST_SHARED = 6  # Each doubles the work.


def shared_root(task: ExactTask, literal: int) -> int | None:
    """A root to split a pruned count on, if it is of this kind."""
    logic, circuit = task.logic, task.logic.circuit
    gate, seen, shared = circuit.nodes[abs(literal)], 0, 0
    for part in gate.parts if isinstance(gate, Gate) else ():
        shared |= seen & circuit.cones[abs(part)]
        seen |= circuit.cones[abs(part)]
    roots = members(shared)
    if not 0 < len(roots) <= _MOST_SHARED or any(logic.mechanisms[root].parents for root in roots):
        return None
    best = best_states(logic, literal, task.clock)
    monotone = all(state is not None and state != task.known[v] for v, state in best.items())
    return roots[0] if monotone and roots[0] in task.candidates else None


def split_on(
    root: int, task: ExactTask, literal: int, list_causes: Callable[[ExactTask, int], Iterable[ListedCause]]
) -> Iterator[ListedCause]:
    """The causes without the root, and those with it, smallest first."""
    logic, circuit = task.logic, task.logic.circuit
    changed = list(task.known)
    changed[root] = 1 - changed[root]
    for variable in members(circuit.cones[abs(literal)]):
        if logic.mechanisms[variable].parents:
            changed[variable] = int(circuit.holds(logic.equation(variable, 1 << 1), changed))
    unmoved = {variable for variable in task.candidates if changed[variable] == task.known[variable]}
    without = list_causes(replace(task, candidates=task.candidates - {root}, holdable=()), literal)
    rests: Iterable[ListedCause] = [(0, (), ())]
    if not circuit.holds(literal, changed):
        rests = list_causes(replace(task, known=changed, candidates=unmoved, holdable=()), literal)
    with_root = ((size + 1, ((root, changed[root]), *rest), ()) for size, rest, _ in rests)
    listed = set()
    for cause in heapq.merge(without, with_root, key=itemgetter(0)):
        task.clock.check()
        others = frozenset(dict(cause[1])) - {root}
        if others not in listed:  # Otherwise the root is needless.
            listed.add(others)
            yield cause
