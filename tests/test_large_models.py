"""Sizes at which a table, a recursion or a naive encoding would fail."""

import math

import pytest
from builders import found, from_equations

from pgmpy_actual import ActualCauseInference, examples


def sizes(result):
    return [len(cause.cause) for cause in result]


def test_a_chain_of_ten_thousand():
    result = from_equations({f"X{i}": f"X{i - 1}" for i in range(1, 10_000)}).query(
        "X9999", {"X0": 1}, max_causes=None
    )
    assert result.complete and sizes(result) == [1] * 9999


def test_a_deep_chain_of_alternating_gates():
    equations = {f"X{i}": f"X{i - 1} {'and' if i % 2 else 'or'} A{i}" for i in range(1, 2000)}
    evidence = {"X0": 1} | {f"A{i}": 1 for i in range(1, 2000)}
    assert sizes(from_equations(equations).query("X1999", evidence, max_causes=5)) == [1, 1, 2, 2, 2]


def test_an_or_tree_gives_its_catalan_numbers_of_smallest_causes():
    infer = from_equations({f"N{i}": f"N{2 * i} or N{2 * i + 1}" for i in range(1, 4096)})
    result = infer.query("N1", {f"N{i}": 1 for i in range(4096, 8192)})
    assert len(found(result)) == 1000 and result.stopped_by == "max_causes"
    assert [sizes(result).count(n + 1) for n in range(1, 8)] == [
        math.comb(2 * n, n) // (n + 1) for n in range(1, 8)
    ]


def test_five_thousand_names_in_one_expression():
    names = [f"V{i}" for i in range(5000)]
    assert sizes(from_equations({"Y": " or ".join(names)}).query("Y", dict.fromkeys(names, 1))) == [5000]
    votes = {name: int(i < 2501) for i, name in enumerate(names)}
    result = from_equations({"Y": " + ".join(names) + " > 2500"}).query("Y", votes, max_causes=None)
    assert found(result) == {frozenset([name]) for name in names[:2501]}


def test_a_vote_of_101():
    infer, votes = ActualCauseInference(examples.vote(101)), {f"V{i}": 1 for i in range(1, 102)}
    result = infer.query("Win", votes, max_causes=20)
    assert sizes(result) == [51] * 20 and len(found(result)) == 20
    table = infer.responsibility("Win", votes)
    assert list(table["responsibility"]) == pytest.approx([1 / 51] * 101) and table["complete"].all()
    assert infer.is_cause(list(votes)[:51], "Win", votes)
    verdict = infer.is_cause(list(votes)[:52], "Win", votes)
    assert (verdict.ac2, verdict.ac3) == (True, False)


@pytest.mark.parametrize(("voters", "ayes", "count"), [(17, 11, math.comb(11, 3)), (61, 61, 499)])
def test_a_vote_whose_voters_share_a_leader(voters, ayes, count):
    equations = {f"V{i}": f"Leader and Own{i}" for i in range(voters)}
    infer = from_equations(equations | {"Win": " + ".join(equations) + f" > {voters // 2}"})
    evidence = {f"Own{i}": int(i < ayes) for i in range(voters)}
    result = infer.query("Win", evidence | {"Leader": 1}, variables=["Leader", *evidence], max_causes=500)
    assert sizes(result) == [1] + [ayes - voters // 2] * count


@pytest.mark.parametrize(("threshold", "size"), [(3, 298), (299, 2)])
def test_a_long_count_with_a_shared_parent(threshold, size):
    equations = {f"V{i}": f"Leader and Own{i}" for i in range(300)}
    infer = from_equations(equations | {"Win": " + ".join(equations) + f" >= {threshold}"})
    evidence = {f"Own{i}": 1 for i in range(300)} | {"Leader": 1}
    assert infer.is_cause(list(equations)[:size], "Win", evidence)
    assert infer.is_cause(list(equations)[: size - 1], "Win", evidence).ac2 is False


def test_smk_with_300_attackers():
    context = examples.smk_context(300, seed=0)
    infer = ActualCauseInference(examples.smk(300))
    result = infer.query("SMK", context)
    assert result.complete and len(result) == 30 and result[0].minimal
    assert (
        infer.simulate(result[0].counterfactual | result[0].contingency, context, n_samples=1)["SMK"].item()
        == 0
    )


@pytest.mark.parametrize("definition", ["original", "updated"])
def test_the_older_definitions_on_a_large_fault_tree(definition):
    model = examples.fault_tree(50, seed=3)
    infer, events = ActualCauseInference(model), {name: 1 for name in model if name.startswith("E")}
    result = infer.query("Top", events, definition=definition, max_causes=20)
    assert len(model) > 120 and len(result) == 20
    do = result[0].counterfactual | result[0].contingency
    before, after = (infer.simulate(own, events, n_samples=1)["Top"].item() for own in ({}, do))
    assert before != after


def test_an_outcome_that_cannot_fail_has_no_cause():
    infer, seen = from_equations({"Y": "A or not A", "Z": "A and B"}), {"A": 1, "B": 1}
    for outcome in ["Y", "Z or not Z", "True", "1 > 0"]:
        result = infer.query(outcome, seen)
        assert not result and result.complete and "No cause" in result.explain()
        assert infer.is_cause("A", outcome, seen).ac2 is False
        assert not infer.responsibility(outcome, seen)["responsibility"].any()
        assert not infer.sufficient_causes(outcome, seen)
