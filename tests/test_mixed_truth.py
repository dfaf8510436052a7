"""A mixed network's counterfactuals and intervals, against the mechanisms that made the data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork
from pgmpy_actual.models.mixed.distributions import Count
from pgmpy_actual.models.mixed.predictors import Predictor
from pgmpy_actual.models.mixed.scales import Scale


def often_zero(x, u):
    zero = special.expit(-x)
    return np.where(
        u < zero, 0.0, np.exp(0.5 * x + 0.4 * special.ndtri(((u - zero) / (1 - zero)).clip(1e-9)))
    )


# Each gives Y from X and a uniform noise, and is followed by the report's family, scale and spread.
LAWS = {
    "skewed noise": (lambda x, u: 9 + x - np.log(u), "measurement", "plain", "constant"),
    "amount": (lambda x, u: np.exp(x + 0.4 * special.ndtri(u)), "measurement", "log", "constant"),
    "share": (lambda x, u: special.expit(1 + x + 0.5 * special.ndtri(u)), "measurement", "logit", "constant"),
    "uneven": (lambda x, u: x + np.exp(0.5 * x) * special.ndtri(u), "measurement", "plain", "varies"),
    "count": (lambda x, u: stats.poisson.ppf(u, 4 * np.exp(0.6 * x)), "count", "log", "varies"),
    "often zero": (often_zero, "measurement often at 0", "log", "constant"),
    "rounded": (lambda x, u: np.round(5 * x + special.ndtri(u)), "whole number", "plain", "constant"),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fit(data, **options):
    """The last column is the child of all others."""
    edges = [(name, data.columns[-1]) for name in data.columns[:-1]]
    return MixedBayesianNetwork(edges).fit(data, seed=0, show_progress=False, **options)


def had(model, forced, row=None):
    return ActualCauseInference(model).simulate(forced, row, n_samples=2000, seed=0)["Y"]


@pytest.mark.parametrize("name", LAWS)
def test_a_case_keeps_its_quantile(name, rng):
    law, *described = LAWS[name]
    x = rng.normal(size=3000)
    data = pd.DataFrame({"X": x, "Y": law(x, rng.random(3000))})
    model = fit(data)
    assert model.fit_report().loc["Y", ["family", "scale", "spread"]].tolist() == described
    for u in (0.6, 0.95):
        before, after = law(np.array([1.5, -0.5]), np.full(2, u))
        ours = had(model, {"X": -0.5}, {"X": 1.5, "Y": before}).median()
        assert ours == pytest.approx(after, abs=0.15 * data.Y.std())
    drawn = model.simulate(3000, seed=0).Y
    assert stats.ks_2samp(drawn, data.Y).statistic < 0.05
    low, high = model.fit_report().loc["Y", "bounds"]
    assert had(model, {"X": -30.0}).between(low, high).all() and (low == 0) == (data.Y.min() >= 0)


def test_a_count_leaves_its_quantile_open(rng):
    data = pd.DataFrame({"X": rng.normal(size=4000)})
    data["Y"] = rng.poisson(np.exp(data.X))
    # A zero at a mean of 1/e has a quantile below 0.69, and at a mean of 1 a zero needs one below 0.37.
    assert (had(fit(data), {"X": 0.0}, {"X": -1.0, "Y": 0}) == 0).mean() == pytest.approx(0.53, abs=0.05)


@given(st.floats(-6, 9), st.sampled_from([0.0, 0.05, 2.0]), st.floats(0.01, 0.99))
def test_the_table_of_counts_agrees_with_scipy(log_mean, dispersion, u):
    count, mean = Count(Predictor.constant(log_mean), dispersion), np.exp(log_mean)
    law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean)) if dispersion else stats.poisson(mean)
    (value,) = count.value(special.ndtri(u), count.given([]))
    assert law.cdf(value - 1) - 0.01 <= u <= law.cdf(value) + 0.01
    assert count.value(count.score(value, count.given([]), u), count.given([])) == value


@given(st.floats(-50, 150), st.sampled_from([np.inf, 1.0, 100.0]))
def test_a_scale_is_undone_beyond_its_bounds_too(value, top):
    scale = Scale(0.01, top)
    assert scale.back(scale.forward(np.array(value))) == pytest.approx(value, rel=1e-6, abs=1e-9)


def test_a_sum_of_whole_numbers_stays_exact(rng):
    data = pd.DataFrame(rng.poisson(3, (1000, 2)), columns=["A", "B"]).eval("Y = A + B")
    assert had(fit(data), {"A": 1}, {"A": 6, "B": 2, "Y": 8}).mean() == pytest.approx(3, abs=0.01)


def test_doubt_about_a_slope_moves_no_value(rng):
    data = pd.DataFrame({"X": rng.normal(0, 0.1, 2000)})
    model = fit(data.assign(Y=data.X + rng.normal(0, 0.1, 2000)))
    infer = ActualCauseInference(model)
    assert had(model, {"X": 0.0}, {"X": 3.0, "Y": 12.0}).mean() == pytest.approx(9, abs=0.3)
    assert not infer.query("Y > 6", {"X": 3.0, "Y": 12.0})
    assert infer.root_causes("Y", {"X": 3.0, "Y": 12.0})["variable"][0] == "Y"
    # So far out the slope is in doubt, unless the case itself lies on the line.
    assert infer.query("Y > 10", {"X": 3.0, "Y": 12.0}).near_misses[0].status == "too little data"
    assert infer.is_cause("X", "Y > 1", {"X": 3.0, "Y": 3.0})


@pytest.mark.parametrize("estimators", [None, {"Y": LinearRegression()}])
def test_twin_parents_give_no_witness_of_their_own(estimators, rng):
    a = rng.normal(size=2000)
    data = pd.DataFrame({"A": a, "B": a + rng.normal(0, 0.002, 2000), "Y": 2 * a + rng.normal(0, 0.5, 2000)})
    infer = ActualCauseInference(fit(data, estimators=estimators))
    result = infer.query("Y > 3", {"A": 1.7, "B": 1.7, "Y": 3.4})
    assert not result and result.stopped_by == "data" and "the data leave that open" in result.explain()


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_classifiers_interval_covers_the_truth(n_classes):
    covered, slopes = [], np.array([0, 1.5, 0.5][:n_classes])
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=50)
        codes = (x[:, None] * slopes + rng.gumbel(size=(50, n_classes))).argmax(axis=1)
        model = fit(pd.DataFrame({"X": x, "Y": np.array(list("abc"))[codes]}))
        infer = ActualCauseInference(model, noise="independent", alternatives={"X": [-1.0]})
        low, high = infer.is_cause("X", "Y", {"X": 1.0, "Y": "b"}, seed=0).interval
        covered.append(low <= special.softmax(-slopes)[1] <= high < low + 0.6)
    assert np.mean(covered) >= 0.85


def test_a_table_behind_a_regression_is_doubted_too(rng):
    data = pd.DataFrame({"Mode": ["usual"] * 497 + ["rare"] * 3})
    data["Jam"] = (data.Mode == "usual") & (rng.random(500) < 0.95)
    data["Y"] = 5 * data.Jam + rng.normal(0, 0.1, 500)
    model = MixedBayesianNetwork([("Mode", "Jam"), ("Jam", "Y")]).fit(data, seed=0)
    result = ActualCauseInference(model).query("Y > 3", {"Mode": "usual", "Jam": True, "Y": 5.0}, seed=0)
    assert [cause.cause for cause in result] == [{"Jam": True}]
    assert [(miss.status, miss.support) for miss in result.near_misses] == [("too little data", 3)]


def test_an_estimator_that_cannot_be_refitted_is_named(rng):
    data = pd.DataFrame({"X": rng.normal(size=200)}).eval("Y = 2 * X")
    model = fit(data, estimators={"Y": FrozenEstimator(LinearRegression().fit(data[["X"]], data.Y))})
    infer, row = ActualCauseInference(model), {"X": 2.0, "Y": 4.0}
    batch = infer.query_batch("Y > 3", pd.DataFrame([row]))
    for text in (
        infer.query("Y > 3", row).explain(),
        str(infer.is_cause("X", "Y > 3", row)),
        batch.message[0],
    ):
        assert "The fit of Y is taken as certain" in text
    assert not model.fit_report().loc["Y", "refitted"]


def test_noise_is_measured_on_rows_that_the_estimator_did_not_see(rng):
    data = pd.DataFrame(rng.normal(size=(300, 2)), columns=["X", "Y"])
    assert had(fit(data, estimators={"Y": DecisionTreeRegressor()}), {"X": 0.0}).std() > 0.9


def test_a_glitch_is_left_out_and_a_rare_group_is_not(rng):
    data = pd.DataFrame({"Plan": ["basic"] * 2988 + ["big"] * 12, "Seats": rng.normal(5, 1, 3000)})
    data["Y"] = np.where(data.Plan == "big", 5000, 20) + data.Seats + rng.normal(size=3000)
    data.loc[7, "Seats"] = 99999.0
    with pytest.warns(UserWarning, match="glitches: 1 of 'Seats', such as 99999"):
        model = fit(data)
    assert model.fit_report().loc["Y", "rows"] == 2999
    assert had(model, {"Plan": "big", "Seats": 7.0}).mean() == pytest.approx(5007, abs=1)
    assert had(model, {"Plan": "basic", "Seats": 7.0}).mean() == pytest.approx(27, abs=0.3)


def test_copied_rows_count_once_and_natural_repeats_count_in_full(rng):
    fine = pd.DataFrame(rng.normal(size=(60, 2)), columns=["X", "Y"])
    assert fit(pd.concat([fine] * 30)).fit_report()["rows"].tolist() == [1800, 60]
    assert fit(pd.concat([fine[:8]] * 5)).fit_report()["rows"].tolist() == [40, 8]
    coarse = pd.DataFrame({"X": rng.integers(18, 80, 3000)}).assign(Y=lambda own: rng.poisson(own.X / 30))
    assert fit(coarse).fit_report()["rows"].tolist() == [3000, 3000]


def test_a_rating_keeps_to_its_ends_and_a_formula_does_not(rng):
    data = pd.DataFrame({"X": rng.integers(1, 6, 1000)})
    ratings = fit(data.assign(Y=(data.X + rng.normal(size=1000)).round().clip(1, 5)))
    assert set(had(ratings, {"X": 9})) | set(had(ratings, {"X": -3})) <= {1, 2, 3, 4, 5}
    assert had(fit(data.eval("Y = 2 * X")), {"X": 9}).mean() == pytest.approx(18, abs=0.01)


def test_rows_that_drift_are_worth_fewer():
    """Two series that wander independently seem related in any one stretch."""
    claims = 0
    for seed in range(10):
        steps = np.random.default_rng(seed).normal(size=(2000, 2))
        data = pd.DataFrame(steps, columns=["X", "Y"]).ewm(alpha=0.02).mean()[200:]
        row = {"X": data.X.max(), "Y": 0.0}
        infer = ActualCauseInference(fit(data), alternatives={"X": [data.X.min()]})
        claims += any(infer.is_cause("X", outcome, row) for outcome in ("Y > -1e-9", "Y < 1e-9"))
    assert claims <= 2


@pytest.mark.parametrize(
    ("law", "fault"),
    [
        (lambda x, rng: np.minimum(rng.normal(9, 1, len(x)), 10), 15.0),
        (lambda x, rng: rng.lognormal(3, 0.3, len(x)) * (rng.random(len(x)) < 0.5), -5.0),
        (lambda x, rng: rng.lognormal(3, 0.3, len(x)) * (rng.random(len(x)) < x / 6), 1.0),
        (lambda x, rng: rng.poisson(3, len(x)), -5.0),
        (lambda x, rng: rng.poisson(3, len(x)), 500.0),
    ],
)
def test_a_fault_is_not_undone_by_a_parent_that_has_no_bearing_on_it(law, fault, rng):
    x = rng.uniform(1, 5, 1000)
    model, row = fit(pd.DataFrame({"X": x, "Y": law(x, rng)})), {"X": 3.0, "Y": fault}
    assert [had(model, {"X": own}, row).mean() for own in (2.0, 4.0)] == pytest.approx([fault] * 2, rel=0.1)
    assert ActualCauseInference(model).root_causes("Y", row, seed=0)["variable"][0] == "Y"


@pytest.mark.parametrize("ratio", [30, 100, 500])
def test_groups_keep_their_own_spread(ratio, rng):
    groups = rng.choice(["a", "b"], 1000)
    model = fit(pd.DataFrame({"X": groups, "Y": rng.normal(size=1000) * np.where(groups == "a", 1, ratio)}))
    assert had(model, {"X": "a"}, {"X": "b", "Y": ratio}).mean() == pytest.approx(1, abs=0.3)


def test_the_noise_of_boosted_trees_is_that_of_new_rows(rng):
    data = pd.DataFrame(rng.uniform(-1, 1, (600, 2)), columns=["A", "B"])
    model = fit(data.assign(Y=9.0 * ((data.A > 0) ^ (data.B > 0.5)) + rng.normal(size=600)))
    low, high = had(model, {"A": 0.5, "B": -0.5}).quantile([0.16, 0.84])
    assert model.fit_report().loc["Y", "estimator"] == "boosted trees" and high - low > 1.9
