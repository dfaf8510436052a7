"""`MixedBayesianNetwork`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from pgmpy_actual import (
    ActualCauseInference,
    EvidenceError,
    MixedBayesianNetwork,
    ModelError,
    UnsupportedTypeError,
)

pytestmark = pytest.mark.filterwarnings("ignore:The column of .Blank. is empty")
EDGES = [("Cache", "Delay"), ("Load", "Delay"), ("Errors", "Delay"), ("Blank", "Delay"), ("Delay", "Page")]
BUSY = {"Cache": "warm", "Load": 6.0, "Errors": 0.0, "Delay": 36.0, "Page": True}


@pytest.fixture(scope="module")
def data():
    rng, n = np.random.default_rng(0), 1500
    data = pd.DataFrame({"Cache": rng.choice(["warm", "cold"], n), "Load": rng.normal(size=n)})
    data["Delay"] = data["Load"] ** 2 + 3 * (data["Cache"] == "cold") + rng.normal(0, 0.3, n)
    data = data.assign(Page=data["Delay"] + rng.normal(0, 0.5, n) > 6, Errors=0.0, Blank=np.nan)
    data.loc[::17, "Load"] = np.nan
    return data


@pytest.fixture(scope="module")
def model(data):
    return MixedBayesianNetwork(EDGES).fit(data, seed=0, show_progress=False)


def test_the_fit_finds_the_curve_and_leaves_the_data_alone(data):
    before = data.copy()
    model = MixedBayesianNetwork(EDGES).fit(data, seed=0, show_progress=False)
    pd.testing.assert_frame_equal(data, before)
    assert "splines" in model.fit_report()["estimator"].tolist()
    assert model.simulate(4000, seed=0)["Delay"].mean() == pytest.approx(data["Delay"].mean(), abs=0.2)


def test_a_curve_goes_on_outside_the_data(model):
    infer = ActualCauseInference(model)
    for load in (6.0, -6.0):
        assert infer.simulate({"Load": load, "Cache": "warm"}, seed=0)["Delay"].mean() > 16
        assert infer.root_causes("Delay", BUSY | {"Load": load}, seed=0)["variable"][0] == "Load"


def test_a_constant_that_moves_and_a_new_label_are_clues(model):
    infer = ActualCauseInference(model)
    quiet = BUSY | {"Load": 0.0}
    assert infer.root_causes("Delay", quiet | {"Errors": 5.0}, seed=0)["variable"][0] == "Errors"
    with pytest.warns(UserWarning, match="never showed Cache"):
        assert infer.root_causes("Delay", quiet | {"Cache": "gone"}, seed=0)["variable"][0] == "Cache"


def test_every_question_works_on_a_stored_model(model):
    infer = ActualCauseInference(pickle.loads(pickle.dumps(model)))
    seen, asked = BUSY | {"Load": 3.0, "Delay": 9.1}, {"variables": ["Load", "Cache"], "seed": 0}
    assert [cause.cause for cause in infer.query("Page", seen, **asked)] == [{"Load": 3.0}]
    assert infer.is_cause("Load", "Delay > 6", seen, seed=0)
    assert infer.responsibility("Page", seen, n_samples=5, **asked)["variable"][0] == "Load"
    assert infer.query_batch("Page", pd.DataFrame([seen]), **asked)["cause"].tolist() == [{"Load": 3.0}]


def test_a_given_estimator_is_cloned(data):
    line = LinearRegression()
    model = MixedBayesianNetwork([("Load", "Delay")]).fit(data, estimators={"Delay": line})
    assert "LinearRegression" in model.fit_report()["estimator"].tolist() and not hasattr(line, "coef_")


def test_errors_name_the_fault(data):
    with pytest.raises(EvidenceError, match="'Load'"):
        MixedBayesianNetwork(EDGES).fit(data.drop(columns="Load"))
    with pytest.raises(UnsupportedTypeError, match="'Load'"):
        MixedBayesianNetwork(EDGES).fit(data.assign(Load=pd.Timestamp(2020, 1, 1)))
    with pytest.raises(ModelError, match="Page"):
        MixedBayesianNetwork([*EDGES, ("Page", "Load")])
    with pytest.raises(ModelError, match="fit"):
        ActualCauseInference(MixedBayesianNetwork(EDGES))


def test_a_label_stays_sure_far_outside_the_data(model):
    assert ActualCauseInference(model).simulate({"Delay": 5000.0}, seed=0)["Page"].mean() > 0.95


def test_an_empty_column_that_cuts_a_path_is_named(data):
    with pytest.warns(UserWarning, match="'Blank' is empty"):
        MixedBayesianNetwork([("Load", "Blank"), ("Blank", "Delay")]).fit(data)
