"""Values, tables and models as people really have them."""

import io

import numpy as np
import pandas as pd
import pytest
from builders import causes, found, from_equations
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, DynamicBayesianNetwork, SEMGraph

from pgmpy_actual import (
    ActualCauseInference,
    BlackBoxModel,
    EvidenceError,
    MixedBayesianNetwork,
    ModelError,
    OptionError,
    StructuralModel,
    UnsupportedTypeError,
    examples,
)


def state_read(states, value):
    return (
        from_equations({"Y": lambda X: 1}, {"X": states}).simulate({}, {"X": value}, n_samples=1)["X"].item()
    )


@pytest.mark.parametrize("save", [lambda own: own, str])
@pytest.mark.parametrize(("value", "position"), [(18, 0), (18.5, 1), ("40", 1), ("(18.0, 40.0]", 1)])
def test_bins(save, value, position):
    bins = [save(own) for own in pd.cut([1], [0, 18, 40]).categories]
    assert state_read(bins, value) == bins[position]
    with pytest.raises(EvidenceError, match="41"):
        state_read(bins, 41)


def test_texts():
    assert state_read(["3", "4"], "3.0") == "3" and state_read(["3.1", "4"], 3.1) == "3.1"
    assert state_read(["it's", "no"], "It\u2019s") == "it's"
    for other in ["3.10", "03.1", "31e-1"]:
        with pytest.raises(EvidenceError, match=other):
            state_read(["3.1", "4"], other)


@pytest.mark.parametrize(
    ("states", "value", "remedy"),
    [
        (float, "?", "na_values"),
        (float, "2,5", "decimal"),
        (float, "1,250", "thousands"),
        (["3.10a", "7"], 3, "dtype"),
    ],
)
def test_remedies(states, value, remedy):
    with pytest.raises(EvidenceError, match=remedy):
        from_equations({"Y": "X == 7"}, {"X": states}).simulate({}, {"X": value})


@pytest.mark.parametrize("net", [float, [10, 59.97]])
def test_a_rounded_total(net):
    infer = from_equations({"Total": "Net * 1.19"}, {"Net": net})
    for total in [71.36, 71.4, 71]:
        world = infer.simulate({}, {"Net": 59.97, "Total": total}, n_samples=1)
        assert world["Total"].item() == pytest.approx(71.3643)
    with pytest.raises(EvidenceError, match=r"71\.364"):
        infer.simulate({}, {"Net": 59.97, "Total": 71.38})


@pytest.mark.parametrize("hits", [range(21), float])
def test_a_column_rounded_to_two_decimals_is_read_by_its_parents(hits):
    infer = from_equations({"Rate": "Hits / Tries"}, {"Hits": hits, "Tries": range(1, 21)})
    for hit, tries in [(2, 7), (18, 19), (19, 20), (14, 16), (0, 3)]:
        row = {"Hits": hit, "Tries": tries, "Rate": round(hit / tries, 2)}
        assert infer.simulate({}, row, n_samples=1)["Rate"].item() == hit / tries
    with pytest.raises(EvidenceError, match=r"gives Rate = 0\.2857"):
        infer.simulate({}, {"Hits": 2, "Tries": 7, "Rate": 0.54})


def test_rounded_rows_in_a_batch():
    infer = from_equations(
        {"Rate": "Hits / Tries", "Good": "Rate > 0.5"}, {"Hits": range(21), "Tries": range(1, 21)}
    )
    data = pd.DataFrame({"Hits": [2, 18, 1], "Tries": [7, 19, 7], "Rate": [0.29, 0.95, 0.29]})
    assert infer.query_batch("Good", data).groupby("row")["status"].first().tolist() == ["ok", "ok", "error"]


def test_a_rounded_value_that_ends_in_zero():
    infer = from_equations({"Rate": "A / B"}, {"A": float, "B": float})
    assert infer.simulate({}, {"A": 1.8, "B": 6.1, "Rate": 0.30}, n_samples=1)["Rate"].item() == 1.8 / 6.1


