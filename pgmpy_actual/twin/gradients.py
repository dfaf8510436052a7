"""How much each entry of each response matters to the chance of missing the goal."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array
from pgmpy_actual.twin.plan import Plan
from pgmpy_actual.twin.steps import Average, Decide, Impose, Step, expectation
from pgmpy_actual.twin.sweeps import Intervention, by_variable


def gradients(
    plan: Plan, interventions: Sequence[Intervention], response_of: Callable[[Decide], Array], clock: Clock
) -> tuple[Array, dict[Step, Array]]:
    """Each intervention's chance, and its derivative by each step's matrices, with a column for each.

    The sweep backwards gives the chance of a miss from each cell of each frontier. A second sweep, forwards,
    gives the chance of reaching that cell. The derivative is their product.
    """
    forced = by_variable(interventions)
    kept: dict[Step, Array] = {}

    def visit(level: int, step: Decide, aligned: Array) -> Array:
        result = expectation(response_of(step), aligned) if step.responds else aligned[:, :1]
        return step.force(result, aligned, forced.get(step.variable, ()))

    table = np.zeros((1, len(interventions)))
    for step, left in plan.sweep(table, visit):
        clock.check()
        kept[step], table = table, left
    reach = np.ones(table.shape)
    found: dict[Step, Array] = {}
    for step in plan.steps[:0:-1]:
        layout, aligned = step.layout, step.align(kept[step])
        after = reach.reshape(layout.n_shared, layout.n_added, layout.n_rest, -1)
        if isinstance(step, Impose):
            before = (after * (1 - step.misses)).sum(axis=1, keepdims=True)
        elif isinstance(step, Average):
            found[step] = np.einsum("sprn,skrn->spkn", after, aligned)
            before = expectation(step.posterior.transpose(0, 2, 1), after)
        else:
            assert isinstance(step, Decide)
            own = forced.get(step.variable, [])
            if step.responds:
                found[step] = np.einsum("sprn,skrn->spkn", after, aligned)
                found[step][..., [column for column, _ in own]] = 0
                before = expectation(response_of(step).transpose(0, 2, 1), after)
            else:
                before = np.zeros(aligned.shape)
                before[:, :1] = after
            for column, code in own:
                before[..., column] = step.actual_weights(after[..., column]) if code is None else 0
                if code is not None:
                    before[:, step.position(code), :, column] = after[..., column].sum(axis=1)
        reach = step.restore(before)
    return table[0], found
