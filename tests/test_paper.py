"""The worked examples of Reyd, Diaconescu and Dessalles, and the knobs of their searches."""

import numpy as np
import pytest
from builders import BOTH_THROW, causes, found, from_equations

from pgmpy_actual import ISI, ActualCauseInference, BeamSearch, OptionError, examples

SEARCHES = [
    "exact",
    "isi",
    BeamSearch(beam_size=200, max_steps=6, heuristic="fewest_ones", refine=False),
    "beam",
]
HEURISTICS = ["fewest_ones", "most_ones", "fewest_changes", "most_changes", "random", "constant"]


@pytest.mark.parametrize(
    "search", [*SEARCHES, BeamSearch(beam_size=3, heuristic="fewest_ones", refine=False)], ids=str
)
def test_rock_throwing(rocks, search):
    result = rocks.query("BS", BOTH_THROW, search=search)
    assert [(c.cause, c.counterfactual, c.contingency) for c in result] == [
        ({"ST": 1}, {"ST": 0}, {"BH": 0}),
        ({"SH": 1}, {"SH": 0}, {"BH": 0}),
    ]


@pytest.mark.parametrize("search", SEARCHES, ids=str)
def test_three_attackers_and_six_causes(search):
    # The second attacker decrypts the key with all four actions, and the third is a backup.
    done = ["FS_2", "FN_2", "FF_2", "FDB_2", "FS_3", "FDB_3", "FN_1", "A_1", "AD_2"]
    context = {name: int(name in done) for name in examples.smk_context(3)}
    result = ActualCauseInference(examples.smk(3)).query("SMK", context, search=search)
    assert found(result) == causes("DK", "DK_2", "GK_2", "GP_2", "FDB_2 FF_2", "FS_2 FN_2")
    assert all(cause.contingency == ({} if "DK" in cause.cause else {"DK_3": 0}) for cause in result)


def test_the_context_sampler():
    contexts = [examples.smk_context(2, seed=seed) for seed in range(30)]
    infer = ActualCauseInference(examples.smk(2))
    assert all(sum(context.values()) == 6 for context in contexts)
    assert all(infer.simulate({}, context, n_samples=1)["SMK"].item() == 1 for context in contexts)
    assert len({tuple(context.values()) for context in contexts}) > 20


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_every_heuristic_reports_only_true_causes(heuristic):
    infer, context = ActualCauseInference(examples.smk(4)), examples.smk_context(4, seed=0)
    search = BeamSearch(beam_size=100, max_steps=4, heuristic=heuristic, refine=False)
    assert (
        set()
        < found(infer.query("SMK", context, search=search, seed=0))
        <= found(infer.query("SMK", context))
    )


@pytest.mark.parametrize(
    ("heuristic", "expected"),
    [
        ("fewest_ones", "A B"),
        ("most_ones", "C D"),
        ("fewest_changes", "C D"),
        ("most_changes", "A B"),
        (lambda worlds: -worlds["Aside"], "C D"),
    ],
)
def test_the_heuristic_steers_the_beam(heuristic, expected):
    infer = from_equations({"P": "A", "Q": "B", "Y": "(P or Q) and not (C and D)", "Aside": "C"})
    search = BeamSearch(beam_size=1, max_steps=2, heuristic=heuristic, refine=False)
    result = infer.query("Y", {"A": 1, "B": 1, "C": 0, "D": 0}, variables=list("ABCD"), search=search)
    assert found(result) == causes(expected)


@pytest.mark.parametrize("heuristic", [lambda worlds: 0, lambda worlds: np.full(len(worlds), np.nan)])
def test_a_bad_heuristic_is_named(rocks, heuristic):
    with pytest.raises(OptionError, match="heuristic must return one number"):
        rocks.query("BS", BOTH_THROW, search=BeamSearch(heuristic=heuristic))


def test_max_steps_counts_the_contingency(rocks):
    result = rocks.query("BS", BOTH_THROW, search=BeamSearch(max_steps=1))
    assert (len(result), result.stopped_by) == (0, "max_steps")


@pytest.mark.parametrize("search", [BeamSearch(early_stop=True), ISI(early_stop=True)], ids=["beam", "isi"])
def test_early_stop_gives_a_smallest_cause(search):
    infer, context = ActualCauseInference(examples.smk(5)), examples.smk_context(5, seed=0)
    result, everything = infer.query("SMK", context, search=search), infer.query("SMK", context)
    assert result.stopped_by == "early_stop" and found(result) < found(everything)
    assert len(result[0].cause) == len(everything[0].cause)


def test_a_beam_recovers_causes_with_long_contingencies():
    infer, context = ActualCauseInference(examples.smk(10)), examples.smk_context(10, seed=0)
    result = infer.query("SMK", context, search=BeamSearch(beam_size=256, max_steps=7))
    assert found(result) == found(infer.query("SMK", context))


@pytest.mark.parametrize("attackers", [3, 8])
def test_the_set_valued_variant(attackers):
    evidence = {"FS": {0}, "FN": {0, 1}, "FF": {1}, "FDB": {0}, "A": {2}, "AD": set()}
    result = ActualCauseInference(examples.non_boolean_smk(attackers)).query("SMK", evidence, seed=0)
    assert found(result) == causes("DK", "GP", "GK", "FS FN", "FF FDB", "FN FDB")
    assert result.stats["search"].startswith("exact" if attackers == 3 else "exhaustive")


def test_the_textbook_stories():
    def ask(model, outcome, **evidence):
        return found(ActualCauseInference(model).query(outcome, evidence))

    assert ask(examples.forest_fire(), "Fire", Lightning=1, Match=1) == causes("Lightning Match")
    assert ask(examples.forest_fire(conjunctive=True), "Fire", Lightning=1, Match=1) == causes(
        "Lightning", "Match"
    )
    assert ask(examples.prisoner(), "Dead", Loads=1, Fires=0, Other=1) == causes("Other")
    assert ask(examples.vote(3), "Win", V1=1, V2=1, V3=1) == causes("V1 V2", "V1 V3", "V2 V3")
