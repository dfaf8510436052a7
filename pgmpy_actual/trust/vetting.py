"""Holds a search's witnesses against the data, whichever search found them.

A witness is *sound* if its interval stays below epsilon and it relies on no distribution without data. A
cause whose witness is not sound gets the most natural sound one that other states or more holds give. If
every witness's interval reaches epsilon, the cause is only a near miss.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.limits import Limit, LimitReached
from pgmpy_actual.search.branch_and_bound.task import ROUNDING
from pgmpy_actual.search.shared.interventions import InterventionSpace
from pgmpy_actual.search.shared.problem import DEFINITIONS_THAT_HOLD, Problem, Witness
from pgmpy_actual.trust.first_order import FirstOrder
from pgmpy_actual.trust.redrawing import Redrawing
from pgmpy_actual.trust.refits import Refitting
from pgmpy_actual.trust.review import Review
from pgmpy_actual.twin.network import NotTabular, Twin
from pgmpy_actual.twin.plan import Planner
from pgmpy_actual.twin.sweeps import Intervention
from pgmpy_actual.twin.tensors import TooLarge

_CAUSES_AT_ONCE = 64
_REDRAWN_AT_ONCE = 8  # fewer, so that a deadline loses less
_MAX_OTHER_STATES = 32
_MAX_ADDED_HOLDS = 3
# Marks a witness that the search did not evaluate.
_UNKNOWN = (math.nan, math.nan)


def needs_vetting(problem: Problem) -> bool:
    system = problem.oracle.system
    return not (system.doubtful | system.fitted).isdisjoint(problem.relevant)


def not_refitted(problem: Problem) -> list[int]:
    """The relevant variables whose fit the intervals do not allow for."""
    system = problem.oracle.system
    return sorted(
        v for v in system.fitted.intersection(problem.relevant) if not system.mechanisms[v].refitted()
    )


def vet_report(problem: Problem) -> None:
    """Give the report's witnesses their intervals and support, and set aside those on too little data."""
    report, has_data = problem.report, problem.oracle.system.has_data
    if not needs_vetting(problem) or not (report.causes or report.unsettled or report.failures):
        return
    waiting, report.causes = sorted(report.causes, key=lambda cause: len(cause.changes)), []
    try:
        problem.oracle.clock.allow_at_least_a_wrap_up()
        vetting = Vetting(problem, [*waiting, *report.unsettled, *report.failures])
        while waiting:
            count = _REDRAWN_AT_ONCE if vetting.reviewer.first_order is None else _CAUSES_AT_ONCE
            for witness, clear in vetting.vet(waiting[:count]):
                (report.causes if clear else report.thin).append(witness)
            del waiting[:count]
        report.unsettled, report.failures = map(vetting.describe, (report.unsettled, report.failures))
    except LimitReached as stop:
        if has_data and report.limit is not Limit.INTERRUPT:
            report.limit = stop.limit
    finally:
        if has_data:  # What was not held against the data may not pass for a cause.
            report.unsettled += waiting
            sizes = [len(witness.changes) - 1 for witness in (*waiting, *report.thin)]
            report.complete_up_to = min([report.complete_up_to, *sizes])
        else:
            report.causes += waiting


def _intervention(witness: Witness, known: Sequence[Any]) -> Intervention:
    # The original and the updated definitions may set a contingency to other states.
    return dict(witness.changes) | {v: None if code == known[v] else code for v, code in witness.held}


class _Option(NamedTuple):
    """One of a cause's witnesses, or a try at one."""

    witness: Witness
    review: Review


class _Reviewer:
    """Reviews witnesses for one goal: on the twin network if it can, and else by redrawing."""

    def __init__(self, problem: Problem, goal: Goal, changed: int) -> None:
        self.problem = problem
        self.goal = goal
        self.first_order: FirstOrder | None = None
        if problem.oracle.system.noise != "any":
            with suppress(NotTabular, TooLarge):
                planner = problem.planner
                if planner is None or planner.goal is not goal:
                    planner = Planner(Twin(problem.oracle), goal, changed, problem.oracle.clock)
                self.first_order = FirstOrder(planner, problem.epsilon)

    def review(self, witnesses: Sequence[Witness], *, trials: bool = False) -> list[Review]:
        """Mere `trials` may get no interval if they do not even cancel in the fitted model."""
        interventions = [_intervention(witness, self.problem.oracle.known) for witness in witnesses]
        if not interventions:
            return []
        if self.first_order is not None:
            with suppress(TooLarge):
                return self.first_order.review(interventions)
            self.first_order = None
        for witness in witnesses:
            self.problem.oracle.system.allow(witness.changes)
        fitted = not self.problem.oracle.system.fitted.isdisjoint(self.problem.oracle.variables)
        return (Refitting if fitted else Redrawing)(
            InterventionSpace(self.problem), self.goal, self.problem.epsilon if trials else math.inf
        ).review(interventions)


