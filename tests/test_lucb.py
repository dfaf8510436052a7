"""LUCB's three stopping conditions, and what it does for a beam that is ranked by a heuristic."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pytest
from builders import bayesian_network, bernoulli, causes, found

from pgmpy_actual import LUCB, ActualCauseInference, BeamSearch
from pgmpy_actual.evaluation import bounds
from pgmpy_actual.oracle.protocols import FIRST

COIN = ([], bernoulli(0.5))
EPSILON = 0.3
RARELY_FAILS = 0.9999  # A chance of 1 would make the model deterministic.


@dataclass(frozen=True, kw_only=True)
class WatchedLUCB(LUCB):
    """Keeps the arms of each step, and the confidence level at which it stopped."""

    steps: list = field(default_factory=list, compare=False)

    def _sample(self, arms, epsilon, level, beam):
        super()._sample(arms, epsilon, level, beam)
        self.steps.append((arms, level))


class FirstStep:
    """A beam's first step, with an arm for each of the chances that the outcome still happens."""

    def __init__(self, chances, beam_size=50, heuristic=None, **options):
        count = len(chances) + 1
        model = bayesian_network({"X": ([], [[1 / count] * count]), "Y": (["X"], bernoulli(*chances, 1.0))})
        search = BeamSearch(beam_size=beam_size, max_steps=1, heuristic=heuristic, refine=False)
        lucb = WatchedLUCB(**options)
        ActualCauseInference(model).query(
            "Y", {"X": count - 1, "Y": 1}, search=search, evaluator=lucb, epsilon=EPSILON, seed=0
        )
        ((arms, level),) = lucb.steps
        order = np.argsort(arms.settings[0] - FIRST)
        self.draws, self.score = arms.draws[order].tolist(), arms.score[order]
        self.low, self.high = bounds.interval(arms.mean[order], arms.draws[order], level)


def test_an_arm_that_cancels_is_pulled_until_its_upper_bound_is_within_the_tolerance():
    strict, loose = (FirstStep([0.22], cause_tolerance=tolerance) for tolerance in (0, 0.2))
    assert strict.high[0] < EPSILON < loose.high[0] < EPSILON + 0.2
    assert loose.draws < strict.draws


def test_an_arm_that_does_not_cancel_is_pulled_until_its_lower_bound_is_within_the_tolerance():
    strict, loose = (FirstStep([0.4], non_cause_tolerance=tolerance) for tolerance in (0, 0.15))
    assert EPSILON - 0.15 < loose.low[0] < EPSILON < strict.low[0]
    assert loose.draws < strict.draws


@pytest.mark.parametrize(("chance", "other"), [(0.05, "non_cause_tolerance"), (0.6, "cause_tolerance")])
def test_a_tolerance_leaves_the_other_side_of_epsilon_alone(chance, other):
    options = {"batch_size": 16, "cause_tolerance": 0, "non_cause_tolerance": 0}
    assert FirstStep([chance], **options | {other: 0.25}).draws == FirstStep([chance], **options).draws


def test_only_the_close_call_is_pulled_again_and_no_further_than_max_samples():
    step = FirstStep([0.0, 0.3, 1.0], batch_size=16, max_samples=100)
    assert step.draws == [16, 100, 16]


@pytest.mark.parametrize("tolerance", [0.02, 0.1])
def test_arms_are_pulled_until_the_beam_overlaps_the_rest_by_less_than_the_tolerance(tolerance):
    # The first batch is large enough for each arm to fail the outcome once, or it would not be ranked.
    step = FirstStep(
        [0.6, 0.7, 0.8, 0.9], beam_size=2, beam_tolerance=tolerance, batch_size=64, max_samples=2**17
    )
    assert step.high[:2].max() - step.low[2:].min() < tolerance


def test_a_wider_beam_tolerance_takes_fewer_draws():
    strict, loose = (
        FirstStep([0.7, 0.8], beam_size=1, beam_tolerance=tolerance, max_samples=2**17)
        for tolerance in (0, 0.25)
    )
    assert sum(loose.draws) < sum(strict.draws)
    assert strict.high[0] < strict.low[1] and loose.high[0] > loose.low[1]


def test_a_tie_at_the_edge_of_the_beam_gets_only_a_share_of_max_samples():
    tied, roomy = (FirstStep([0.8, 0.8], beam_size=size, beam_tolerance=0) for size in (1, 2))
    assert max(roomy.draws) < min(tied.draws) <= max(tied.draws) < LUCB().max_samples / 8


def test_arms_that_never_fail_the_outcome_are_not_ranked():
    assert FirstStep([RARELY_FAILS] * 3, beam_size=1, beam_tolerance=0).draws == [8, 8, 8]


def test_only_a_heuristics_front_runners_are_scored_again():
    options = {"chances": [RARELY_FAILS] * 5, "heuristic": lambda worlds: worlds["X"]}
    assert FirstStep(beam_size=1, **options).draws == [64, 64, 64, 8, 8]
    assert FirstStep(beam_size=5, **options).draws == [8] * 5


def test_bad_luck_in_the_second_scoring_does_not_put_the_front_runners_last():
    luck = itertools.count(step=100)
    step = FirstStep([RARELY_FAILS] * 5, beam_size=1, heuristic=lambda worlds: worlds["X"] + next(luck))
    assert step.score.argsort().tolist() == [0, 1, 2, 3, 4]


def times_found(chance, heuristic=None):
    """In how many of 20 runs a beam of one finds the cause A and B. To keep C instead is to miss it."""
    rows = bernoulli(*itertools.starmap(chance, itertools.product((0, 1), repeat=3)))
    infer = ActualCauseInference(bayesian_network(dict.fromkeys("ABC", COIN) | {"Y": (list("ABC"), rows)}))
    search = BeamSearch(beam_size=1, max_steps=2, heuristic=heuristic, refine=False)
    return sum(
        found(infer.query("Y", dict.fromkeys("ABCY", 1), search=search, evaluator="lucb", seed=seed))
        == causes("A B")
        for seed in range(20)
    )


def test_the_beam_keeps_the_arm_with_the_lower_probability():
    # In a first batch the two mostly tie, and a tie goes to C.
    assert times_found(lambda a, b, c: (0.7 if c else 0.75) * b if not a else 1.0 if c else 0.75) >= 19


def test_the_beam_keeps_the_arm_with_the_better_noisy_score():
    rng = np.random.default_rng(0)

    def heuristic(worlds):
        return worlds["A"] + worlds["B"] + rng.normal(0, 2.5, len(worlds))

    assert times_found(lambda a, b, c: 1.0 if a or b else 0.01, heuristic) >= 19