def test_a_rounded_value_means_the_same_in_the_question():
    infer = from_equations(
        {"BMI": "W / 1.7**2", "High": "BMI >= 30"}, {"W": float}, alternatives={"W": [60], "BMI": [20]}
    )
    row = {"W": 90, "BMI": 31.14}
    assert infer.is_cause({"BMI": 31.14}, "High", row)
    assert infer.is_cause({"BMI": 31.2}, "High", row).ac1 is False
    for normal in [31.14, 90 / 1.7**2]:
        assert not infer.query("High", row, defaults={"BMI": normal})


def test_what_nothing_computes_is_not_taken_for_rounded():
    with pytest.raises(EvidenceError, match="100 is not a state"):
        state_read([49.99, 99.5], 100)


def test_the_greatest_value_falls_into_the_last_bin():
    numbers = [0.1, 0.5, 1.2, 2.30323]
    bins = list(pd.qcut(numbers, 2).categories)
    assert numbers[-1] not in bins[-1] and state_read(bins, numbers[-1]) == bins[-1]
    with pytest.raises(EvidenceError, match=r"2\.304"):
        state_read(bins, 2.304)


@given(st.integers(0, 10**6))
def test_a_long_sum_means_what_it_does_in_python(seed):
    rng, world = np.random.default_rng(seed), {"A": 2.0, "B": 3.0, "e": 5.0}
    forms = [
        "A",
        "-0.5*B",
        "1e-05*A",
        "A*2E+1",
        "(A == 2)",
        "max(A, (B - 1))",
        "B * -A",
        "A/4",
        "-A**2",
        "e",
        "2*e",
    ]
    text = "1" + "".join(rng.choice(["+", " - "]) + rng.choice(forms) for _ in range(rng.integers(230, 400)))
    infer = from_equations({"Y": f"{text} + A + B + e"}, dict.fromkeys(world, float))
    assert infer.simulate({}, world, n_samples=1)["Y"].item() == pytest.approx(eval(text, world.copy()) + 10)


def test_polars(rocks):
    polars = pytest.importorskip("polars")
    table = polars.DataFrame({"ST": [1, 0], "BT": [1, 1]})
    assert found(rocks.query("BS", table.head(1))) == causes("ST", "SH")
    assert set(rocks.query_batch("BS", table)["status"]) == {"ok"}
    assert len(MixedBayesianNetwork([("ST", "BT")]).fit(table).simulate(3)) == 3


def test_blank_outcomes(asia):
    data = pd.read_csv(io.StringIO("smoke,dysp\nyes,\n,\n"))
    with pytest.warns(UserWarning, match="'dysp' is blank"):
        table = ActualCauseInference(asia).query_batch({"dysp": "yes"}, data)
    assert "taken to have happened" in table["message"][0] and table["status"].iloc[-1] == "error"


def test_ordinal_noise_takes_its_order_from_the_data():
    pain = pd.Categorical(["low", "mid", "mid", "high"], ["low", "mid", "high"], ordered=True)
    data = pd.DataFrame({"Day": ["rest", "rest", "work", "work"], "Pain": pain})
    model = DiscreteBayesianNetwork([("Day", "Pain")]).fit(data)
    infer = ActualCauseInference(model, noise="ordinal", data=data)
    assert infer.counterfactual("Pain", {"Day": "work"}, data.iloc[1]).get_value(
        Pain="high"
    ) == pytest.approx(1)
    with pytest.warns(UserWarning, match="'Pain' it looks alphabetical"):
        ActualCauseInference(model, noise="ordinal")


def test_a_mixed_network_must_be_fitted_in_the_order_of_its_states():
    text = pd.DataFrame({"Day": ["rest", "rest", "work", "work"], "Pain": ["low", "mid", "mid", "high"]})
    ordered = text.astype({"Pain": pd.CategoricalDtype(["low", "mid", "high"], ordered=True)})
    model = MixedBayesianNetwork([("Day", "Pain")]).fit(text)
    with pytest.warns(UserWarning, match="Fit the model to data"):
        ActualCauseInference(model, noise="ordinal")
    with pytest.raises(OptionError, match="states of 'Pain' differently"):
        ActualCauseInference(model, noise="ordinal", data=ordered)
    infer = ActualCauseInference(model.fit(ordered), noise="ordinal", data=ordered)
    assert infer.counterfactual("Pain", {"Day": "work"}, text.iloc[1]).get_value(Pain="high") > 0.5


