"""Wherever a budget, a memory cap, the clock or Ctrl-C cuts a search, all that its result claims is true."""

import itertools
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from brute_force import story
from brute_force_random import tale
from builders import found
from hypothesis import given, settings
from hypothesis import strategies as st

from pgmpy_actual import ActualCauseInference, OptionError, examples
from pgmpy_actual.core import clock
from pgmpy_actual.search import dispatch
from pgmpy_actual.search.branch_and_bound import listing
from pgmpy_actual.search.branch_and_bound import search as branch_and_bound
from pgmpy_actual.search.branch_and_bound.listing import witnesses_of
from pgmpy_actual.trust import vetting
from pgmpy_actual.twin import tensors

pytestmark = pytest.mark.filterwarnings("ignore:This answer relies on a uniform column")
seeds = st.integers(0, 10**6)
# Each cut is tried at every one of these points, from the start of a search to its end.
CUTS = {
    "clock": (1, 2, 3, 5, 8, 13, 21, 34, 55, 89),
    "interrupt": (2, 3, 5, 8, 13, 21, 34, 55, 89),
    "budget": (3e3, 1e4, 3e4, 1e5, 3e5),
    "memory": (1, 4, 8, 16, 32, 64),
    "memory, late": (0, 1, 2),
    "max_causes": (1, 2, 3),
    "max_size": (1, 2),
}


@contextmanager
def cut(kind, point):
    """Gives the options of a query that is cut there. The clock moves on by a second at each look."""
    looks = itertools.count()

    def now():
        look = next(looks)
        if kind == "interrupt" and look == point:
            raise KeyboardInterrupt
        return float(look)

    def cramped(*arguments, **options):
        if next(looks) >= point:
            raise tensors.TooLarge
        return witnesses_of(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        if kind == "memory, late":
            patch.setattr(listing, "witnesses_of", cramped)
        patch.setattr(dispatch, "_FALLBACK_CELLS", 1e5)
        if kind in ("clock", "interrupt"):
            patch.setattr(clock, "perf_counter", now)
        if kind == "budget":
            patch.setattr(branch_and_bound, "default_budget", lambda problem: point)
        if kind == "memory":
            patch.setattr(tensors, "MAX_CELLS", point)
        yield {"clock": {"time_limit": point}, "max_causes": {kind: point}, "max_size": {kind: point}}.get(
            kind, {}
        )


def results(inference, kind, *question, **options):
    for point in CUTS[kind]:
        infer = inference()
        with cut(kind, point) as limits:
            try:
                result = infer.query(*question, seed=0, show_progress=False, **options, **limits)
            except KeyboardInterrupt:
                result = infer.partial_result
            except OptionError:
                assert "memory" in kind and options["search"] == "exact"
                continue
        if result is not None:
            yield result


def check(result, causes, cancels):
    listed = found(result)
    assert all(cancels(cause) for cause in result)
    assert {frozenset(cause.cause) for cause in result if cause.minimal} <= causes
    if result.complete:
        assert listed == causes and result.stopped_by is None
    else:
        assert {cause for cause in causes if len(cause) <= result.stats["complete_up_to"]} <= listed


@settings(max_examples=120)
@given(
    seeds,
    st.sampled_from(["clock", "interrupt", "max_causes", "max_size"]),
    st.sampled_from(["auto", "isi", "beam"]),
)
def test_on_equations(seed, kind, search):
    told = story(seed)
    options, causes = told.options | {"variables": told.variables, "search": search}, set(told.causes())
    for result in results(
        lambda: ActualCauseInference(told.model), kind, told.outcome, told.actual, **options
    ):
        check(result, causes, lambda cause: told.witnesses(cause.counterfactual | cause.contingency))


def as_do(cause):
    return cause.counterfactual | dict.fromkeys(cause.contingency)


@pytest.mark.parametrize("kind", CUTS)
@settings(max_examples=40)
@given(seeds, st.sampled_from(["exact", "auto"]))
def test_on_networks(kind, seed, search):
    told = tale(seed)
    model, options = told.model, told.options | {"variables": told.variables, "search": search}
    for result in results(
        lambda: ActualCauseInference(model, noise=told.noise), kind, told.outcome, told.evidence, **options
    ):
        check(result, told.causes(), lambda cause: told.p_miss(as_do(cause)) < told.epsilon)


@settings(max_examples=40)
@given(seeds, st.sampled_from(["clock", "interrupt"]))
def test_with_data_only_vetted_witnesses_are_listed(seed, kind):
    told = tale(seed, variants=False, hide=0)
    model = told.model
    data = ActualCauseInference(model).simulate(
        {}, n_samples=int(np.random.default_rng(seed).choice([15, 300])), seed=0
    )
    whole = ActualCauseInference(model, data=data).query(told.outcome, told.evidence, seed=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(vetting, "_CAUSES_AT_ONCE", 1)
        for result in results(
            lambda: ActualCauseInference(model, data=data), kind, told.outcome, told.evidence
        ):
            assert found(result) <= found(whole) and all(cause.interval[1] < 0.3 for cause in result)
            assert not result.complete or found(result) == found(whole)


def test_an_exact_search_that_runs_out_of_room_keeps_its_causes_and_claims_no_more():
    infer, context = ActualCauseInference(examples.noisy_smk(3)), examples.smk_context(3, seed=2)
    whole, results = infer.query({"SMK": 1}, context, search="exact"), []
    for point in range(3):
        with cut("memory, late", point), suppress(OptionError):
            results.append(infer.query({"SMK": 1}, context, search="exact"))
    partial = [result for result in results if len(result) < len(whole)]
    assert partial and all(own.stopped_by == "budget" and found(own) < found(whole) for own in partial)
