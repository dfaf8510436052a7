"""Resets every variable of a discrete network exactly, in one sweep of its twin network.

The sweep carries the chance that the outcome stays. When it reaches a variable, everything further upstream
is as it was. So averaging that chance over the variable's own distribution gives the result of resetting it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.terms import Term
from pgmpy_actual.oracle.protocols import Oracle
from pgmpy_actual.roots.score import Diagnosis, Reset, bits_of
from pgmpy_actual.twin.network import Twin
from pgmpy_actual.twin.plan import Planner
from pgmpy_actual.twin.steps import Decide


def diagnose_exactly(oracle: Oracle, candidates: Sequence[int], outcome: Term) -> Diagnosis:
    """Or `NotTabular`, or `TooLarge`."""
    twin, everything = Twin(oracle), as_bits(oracle.variables)
    plan = Planner(twin, Goal(outcome, None, {}), everything, oracle.clock).exact_plan(everything)
    diagnosis, table, wanted = Diagnosis(exact=True), np.zeros((1, 1)), set(candidates)
    for step, weights in zip(plan.steps, plan.actual_weights(), strict=True):
        oracle.clock.check()
        aligned = step.align(table)
        if isinstance(step, Decide) and step.variable in wanted:
            diagnosis.resets[step.variable] = _reset(step, weights, aligned)
        table = step.flatten(step.apply(aligned))
    return diagnosis


def _reset(step: Decide, weights: Array, aligned: Array) -> Reset:
    """`weights` is the actual distribution of the step's result, over its three groups of axes."""
    twin, variable, layout = step.twin, step.variable, step.layout
    size = twin.system.domains[variable].size
    cells = twin.cells(variable, layout.scope)
    rows = np.broadcast_to(cells.then, layout.scope_shape).reshape(layout.n_shared, layout.n_added)
    chances = twin.table(variable).reshape(-1, size)[rows]
    seen = np.broadcast_to(cells.seen, (*layout.scope_shape, size)).reshape(chances.shape)
    reached = chances[..., twin.codes(variable)].transpose(0, 2, 1) @ weights
    stays = np.einsum("skr,skrc->c", reached, aligned).item()
    by_cell = weights.sum(axis=2, keepdims=True)
    state, usual = (int((by_cell * own).sum(axis=(0, 1)).argmax()) for own in (seen, chances))
    return Reset(state, usual, float((by_cell * seen * bits_of(chances)).sum()), 1 - stays)
