"""`root_causes`: a ranked table of the places where the trouble may have entered."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import Codes, object_array, plain
from pgmpy_actual.core.limits import Limit, LimitReached, name_of
from pgmpy_actual.core.terms import conjuncts
from pgmpy_actual.display.progress import Progress
from pgmpy_actual.errors import (
    EvidenceError,
    ModelError,
    OptionError,
    OutcomeError,
    check_samples,
    listing,
    warn,
)
from pgmpy_actual.oracle.network import Network
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.questions.inputs.conditions import Condition, of_states, read_condition
from pgmpy_actual.questions.inputs.evidence import (
    evidence_cells,
    is_missing,
    read_cells,
    variables_named,
)
from pgmpy_actual.questions.inputs.options import needs_one_world
from pgmpy_actual.questions.inputs.values import meanings
from pgmpy_actual.results.root_causes import Graph, RootCauseTable
from pgmpy_actual.roots.incident import Incident, Row
from pgmpy_actual.roots.normal import Symptom, is_graded, normals

# An outcome within this many deviations of normal is hardly an incident.
_ORDINARY = 2.0
_FEW_DRAWS = 3
_ARRAYS_PER_VARIABLE = 32


def answer(
    system: System,
    outcome: Any,
    evidence: Any,
    variables: Any,
    n_samples: int | None,
    rng: np.random.Generator,
    progress: Progress,
) -> RootCauseTable:
    if not isinstance(system, Network) or system.inputs:
        raise ModelError(
            "root_causes needs to know what is usual for each variable, and this model has no distributions. "
            "Use query(...).ranked() or responsibility() with defaults=, or fit a MixedBayesianNetwork."
        )
    if system.noise == "resample":
        raise OptionError(
            "root_causes keeps the noise of all other variables, and noise='resample' keeps none. "
            "Use 'gumbel', 'ordinal' or 'independent'."
        )
    cells = evidence_cells(system, evidence)
    system = _with_new_labels(system, cells).forgiving()
    symptom, text, rows = _read_symptom(system, outcome, [read_cells(system, own) for own in cells])
    relevant = system.ancestors(symptom.variables)
    if n_samples is not None:
        check_samples(n_samples, _ARRAYS_PER_VARIABLE * len(relevant))
    if system.leaves_open(relevant):
        raise needs_one_world("root_causes")
    incident = Incident(system, symptom, _candidates(system, relevant, variables), rng, progress.clock)
    progress.follow("Looking for root causes", "rows", lambda: len(incident.diagnoses), len(rows))
    progress.clock.enforce()
    try:
        incident.diagnose(rows, n_samples)
    except LimitReached as stop:
        warn(
            f"time_limit was reached in row {len(incident.diagnoses):,} of {len(rows):,}, "
            "so the ranking may be off."
        )
        return _table(incident, text, stop.limit)
    except KeyboardInterrupt as interrupt:
        if incident.diagnoses:
            interrupt.partial_result = _table(incident, text, Limit.INTERRUPT)  # type: ignore[attr-defined]
        raise
    if incident.fewest_draws < _FEW_DRAWS:
        warn(
            "The evidence is so unusual that hardly any draws of the unobserved variables fit it, so the "
            "blame may be put too far downstream. Observe more variables."
        )
    return _table(incident, text, None)


def _with_new_labels(system: Network, cells: Sequence[Sequence[tuple[int, Any]]]) -> Network:
    """A label that the data never showed is a clue, but it may also be a slip of the pen."""
    new: dict[Hashable, dict[Any, None]] = {}
    for variable, value in (cell for row in cells for cell in row) if system.admits_new_states else ():
        domain = system.domains[variable]
        with suppress(TypeError):  # What cannot be a state is refused when it is read.
            if not domain.continuous and not meanings(domain, value) and not is_missing(domain, value):
                new.setdefault(domain.name, {})[plain(value)] = None
    if not new:
        return system
    facts = ", ".join(f"{name} = {listing(labels)}" for name, labels in new.items())
    warn(f"The data never showed {facts}. That is taken as a very unusual state; check its spelling.")
    return system.with_states({name: list(labels) for name, labels in new.items()})


def _read_symptom(system: Network, outcome: Any, cases: Sequence[Codes]) -> tuple[Symptom, str, list[Row]]:
    """The symptom, its wording, and the rows that show it."""
    condition = read_condition(system, outcome, "outcome", allow_continuous=True)
    if condition.term is None:
        (variable,) = condition.variables
        domain, normal = system.domains[variable], normals(system, system.ancestors([variable]))[variable]
        values = [case[variable] for case in cases if variable in case]
        if not values:
            raise EvidenceError(
                f"The evidence does not give {domain.name!r}. Add it, so that there is something to explain."
            )
        if domain.continuous:
            direction = 1.0 if np.mean(values) >= normal.centre else -1.0
            symptom = Symptom([variable], None, True, normal.centre, direction)
            return symptom, str(domain.name), [Row(case) for case in cases if variable in case]
        # If the rows differ, the incident is the least usual of their states.
        condition = of_states(system, {variable: max(values, key=normal.anomaly)})
    assert condition.term is not None
    symptom = Symptom(condition.variables, condition.term, is_graded(condition.term, system.continuous))
    return symptom, condition.text, _rows_showing(system, condition, cases)


def _rows_showing(system: Network, outcome: Condition, cases: Sequence[Codes]) -> list[Row]:
    assert outcome.term is not None
    rows = []
    for case in cases:
        if all(variable in case for variable in outcome.variables):
            if outcome.term.scalar([case.get(variable) for variable in range(len(system.domains))]):
                rows.append(Row(case))
        elif outcome.states is None:
            rows.append(Row(case, conjuncts(outcome.term)))
        elif all(case.get(variable, code) == code for variable, code in outcome.states.items()):
            rows.append(Row({**case, **outcome.states}))
    if not rows:
        facts = ", ".join(system.domains[v].fact(cases[0][v]) for v in outcome.variables if v in cases[0])
        where = "in this case" if len(cases) == 1 else "in any row. In the first,"
        raise OutcomeError(
            f"The outcome {outcome.text} did not happen {where} {facts}. Ask about what did happen."
        )
    return rows


def _candidates(system: Network, relevant: Sequence[int], variables: Any) -> Sequence[int]:
    if variables is None:
        return relevant
    candidates = sorted(set(variables_named(system, variables, "variables")).intersection(relevant))
    if not candidates:
        names = listing(system.domains[variable].name for variable in relevant)
        raise EvidenceError(f"None of variables can influence the outcome. Those that can are {names}.")
    return candidates


def _table(incident: Incident, outcome: str, limit: Limit | None) -> RootCauseTable:
    domains, symptom, ranking = incident.system.domains, incident.symptom, incident.ranking()
    paths = incident.paths()

    def objects(values: Any) -> pd.Series:
        return pd.Series(object_array(values), dtype=object)

    columns = {
        "variable": objects(domains[own.variable].name for own in ranking),
        "state": objects(domains[own.variable].state(own.state) for own in ranking),
        "usual": objects(domains[own.variable].state(own.usual) for own in ranking),
        "surprise": pd.Series([own.surprise for own in ranking]),
        "necessity": pd.Series([own.necessity for own in ranking]),
        "score": pd.Series([own.score for own in ranking]),
        "path": objects(paths[own.variable] for own in ranking),
    }
    bare = symptom.condition is None
    attrs = {
        "outcome": outcome,
        "graded": symptom.graded,
        "normal": symptom.centre if bare else None,
        "ordinary": bare and incident.gap < _ORDINARY * incident.normal[symptom.variables[0]].scale,
        "noise": None if incident.system.continuous.issuperset(incident.relevant) else incident.system.noise,
        "exact": all(diagnosis.exact for diagnosis in incident.diagnoses),
        "restricted": len(incident.candidates) < len(incident.relevant),
        "n_rows": len(incident.diagnoses),
        "stopped_by": name_of(limit),
        "unobserved": tuple(domains[variable].name for variable in sorted(incident.unobserved)),
        "graph": Graph(
            (domains[v].name, tuple(domains[p].name for p in incident.system.parents[v]))
            for v in incident.relevant
        ),
    }
    return RootCauseTable._of(columns, attrs)
