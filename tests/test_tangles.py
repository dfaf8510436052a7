"""Pruning and the direct search for each fact's cheapest cause, against the brute force."""

import warnings

import numpy as np
import pytest
from brute_force import gate_story, seeds, story
from builders import found, from_equations
from hypothesis import given
from hypothesis import strategies as st

from pgmpy_actual import ActualCauseInference, StructuralModel, examples
from pgmpy_actual.search.exact import decompose

stories = st.one_of(seeds.map(story), seeds.map(gate_story))


def without_shortcuts(question, told, prunings=2, **options):
    """Small models would otherwise just have their causes listed."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        patch.setattr(decompose, "_FEW_CANDIDATES", 0)
        patch.setattr(decompose, "_TERMS_WORTH_SPLITTING", 0)
        patch.setattr(decompose, "_CAUSES_BEFORE_SIMPLIFYING", len(told.model.edges) % 2)
        patch.setattr(decompose.Decomposition.__init__, "__defaults__", (prunings,))
        ask = getattr(ActualCauseInference(told.model), question)
        return ask(told.outcome, told.actual, variables=told.variables, **told.options, **options)


@given(stories, st.sampled_from(["modified", "but-for"]))
def test_pruning_keeps_the_causes_and_their_contingencies(told, definition):
    result = without_shortcuts("query", told, definition=definition)
    assert {frozenset(cause.cause): len(cause.contingency) for cause in result} == told.causes(definition)
    assert all(told.witnesses(cause.counterfactual | cause.contingency) for cause in result)


@given(stories, st.sampled_from([0, 2]), st.sampled_from([1, 1000]))
def test_responsibility_is_exact_or_within_its_bounds(told, prunings, max_causes):
    table = without_shortcuts("responsibility", told, prunings, max_causes=max_causes).set_index("variable")
    assert table["complete"].all() or max_causes == 1
    expected, upper = told.responsibility(), table.get("upper_bound", table["responsibility"])
    assert all(table["responsibility"][name] <= expected[name] <= upper[name] for name in table.index)
    assert {name for name, degree in expected.items() if degree} <= set(table.index)


@pytest.mark.parametrize("seed", range(12))
def test_a_fault_tree_is_ranked_as_its_full_list_of_causes_says(seed, monkeypatch):
    model, rng = examples.fault_tree(16, seed=seed), np.random.default_rng(seed)
    events = {name: int(rng.random() < 0.6) for name in model if name.startswith("E")}
    monkeypatch.setattr(decompose, "_FEW_CANDIDATES", 0)
    table = ActualCauseInference(model).responsibility("Top", events)
    monkeypatch.setattr(decompose, "_FEW_CANDIDATES", 10**6)
    expected = dict.fromkeys(table["variable"], 0)
    for cause in ActualCauseInference(model).query("Top", events, max_causes=None):
        for name in cause.cause:
            expected[name] = max(expected[name], 1 / (len(cause.cause) + len(cause.contingency)))
    assert dict(zip(table["variable"], table["responsibility"], strict=True)) == expected


def test_a_time_limit_leaves_bounds_for_every_fact():
    model = examples.fault_tree(300)
    events = {name: 1 for name in model if name.startswith("E")}
    with pytest.warns(UserWarning, match="upper_bound"):
        table = ActualCauseInference(model).responsibility("Top", events, time_limit=1e-6)
    assert len(table) == len(model) - 1 and (table["upper_bound"] == 1).all()


def test_a_vote_with_one_leader_falls_apart_without_it():
    equations = {f"V{i}": f"Leader and Own{i}" for i in range(101)}
    infer = from_equations(equations | {"Win": " + ".join(equations) + " > 50"})
    evidence = {f"Own{i}": 1 for i in range(101)} | {"Leader": 1}
    assert sorted(map(len, found(infer.query("Win", evidence, max_causes=3)))) == [1, 51, 51]
    assert set(infer.responsibility("Win", evidence)["responsibility"]) == {1, 1 / 51}


@given(seeds, st.sampled_from(["original", "updated"]))
def test_the_older_definitions_on_gates(seed, definition):
    told = gate_story(seed, size=6)
    result = without_shortcuts("query", told, definition=definition)
    assert {frozenset(cause.cause): len(cause.contingency) for cause in result} == told.causes(definition)


def test_a_size_limit_leaves_true_bounds():
    infer = from_equations({"P": "A or B", "Q": "A or B", "Y": "(P or Q) and (D or E or F)"})
    with pytest.warns(UserWarning, match="max_size"):
        table = infer.responsibility("Y", dict.fromkeys("ABDEF", 1), max_size=1)
    assert table.set_index("variable")["upper_bound"]["A"] == 0.5


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=2, max_size=7), st.integers(1, 30))
def test_a_weighted_vote(voters, bar):
    votes = {f"V{i}": int(aye) for i, (_, aye) in enumerate(voters)}
    infer = from_equations({"Y": " + ".join(f"{w} * V{i}" for i, (w, _) in enumerate(voters)) + f" >= {bar}"})
    table, listed = infer.responsibility("Y", votes), found(infer.query("Y", votes))
    for name, degree in zip(table["variable"], table["responsibility"], strict=True):
        assert degree == max((1 / len(cause) for cause in listed if name in cause), default=0)


def led_vote(seed):
    """Voters who mostly follow shared leaders, some of them against the grain or through an aide."""
    rng, equations = np.random.default_rng(seed), {}
    for i in range(rng.integers(3, 7)):
        leader = f"{'not ' * (rng.random() < 0.1)}L{rng.integers(3)}"
        if rng.random() < 0.2:
            equations[f"Aide{i}"], leader = f"{leader} or L{rng.integers(3)}", f"Aide{i}"
        equations[f"V{i}"] = rng.choice([f"{leader} and O{i}", f"{leader} or O{i}", leader, f"O{i}"])
    terms = [f"{rng.integers(1, 3)} * {name}" for name in equations if name.startswith("V")]
    model = StructuralModel.from_equations(
        {name: str(text) for name, text in equations.items()}
        | {"Win": " + ".join(terms) + f" > {len(terms) // 2}"}
    )
    evidence = {name: int(rng.random() < 0.8) for name in model if not model.pred[name]}
    variables = [name for name in model if name != "Win" and rng.random() < 0.9]
    return ActualCauseInference(model), evidence, variables or None


@pytest.mark.parametrize("max_size", [None, 2])
def test_splitting_on_shared_roots_lists_what_the_solver_does(max_size, monkeypatch):
    splits, split_on = [], decompose.split_on
    monkeypatch.setattr(decompose, "split_on", lambda *given: splits.append(1) or split_on(*given))
    for seed in range(150):
        infer, evidence, variables = led_vote(seed)
        lists, complete = [], []
        for terms in [0, 100]:
            monkeypatch.setattr(decompose, "_TERMS_WORTH_SPLITTING", terms)
            result = infer.query("Win", evidence, variables=variables, max_size=max_size)
            lists.append([(cause.cause, len(cause.contingency)) for cause in result])
            complete.append(result.complete)
        assert lists[0] == lists[1]
        assert complete[0] <= complete[1] and (complete[0] or max_size)
    assert len(splits) > 50


def test_a_vote_of_101_in_which_the_leader_is_a_backup():
    equations = {f"V{i}": f"Leader or Own{i}" for i in range(101)}
    infer = from_equations(equations | {"Win": " + ".join(equations) + " > 50"})
    evidence = {f"Own{i}": 1 for i in range(101)} | {"Leader": 1}
    result = infer.query("Win", evidence, variables=list(evidence), max_causes=3)
    assert [(len(cause.cause), "Leader" in cause.cause) for cause in result] == [(52, True)] * 3
