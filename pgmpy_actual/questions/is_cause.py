"""`is_cause`: the three conditions for one proposed cause."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Code, is_stated
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.errors import EvidenceError, OutcomeError, listing
from pgmpy_actual.questions.inputs.evidence import read_states, variables_named
from pgmpy_actual.questions.inputs.question import Question
from pgmpy_actual.questions.outputs.progress import Progress
from pgmpy_actual.questions.query import named
from pgmpy_actual.results.cause import ActualCause
from pgmpy_actual.results.verdict import CauseVerdict
from pgmpy_actual.results.wording import facts, supposing
from pgmpy_actual.search.proposed_cause import assess
from pgmpy_actual.search.shared.completeness import stopped_by
from pgmpy_actual.search.shared.problem import Assessment, Problem


def answer(
    question: Question, cause: Any, evidence: Mapping[int, Code], rng: np.random.Generator, progress: Progress
) -> CauseVerdict:
    domains, definition = question.system.domains, question.options.definition
    claimed = read_states(question.system, cause, "cause") if hasattr(cause, "keys") else {}
    variables = sorted(claimed or variables_named(question.system, cause, "cause"))
    try:
        problem, _ = question.pose(evidence, rng, progress.clock, also=variables)
    except OutcomeError as error:
        return CauseVerdict(False, None, None, f"AC1 fails. {error}", definition=definition)
    known = problem.oracle.known
    if wrong := [v for v, code in claimed.items() if known[v] is not None and not is_stated(known[v], code)]:
        actual = {domains[v].name: domains[v].state(known[v]) for v in wrong}
        return CauseVerdict(
            False,
            None,
            None,
            f"AC1 fails. The cause did not happen: in this case {facts(actual)}.",
            definition=definition,
        )
    if unknown := [domains[v].name for v in variables if known[v] is None]:
        raise EvidenceError(
            f"The evidence does not determine {listing(unknown)}, so it is not known whether the cause "
            "happened. Add it to the evidence, or ask responsibility(), which weighs unobserved facts."
        )
    problem.candidates = variables
    progress.follow("Checking the cause", "worlds", lambda: problem.oracle.calls)
    progress.clock.enforce()
    assessment = Assessment()
    try:
        assess(problem, question.options.search, assessment)
    except LimitReached as stop:
        problem.report.limit = stop.limit
    attempt, smaller = (
        None if w is None else ActualCause(*named(w, domains, known))
        for w in (assessment.attempt, assessment.smaller)
    )
    estimated = attempt is not None and (bool(assessment.ac2) or problem.oracle.random)
    return CauseVerdict(
        ac1=True,
        ac2=assessment.ac2,
        ac3=assessment.ac3,
        reason=_reason(problem, assessment, attempt, smaller),
        definition=definition,
        witness=attempt if assessment.ac2 else None,
        smaller_cause=smaller,
        p_outcome=attempt.p_outcome if attempt and estimated else None,
        interval=attempt.interval if attempt and estimated else None,
        noise=question.system.noise if problem.oracle.random else None,
    )


def _reason(
    problem: Problem, assessment: Assessment, attempt: ActualCause | None, smaller: ActualCause | None
) -> str | None:
    reasons, best, limit = [], "", stopped_by(problem) or Limit.BUDGET
    if attempt and problem.oracle.random:
        supposition = supposing(attempt, problem.definition)
        best = f" At best, {supposition} the outcome has probability {attempt.p_outcome:.2f}."
    if assessment.ac2 is False:
        terms = ""
        if problem.goal.instead_of is not None:
            terms += " and bring about instead_of"
        if problem.goal.defaults:
            terms += " and keep the defaults"
        values = (
            "alternatives"
            if any(problem.oracle.system.domains[v].continuous for v in problem.candidates)
            else "other values"
        )
        allowed = (
            ", whatever is held"
            if problem.definition == "modified"
            else f" as the {problem.definition} definition requires"
        )
        reasons.append(f"AC2 fails. No {values} of the cause cancel the outcome{terms}{allowed}.{best}")
    elif assessment.ac2 is None:
        reasons.append(f"AC2 is not settled: no witness was found before the limit {limit.value!r}.{best}")
    if smaller is not None:
        reasons.append(f"AC3 fails. A smaller part is enough: {facts(smaller.cause)}.")
    elif assessment.ac3 is None:
        reasons.append(
            "AC3 is not settled: no smaller part was found to be enough, but not all were ruled out."
        )
    return " ".join(reasons) or None
