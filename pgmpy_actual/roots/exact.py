"""Resets every variable of a discrete network exactly, on its twin network."""

from __future__ import annotations

from collections.abc import Sequence

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.terms import Term
from pgmpy_actual.oracle.protocols import Oracle
from pgmpy_actual.roots.score import Diagnosis, Reset, bits_of
from pgmpy_actual.twin.network import Twin
from pgmpy_actual.twin.plan import Planner
from pgmpy_actual.twin.resets import resets_of


def diagnose_exactly(oracle: Oracle, candidates: Sequence[int], outcome: Term) -> Diagnosis:
    """Or `NotTabular`, or `TooLarge`."""
    twin, everything = Twin(oracle), as_bits(oracle.variables)
    plan = Planner(twin, Goal(outcome, None, {}), everything, oracle.clock).exact_plan(everything)
    resets = resets_of(plan, set(candidates), oracle.clock)
    return Diagnosis(
        resets={
            variable: Reset(
                own.state, own.usual, float((own.weights * bits_of(own.chances)).sum()), 1 - own.stays
            )
            for variable, own in resets.items()
        },
        exact=True,
    )