def test_wrapped_models_name_the_remedy(asia):
    with pytest.raises(UnsupportedTypeError, match=r'\["model"\]'):
        ActualCauseInference({"model": asia})
    with pytest.raises(UnsupportedTypeError, match="get_model"):
        ActualCauseInference(type("Reader", (), {"get_model": None})())


def test_two_cpds_for_one_dynamic_variable():
    model = DynamicBayesianNetwork([(("X", 0), ("X", 1))])
    model.add_cpds(*(TabularCPD(("X", 0), 2, [[p], [1 - p]]) for p in (0.5, 0.9)))
    model.add_cpds(TabularCPD(("X", 1), 2, np.eye(2), [("X", 0)], [2]))
    with pytest.warns(UserWarning, match="two different CPDs"):
        assert ActualCauseInference(model).counterfactual([("X", 0)], {}).values.tolist() == [0.5, 0.5]


def test_a_sem_as_its_estimator_leaves_it():
    def fitted(edges):
        model, rng = SEMGraph(edges).to_lisrel(), np.random.default_rng(0)
        model.set_params(np.where(model.B, 2.000000123, rng.random((3, 3))), rng.random((3, 3)))
        return ActualCauseInference(model)

    worlds = fitted([("Z", "X"), ("X", "Y")]).simulate({"Z": 1}, dict.fromkeys("XYZ", 0), n_samples=1)
    assert worlds["Y"].item() == pytest.approx(4)
    with pytest.raises(ModelError, match="Z -> X"):
        fitted([("Z", "X", 1.0), ("X", "Y")])


def test_a_coefficient_of_zero():
    model = SEMGraph([("X", "Y", 0.0), ("Z", "Y", 1.0)], err_var=dict.fromkeys("XYZ", 1.0)).to_lisrel()
    with pytest.warns(UserWarning, match="X -> Y"):
        assert (
            ActualCauseInference(model).simulate({"X": 1}, dict.fromkeys("XYZ", 0), n_samples=1)["Y"].item()
            == 0
        )


def test_the_methods_of_a_dag():
    rocks = examples.rock_throwing()
    missed = ActualCauseInference(rocks.do("SH")).query("BS", {"SH": 0, "BT": 1})
    assert found(missed) == causes("BT", "BH") and rocks.get_parents("SH") == ["ST"]
    assert set(rocks.get_ancestral_graph(["SH"]).states) == {"ST", "SH"}
    assert rocks.with_role("latents", ["SH"]).to_bayesian_network().latents == {"SH"}


def test_a_box_does_not_depend_on_its_line_numbers():
    source = "def run(do, rng):\n a = do.get('A', int(rng.random() < 0.5))\n"
    source += " return {'A': a, 'Y': do.get('Y', int(rng.random() < 0.3 + 0.4 * a))}"

    def table(text):
        exec(text, names := {})
        box = BlackBoxModel(names["run"], {"A": [0, 1], "Y": [0, 1]}, stochastic=True)
        return ActualCauseInference(box).responsibility({"Y": 1}, n_samples=50, seed=0)

    assert table(source).equals(table("\n" + source))


def test_absurd_sizes(asia):
    infer = ActualCauseInference(asia)
    for method in [infer.responsibility, infer.root_causes]:
        with pytest.raises(OptionError, match="n_samples"):
            method("dysp", {"dysp": "yes"}, n_samples=10**13)
    with pytest.raises(OptionError, match="epsilon"):
        infer.query("dysp", {"dysp": "yes"}, epsilon=10**400)
    assert not infer.query("dysp", {"dysp": "yes", "smoke": "yes"}, epsilon=1e-320, evaluator="lucb", seed=0)
    with pytest.raises(ModelError, match="X13"):
        StructuralModel.from_equations({f"X{i + 1}": f"X{i} * X{i}" for i in range(30)}, {"X0": [2, 3]})


def test_a_comparison_of_many_states():
    infer = from_equations({"Y": "A > B"}, {"A": range(3000), "B": range(3000)})
    result = infer.query("Y", {"A": 2999, "B": 2998})
    assert [cause.counterfactual for cause in result] == [{"A": 2998}, {"B": 2999}] and result.complete
