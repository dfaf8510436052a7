"""Root causes between two periods, against the mechanisms that made the rows."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, LinearGaussianBayesianNetwork
from scipy import signal

from pgmpy_actual import ActualCauseError, ActualCauseInference, MixedBayesianNetwork

EDGES = [("A", "M"), ("M", "Y"), ("B", "Y")]


def rows(seed, n, lag=0.0, spread=1.0, **shifts):
    rng = np.random.default_rng(seed)

    def noise(name):
        series = signal.lfilter([(1 - lag**2) ** 0.5], [1, -lag], rng.normal(size=n + 100))[100:]
        return series + shifts.get(name, 0)

    data = pd.DataFrame({"A": spread * noise("A"), "B": noise("B")})
    data["M"] = 2 * data.A + noise("M")
    return data.assign(Y=data.M - data.B + noise("Y"))


def fitted(data, edges=EDGES):
    return ActualCauseInference(MixedBayesianNetwork(edges).fit(data, seed=0))


def effects(table):
    return dict(zip(table["variable"], table["effect"], strict=True))


@pytest.fixture(scope="module")
def infer():
    return fitted(rows(0, 4000))


@pytest.fixture(scope="module")
def gaussian():
    model = LinearGaussianBayesianNetwork(EDGES)
    slopes = {"A": {}, "B": {}, "M": {"A": 2}, "Y": {"M": 1, "B": -1}}
    model.add_cpds(
        *(LinearGaussianCPD(name, [0, *own.values()], 1, list(own)) for name, own in slopes.items())
    )
    return ActualCauseInference(model)


def test_on_a_linear_model_the_effects_add_up_to_the_change(gaussian):
    after = rows(1, 3000, A=0.5, B=0.4)
    table = gaussian.root_causes("Y", after, seed=0)
    assert effects(table) == pytest.approx({"A": 1, "B": -0.4, "M": 0, "Y": 0}, abs=0.08)
    assert table["effect"].sum() == pytest.approx(after.Y.mean())
    assert "interactions" not in table.explain() and table["variable"][0] == "A"


def test_missing_cells_leave_the_effects_as_they_are(gaussian):
    after = rows(1, 200, A=2)
    whole, holed = (
        gaussian.root_causes("Y", own, seed=0)
        for own in (after, after.assign(B=after.B.mask(after.index % 9 == 0)))
    )
    assert effects(holed) == pytest.approx(effects(whole), abs=0.06)


def test_what_is_left_to_interactions_is_said():
    def sales(seed, factor):
        data = pd.DataFrame(
            np.random.default_rng(seed).lognormal(0, [0.4, 0.4, 0.05], (3000, 3)), columns=["A", "B", "Y"]
        )
        data[["A", "B"]] *= factor
        return data.assign(Y=data.A * data.B * data.Y)

    before, after = sales(0, 1), sales(1, 1.4)
    table = fitted(before, [("A", "Y"), ("B", "Y")]).root_causes("Y", after, seed=0)
    each = before.Y.mean() * 1.4 * 0.4
    assert effects(table) == pytest.approx({"A": each, "B": each, "Y": 0}, abs=0.07)
    assert "is due to interactions" in table.explain()


@pytest.mark.parametrize("n_causes", [1, 7], ids=["exactly", "in one pass"])
def test_effects_on_a_rate_count_the_rows_without_the_outcome(n_causes):
    names = [f"C{i}" for i in range(n_causes)]
    model = DiscreteBayesianNetwork([(name, "Churn") for name in names])
    chances = np.repeat([0.1, 0.6], 2 ** (n_causes - 1))
    model.add_cpds(*(TabularCPD(name, 2, [[0.7], [0.3]]) for name in names))
    model.add_cpds(TabularCPD("Churn", 2, [1 - chances, chances], names, [2] * n_causes))
    rng = np.random.default_rng(0)
    after = pd.DataFrame({name: rng.random(4000) < (0.5 if name == "C0" else 0.3) for name in names}).astype(
        int
    )
    after["Churn"] = (rng.random(4000) < 0.1 + 0.5 * after.C0).astype(int)
    table = ActualCauseInference(model).root_causes({"Churn": 1}, after, seed=0)
    assert effects(table) == pytest.approx(dict.fromkeys([*names, "Churn"], 0) | {"C0": 0.1}, abs=0.025)
    assert (table["variable"][0], table["state"][0], table.attrs["exact"]) == ("C0", 1, n_causes == 1)


@pytest.mark.parametrize(
    ("change", "said"),
    [({"A": 0.2}, "A was, on"), ({"spread": 1.3}, "varied more"), ({"spread": 0.5}, "varied less")],
)
def test_a_small_change_over_many_rows_is_found_without_an_outcome(infer, change, said):
    table = infer.root_causes(None, rows(1, 1000, **change), seed=0)
    assert table["variable"][0] == "A" and said in table.explain().splitlines()[0]
    assert table[["effect", "necessity"]].isna().all(axis=None)
    with pytest.raises(ActualCauseError, match="no effects"):
        table.plot_effects()


@pytest.mark.parametrize(("n_rows", "lag"), [(1, 0), (5, 0), (300, 0), (300, 0.8)])
def test_normal_periods_seldom_raise_an_alarm(n_rows, lag):
    infer = fitted(rows(0, 3000, lag))
    stories = [infer.root_causes("Y", rows(seed, n_rows, lag), seed=0).explain() for seed in range(1, 51)]
    assert np.mean([story.startswith("Nothing is unusual") for story in stories]) >= 0.86


def test_a_path_is_told_only_as_far_as_the_effect_was_seen(infer):
    story = infer.root_causes(
        "Y", {"A": 8.0, "M": 0.1, "B": 0.0, "Y": 9.0}, variables=["A"], seed=0
    ).explain()
    assert "the data show nothing unusual there" in story and " led " not in story.replace("led one to", "")
    assert (
        "it led to M = 16, and so to Y = 16"
        in infer.root_causes("Y", {"A": 8, "M": 16, "B": 0, "Y": 16}).explain()
    )


def test_a_hidden_suspect_comes_with_its_probability():
    model = DiscreteBayesianNetwork([("A", "Top"), ("B", "Top")])
    model.add_cpds(TabularCPD("A", 2, [[0.98], [0.02]]), TabularCPD("B", 2, [[0.97], [0.03]]))
    model.add_cpds(TabularCPD("Top", 2, [[1, 0, 0, 0], [0, 1, 1, 1]], ["A", "B"], [2, 2]))
    table = ActualCauseInference(model).root_causes({"Top": 1}, {"Top": 1}, variables=["A"])
    assert table["state"][0] == 1
    assert "the chance that it was 1 is 0.40" in table.explain() and "would have led" in table.explain()


def test_an_alarm_that_never_rang_is_a_root_only_if_all_else_is_usual():
    data = pd.DataFrame({"Sensor": np.where(np.arange(3000) % 100, "in", "out"), "Alarm": "off"})
    infer = fitted(data, [("Sensor", "Alarm")])
    with pytest.warns(UserWarning, match="never showed"):
        firsts = [
            infer.root_causes({"Alarm": "on"}, {"Sensor": own, "Alarm": "on"})["variable"][0]
            for own in ("out", "in")
        ]
    assert firsts == ["Sensor", "Alarm"]


def test_a_gauge_that_creeps_on_does_not_hide_a_fault():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"Memory": 3.1234e8 + rng.normal(0, 1e3, 600).cumsum(), "Load": rng.normal(5, 1, 600)}
    )
    after = data[300:] + np.array([2e6, 10])
    assert fitted(data[:300], [("Load", "Memory")]).root_causes(None, after)["variable"][0] == "Load"


def test_the_waterfall_runs_from_the_normal_mean_to_the_new_one(infer):
    pyplot, after = pytest.importorskip("matplotlib.pyplot"), rows(1, 500, A=1, B=0.5)
    bars = infer.root_causes("Y", after, seed=0).plot_effects(top=2).patches
    assert bars[0].get_x() == pytest.approx(0, abs=0.1)
    assert bars[-1].get_x() + bars[-1].get_width() == pytest.approx(after.Y.mean(), abs=0.02)
    assert infer.root_causes(None, after, seed=0).plot().get_title() == "What changed"
    pyplot.close("all")


def chain(values, seed=0):
    push = values != "a" if values.dtype.kind == "U" else values
    return pd.DataFrame({"X": values, "Y": 2 * push + np.random.default_rng(seed).normal(size=len(values))})


def test_a_fault_that_begins_midway_is_not_taken_for_drift():
    labels = np.random.default_rng(0).choice(["a", "b"], 3000, p=[0.7, 0.3])
    labels[2500:] = "b"
    table = fitted(chain(labels[:2000]), [("X", "Y")]).root_causes("Y", chain(labels[2000:], 1), seed=0)
    assert table["variable"][0] == "X" and not table.attrs["ordinary"]


def test_a_skewed_mean_is_set_against_the_normal_mean():
    values = np.random.default_rng(0).lognormal(0, 1, 6000)
    table = fitted(chain(values[:3000], 1), [("X", "Y")]).root_causes(
        "Y", chain(0.8 * values[3000:], 2), seed=0
    )
    assert table["state"][0] < table["usual"][0] == pytest.approx(values[:3000].mean(), rel=0.05)


def test_one_gross_outlier_is_found_and_an_empty_column_is_no_change(infer):
    after = rows(1, 500)
    assert infer.root_causes(None, after.head(60).assign(A=np.nan), seed=0).attrs["ordinary"]
    after.loc[7, "Y"] += 20
    assert (
        "Y had a very unusual value in at least one of 500 rows" in infer.root_causes(None, after).explain()
    )
