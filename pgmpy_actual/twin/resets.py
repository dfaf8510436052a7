"""What would have happened had one variable been drawn afresh from its table, for all in one sweep.

The sweep carries the chance that the outcome stays. When it reaches a variable, everything further upstream
is as it was. So averaging that chance over the variable's own distribution gives the result.
"""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array
from pgmpy_actual.twin.plan import Plan
from pgmpy_actual.twin.steps import Decide


class Redrawn(NamedTuple):
    """`chances` are entries of a variable's table, and `weights` how likely it is to have met each.

    Their last axis is the state. `expected` is the distribution that its parents would have given it.
    """

    chances: Array
    weights: Array
    expected: Array
    stays: float


def resets_of(plan: Plan, variables: Container[int], clock: Clock) -> dict[int, Redrawn]:
    twin, actual, found = plan.twin, plan.actual_weights(), {}

    def visit(level: int, step: Decide, aligned: Array) -> Array:
        variable, layout = step.variable, step.layout
        if variable in variables:
            size, cells = twin.system.domains[variable].size, twin.cells(variable, layout.scope)
            rows = np.broadcast_to(cells.then, layout.scope_shape).reshape(layout.n_shared, layout.n_added)
            chances = twin.table(variable).reshape(-1, size)[rows]
            seen = np.broadcast_to(cells.seen, (*layout.scope_shape, size)).reshape(chances.shape)
            reached = chances[..., twin.codes(variable)].transpose(0, 2, 1) @ actual[level]
            stays = np.einsum("skr,skrc->c", reached, aligned).item()
            by_cell = actual[level].sum(axis=2, keepdims=True)
            found[variable] = Redrawn(chances, by_cell * seen, (by_cell * chances).sum(axis=(0, 1)), stays)
        return step.apply(aligned)

    for _ in plan.sweep(np.zeros((1, 1)), visit):
        clock.check()
    return found