class Vetting:
    """The vetting of one problem's witnesses. All that it will be given must be named at the start."""

    def __init__(self, problem: Problem, witnesses: Sequence[Witness]) -> None:
        self.problem = problem
        self.known = problem.oracle.known
        self.system = problem.oracle.system
        self.has_data = self.system.has_data
        self.bar = problem.epsilon * (1 - ROUNDING)
        interventions = [_intervention(witness, self.known) for witness in witnesses]
        self.changed = as_bits(v for own in interventions for v, code in own.items() if code is not None)

    @cached_property
    def reviewer(self) -> _Reviewer:
        return _Reviewer(self.problem, self.problem.goal, self.changed)

    @cached_property
    def _outcome_reviewer(self) -> _Reviewer:
        return _Reviewer(self.problem, Goal(self.problem.goal.outcome, None, {}), self.changed)

    def vet(self, witnesses: Sequence[Witness]) -> list[tuple[Witness, bool]]:
        """For each cause, its best witness, and whether that clearly cancels the outcome."""
        options = [[option] for option in self._options(witnesses)]
        unsound = [own for own in options if not self._is_sound(own[0])]
        if unsound and self.problem.definition in DEFINITIONS_THAT_HOLD:
            self._add_other_witnesses(unsound)
        best = [own[0] if len(own) == 1 else self._best(own) for own in options]
        reported = self._reported(best)
        return [(witness, self._is_clear(option)) for witness, option in zip(reported, best, strict=True)]

    def describe(self, witnesses: Sequence[Witness]) -> list[Witness]:
        """The same witnesses, with their intervals and support."""
        return self._reported(self._options(witnesses))

    def _options(self, witnesses: Sequence[Witness], *, trials: bool = False) -> list[_Option]:
        return list(map(_Option, witnesses, self.reviewer.review(witnesses, trials=trials)))

    def _is_clear(self, option: _Option) -> bool:
        if self.has_data:
            return option.review.high < self.bar
        return option.witness.interval is not _UNKNOWN or option.review.high < self._safe_bar

    @property
    def _safe_bar(self) -> float:
        """A sampled review must leave a margin before it may stand in for a confirmed witness."""
        exact = self.reviewer.first_order is not None or self.system.noise == "any"
        return self.bar if exact else self.bar / 2

    def _is_sound(self, option: _Option) -> bool:
        return self._is_clear(option) and option.review.support > 0

    def _add_other_witnesses(self, causes: list[list[_Option]]) -> None:
        """Try each cause's other states, and then keep adding the hold that its review suggests."""
        trials = [(own, other) for own in causes for other in self._with_other_states(own[0].witness)]
        latest = [(own, own[0]) for own in causes]
        for round_number in range(_MAX_ADDED_HOLDS + 1):
            if self.problem.definition == "modified" and round_number < _MAX_ADDED_HOLDS:
                for own, (witness, review) in latest:
                    hold = review.better_hold
                    if (
                        hold is None
                        or hold in self.problem.goal.outcome.variables
                        or any(map(self._is_sound, own))
                    ):
                        continue
                    held = (*witness.held, (hold, self.known[hold]))
                    trials.append((own, Witness(witness.changes, held, witness.minimal, 1.0, _UNKNOWN)))
            options = self._options([trial for _, trial in trials], trials=True)
            latest = [(own, option) for (own, _), option in zip(trials, options, strict=True)]
            for own, option in latest:
                own.append(option)
            trials = []

    def _with_other_states(self, witness: Witness) -> list[Witness]:
        choices = [
            [(v, code) for code in self.system.options(v).tolist() if code != self.known[v]]
            for v, _ in witness.changes
        ]
        others = (changes for changes in product(*choices) if changes != witness.changes)
        contingencies = dict.fromkeys([(), witness.held])
        return [
            Witness(changes, held, witness.minimal, 1.0, _UNKNOWN)
            for changes in islice(others, _MAX_OTHER_STATES)
            for held in contingencies
        ]

    def _best(self, options: Sequence[_Option]) -> _Option:
        clear = [option for option in options if self._is_clear(option)]
        if not clear:
            return options[0]
        first_order = self.reviewer.first_order

        def preference(option: _Option) -> tuple[Any, ...]:
            strangeness = () if first_order is None else first_order.twin.strangeness(option.witness.changes)
            return not self._is_sound(option), len(option.witness.held), *strangeness, option.review.high

        return min(clear, key=preference)

    def _reported(self, options: Sequence[_Option]) -> list[Witness]:
        """The witnesses with the outcome's own chance and interval, which differ from a richer goal's."""
        goal, witnesses = self.problem.goal, [option.witness for option in options]
        outcomes = (
            [option.review for option in options] if goal.plain else self._outcome_reviewer.review(witnesses)
        )
        reported = []
        for (witness, review), outcome in zip(options, outcomes, strict=True):
            if witness.interval is _UNKNOWN:
                witness = witness._replace(p_outcome=outcome.chance, interval=(outcome.low, outcome.high))
            elif self.has_data:
                low, high = witness.interval
                witness = witness._replace(interval=(min(low, outcome.low), max(high, outcome.high)))
            if review.weakest is not None and not self.has_data:
                self.problem.report.uniform_tables.add(review.weakest)
            reported.append(
                witness._replace(support=None if review.support == math.inf else round(review.support))
            )
        return reported


def supports_of_facts(problem: Problem, variables: Sequence[int]) -> dict[int, int | None]:
    """For each known fact, the support of the change to it alone that does most to cancel the outcome."""
    system, known = problem.oracle.system, problem.oracle.known
    changes = [
        Witness(((variable, code),), (), False)
        for variable in variables
        if known[variable] is not None
        for code in system.options(variable).tolist()
        if code != known[variable]
    ]
    problem.planner = None
    best: dict[int, Review] = {}
    for change, review in zip(
        changes, Vetting(problem, changes).reviewer.review(changes, trials=True), strict=True
    ):
        (variable,) = change.variables
        if variable not in best or (review.chance, -review.support) < (
            best[variable].chance,
            -best[variable].support,
        ):
            best[variable] = review
    return {v: None if review.support == math.inf else round(review.support) for v, review in best.items()}
