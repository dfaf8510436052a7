"""What a plot needs. It costs a run of the oracle, so it is made only when asked for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.results.scene import Scene
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.problem import Problem, Witness

_DRAWS = 256


def scene_of(problem: Problem, causes: Sequence[Witness]) -> Scene:
    oracle, space, outcome = problem.oracle, InterventionSpace(problem), problem.goal.outcome.variables
    oracle.rng = np.random.default_rng(0)  # The query is over, and its generator may be the user's.
    variables, parents = oracle.variables, space.parents
    if parents is None:  # Without a graph, all that is known is that anything may bear on the outcome.
        others = [variable for variable in variables if variable not in outcome]
        variables = [*others, *outcome]
        parents = [list(range(len(others))) if variable in outcome else [] for variable in variables]
    domains = [oracle.system.domains[variable] for variable in variables]
    n_draws = _DRAWS if oracle.random else 1
    batch = space.batch_of(causes)
    worlds = np.empty((len(causes), space.size), float if any(d.continuous for d in domains) else space.dtype)
    step = max(1, space.chunk // n_draws)
    for start in range(0, len(causes), step):
        frame = oracle.run(batch[:, start : start + step], n_draws)
        for node, variable in enumerate(variables):
            draws = frame.column(variable).reshape(-1, n_draws)
            worlds[start : start + step, node] = _typical(draws, domains[node])
    return Scene(
        names=[domain.name for domain in domains],
        states=[None if domain.continuous else domain.states for domain in domains],
        parents=parents,
        actual=[oracle.known[variable] for variable in variables],
        outcome=[node for node, variable in enumerate(variables) if variable in outcome],
        worlds=worlds,
    )


def _typical(draws: Array, domain: Domain) -> Array:
    if draws.shape[1] == 1:
        return draws[:, 0]
    if domain.continuous:
        return np.median(draws, axis=1)
    return np.array([np.bincount(row).argmax() for row in draws])
