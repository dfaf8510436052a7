"""Every search, and every other question, against the brute force."""

import warnings

import numpy as np
import pytest
from brute_force import seeds, story
from builders import found
from hypothesis import given
from hypothesis import strategies as st

from pgmpy_actual import ISI, ActualCauseInference, BeamSearch

UNLIMITED = ["exact", "isi", BeamSearch(beam_size=None)]
NARROW = [BeamSearch(beam_size=1), BeamSearch(beam_size=2, max_steps=2, refine=False), ISI(beam_size=1)]
NARROW += [
    BeamSearch(beam_size=3, early_stop=True),
    ISI(early_stop=True),
    BeamSearch(beam_size=None, max_steps=2),
]
NARROW += [BeamSearch(beam_size=None, early_stop=True), ISI(max_steps=1), BeamSearch(beam_size=10_000)]
holding = st.sampled_from(["modified", "modified", "but-for"])


def ask(told, model=None, **options):
    infer = ActualCauseInference(told.model if model is None else model)
    return infer.query(told.outcome, told.actual, variables=told.variables, seed=0, **told.options, **options)


def assert_witnesses_replay(told, result):
    for cause in result:
        do = cause.counterfactual | cause.contingency
        assert (cause.cause | cause.contingency).items() <= told.actual.items()
        assert all(cause.counterfactual[name] != state for name, state in cause.cause.items())
        assert told.witnesses(do)
        assert not any(
            told.witnesses({name: do[name] for name in do if name != held}) for held in cause.contingency
        )


@pytest.mark.parametrize("search", UNLIMITED, ids=str)
@given(seed=seeds, definition=holding)
def test_unlimited_searches_find_exactly_the_causes(search, seed, definition):
    told = story(seed)
    result = ask(told, search=search, definition=definition)
    assert found(result) == set(told.causes(definition))
    assert result.complete and result.stopped_by is None and all(cause.minimal for cause in result)
    assert [len(cause.cause) for cause in result] == sorted(len(cause.cause) for cause in result)
    assert_witnesses_replay(told, result)


@given(seeds)
def test_the_exact_search_gives_smallest_contingencies(seed):
    told = story(seed, size=8)
    assert {frozenset(cause.cause): len(cause.contingency) for cause in ask(told)} == told.causes()


@given(seeds, st.sampled_from(NARROW), holding)
def test_limited_searches_claim_only_what_is_true(seed, search, definition):
    told = story(seed)
    result, expected = ask(told, search=search, definition=definition), set(told.causes(definition))
    assert found(result) <= expected
    assert result.complete == (result.stopped_by is None)
    assert not result.complete or found(result) == expected
    assert_witnesses_replay(told, result)


@given(seeds, st.sampled_from([*UNLIMITED, "beam"]), st.integers(1, 2))
def test_max_size_keeps_every_small_cause(seed, search, size):
    told = story(seed)
    result, expected = ask(told, search=search, max_size=size), set(told.causes())
    small = {cause for cause in expected if len(cause) <= size}
    assert found(result) == small or (search == "beam" and found(result) <= small)
    assert not result.complete or found(result) == expected


@given(seeds, st.sampled_from(UNLIMITED), st.integers(1, 3))
def test_max_causes_is_reported_only_when_it_cut_the_list(seed, search, count):
    told = story(seed)
    result, expected = ask(told, search=search, max_causes=count), set(told.causes())
    assert found(result) <= expected
    assert result.stopped_by == ("max_causes" if len(expected) > count else None)
    if search != "isi":
        assert [len(cause.cause) for cause in result] == sorted(map(len, expected))[:count]


@given(seeds, st.booleans(), st.sampled_from(["auto", BeamSearch(beam_size=None), "isi"]))
def test_black_boxes_with_and_without_a_graph(seed, with_graph, search):
    told = story(seed, size=6)
    told.variables = told.variables or told.candidates() or told.about
    result = ask(told, told.black_box(with_graph or search == "isi"), search=search)
    assert result.complete and found(result) == set(told.causes())
    assert_witnesses_replay(told, result)


@given(seeds, st.sampled_from(NARROW))
def test_a_black_box_cause_is_called_minimal_only_if_it_is(seed, search):
    told = story(seed)
    result = ask(told, told.black_box(with_graph=True), search=search)
    assert {frozenset(cause.cause) for cause in result if cause.minimal} <= set(told.causes())
    assert_witnesses_replay(told, result)


@given(seeds)
def test_isi_is_right_given_supersets_of_the_parents(seed):
    told, rng = story(seed, variants=False), np.random.default_rng(seed)
    expected, names = set(told.causes()), list(told.states)
    for position, name in enumerate(names):
        told.parents[name] = [
            *told.parents[name],
            *(other for other in names[:position] if rng.random() < 0.4),
        ]
    assert found(ask(told, told.black_box(with_graph=True), search="isi")) == expected


@given(seeds, st.sampled_from(["original", "updated"]))
def test_the_older_definitions(seed, definition):
    told = story(seed, size=6)
    result = ask(told, definition=definition)
    assert result.complete
    assert {frozenset(cause.cause): len(cause.contingency) for cause in result} == told.causes(definition)
    for cause in result:
        assert told.witnesses(cause.counterfactual | cause.contingency)
        assert told.suffices(cause.cause, cause.contingency, definition)


@given(
    seeds,
    st.sampled_from(["modified", "but-for", "original", "updated"]),
    st.sampled_from(UNLIMITED),
    st.data(),
)
def test_is_cause_reports_each_condition(seed, definition, search, data):
    told = story(seed, size=6)
    told.variables = data.draw(
        st.lists(st.sampled_from(list(told.states)), min_size=1, max_size=3, unique=True)
    )
    cause = {name: told.actual[name] for name in told.variables}
    search = search if definition in ("modified", "but-for") else "auto"
    infer = ActualCauseInference(told.model)
    verdict = infer.is_cause(
        cause, told.outcome, told.actual, definition=definition, search=search, **told.options
    )
    smaller = {part for part in told.causes(definition) if len(part) < len(cause)}
    ac2 = told.smallest_contingency(told.variables, definition) is not None
    assert (verdict.ac1, verdict.ac2, verdict.ac3) == (True, ac2, not smaller)
    assert bool(verdict) == (ac2 and not smaller) == (verdict.reason is None)
    if ac2:
        assert verdict.witness.cause == cause
        assert told.witnesses(verdict.witness.counterfactual | verdict.witness.contingency)
    if smaller:
        assert frozenset(verdict.smaller_cause.cause) in smaller


@given(seeds, st.sampled_from(["exact", BeamSearch(beam_size=None), "isi", "beam"]))
def test_the_degree_of_responsibility(seed, search):
    told = story(seed, size=8)
    infer = ActualCauseInference(told.model)
    with warnings.catch_warnings(record=True) as cut_short:
        warnings.simplefilter("always")
        table = infer.responsibility(
            told.outcome, told.actual, variables=told.variables, search=search, **told.options
        )
    degrees = {row.variable: row.responsibility for row in table.itertuples() if row.probability}
    expected = {name: degree for name, degree in told.responsibility().items() if degree}
    assert table["responsibility"].is_monotonic_decreasing
    if cut_short:
        assert search in ("isi", "beam") and not table["complete"].any()
        assert all(degree <= expected[name] for name, degree in degrees.items())
    else:
        assert degrees == pytest.approx(expected)
