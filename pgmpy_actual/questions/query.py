"""`query`: run the search, and put its report in the model's own names and states."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pgmpy_actual.core.domain import Code, Domain
from pgmpy_actual.core.limits import Limit, LimitReached, name_of
from pgmpy_actual.evaluation.lucb import LUCB
from pgmpy_actual.questions.inputs.conditions import Condition
from pgmpy_actual.questions.inputs.question import Question
from pgmpy_actual.questions.outputs.progress import Progress
from pgmpy_actual.questions.outputs.scenes import scene_of
from pgmpy_actual.results.cause import ActualCause, NearMiss
from pgmpy_actual.results.result import ActualCauseResult
from pgmpy_actual.search.shared import completeness
from pgmpy_actual.search.shared.near_misses import show_nearest
from pgmpy_actual.search.shared.problem import Problem, Witness

_Fields = tuple[dict[Any, Any], dict[Any, Any], dict[Any, Any], float, tuple[float, float], bool]


def answer(
    question: Question, evidence: Mapping[int, Code], rng: np.random.Generator, progress: Progress
) -> ActualCauseResult:
    """The result. On Ctrl-C, the exception carries what was found as its `partial_result`."""
    problem, outcome = question.pose(evidence, rng, progress.clock)
    unobserved = question.keep_known_candidates(problem)
    report = problem.report
    progress.follow("Searching for causes", "worlds", lambda: problem.oracle.calls + len(report.causes))
    progress.clock.enforce()
    try:
        question.options.search._run(problem)
        if not report.causes and report.searches == ["exact"] and not report.exact:
            show_nearest(problem)
    except LimitReached as stop:
        report.limit = stop.limit
    except KeyboardInterrupt as interrupt:
        report.limit = Limit.INTERRUPT
        interrupt.partial_result = _result(question, problem, outcome, unobserved)  # type: ignore[attr-defined]
        raise
    return _result(question, problem, outcome, unobserved)


def named(witness: Witness, domains: Sequence[Domain], known: Sequence[Code]) -> _Fields:
    """The fields of an `ActualCause`."""
    cause, counterfactual, contingency = {}, {}, {}
    for variable, code in sorted(witness.changes):
        domain = domains[variable]
        cause[domain.name], counterfactual[domain.name] = domain.state(known[variable]), domain.state(code)
    for variable, code in sorted(witness.held):
        domain = domains[variable]
        contingency[domain.name] = domain.as_it_was if code is None else domain.state(code)
    return cause, counterfactual, contingency, witness.p_outcome, witness.interval, witness.minimal


def statistics(question: Question, problem: Problem) -> dict[str, Any]:
    oracle, report = problem.oracle, problem.report
    samples = oracle.random and (not report.exact or report.fallback is not None)
    evaluators = ["exact"] if report.exact else []
    if samples:
        evaluators.append("lucb" if isinstance(problem.evaluator, LUCB) else "naive")
    return {
        "search": "+".join(dict.fromkeys(report.searches)),
        "evaluator": "+".join(evaluators) if evaluators else None,
        "fallback": report.fallback,
        "complete_up_to": None if completeness.is_complete(problem) else report.complete_up_to,
        "nearest_miss_is_best": report.nearest_is_best,
        "error_rate": problem.evaluator.error_rate if samples else 0.0,
        "posterior": oracle.posterior,
        "effective_sample_size": oracle.effective_size,
        "mostly_chance": report.mostly_chance,
        "candidates": len(problem.candidates),
        "restricted": question.variables is not None,
        "continuous_candidates": sum(oracle.system.domains[v].continuous for v in problem.candidates),
        "interventions": problem.judge.interventions,
        "evaluator_draws": problem.judge.evaluator_draws,
        "oracle_calls": oracle.calls,
        "seconds": oracle.clock.elapsed,
    }


def _result(
    question: Question, problem: Problem, outcome: Condition, unobserved: Sequence[Hashable]
) -> ActualCauseResult:
    report, known, system = problem.report, problem.oracle.known, question.system
    causes = sorted(report.causes, key=lambda witness: (len(witness.changes), sorted(witness.changes)))
    misses = [(witness, "unsettled") for witness in report.unsettled]
    misses += [(witness, "does not cancel") for witness in report.failures]
    return ActualCauseResult(
        [ActualCause(*named(witness, system.domains, known)) for witness in causes],
        near_misses=tuple(
            NearMiss(*named(witness, system.domains, known), status) for witness, status in misses
        ),
        complete=completeness.is_complete(problem),
        stopped_by=name_of(completeness.stopped_by(problem)),
        unobserved=tuple(unobserved),
        outcome=outcome.text,
        instead_of=None if question.contrast is None else question.contrast.text,
        noise=system.noise,
        epsilon=problem.epsilon if problem.oracle.random else None,
        definition=problem.definition,
        stats=statistics(question, problem),
        scene=partial(scene_of, problem, causes),
    )
