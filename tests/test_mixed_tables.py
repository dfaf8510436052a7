"""Raw tables as a mixed network takes them, and the files that it is saved to."""

import json
import os
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import Ridge

from pgmpy_actual import (
    ActualCauseInference,
    EvidenceError,
    MixedBayesianNetwork,
    ModelError,
    UnsupportedTypeError,
)
from pgmpy_actual.models.trees import histogram_boosting

RNG = np.random.default_rng(0)
SHIFTS = pd.DataFrame({"Shift": RNG.choice(["Day", "Night"], 400), "Load": RNG.normal(size=400)})
SHIFTS["Scrap"] = 5 * (SHIFTS.Shift == "Night") + SHIFTS.Load + RNG.normal(size=400)
EDGES = [("Shift", "Scrap"), ("Load", "Scrap")]


def fit(data=SHIFTS, edges=EDGES, **options):
    return MixedBayesianNetwork(edges).fit(data, seed=0, show_progress=False, **options)


def states(model):
    return set(model.simulate(2, seed=0).Shift.cat.categories)


def test_spellings_are_merged_unless_they_were_meant():
    untidy = SHIFTS.assign(Shift=SHIFTS.Shift.mask(SHIFTS.index < 3, " NIGHT"))
    with pytest.warns(UserWarning, match="'Night', ' NIGHT'. Each group is merged"):
        assert states(fit(untidy)) == {"Day", "Night"}
    with pytest.warns(UserWarning, match="kept apart"):
        assert len(states(fit(untidy.astype({"Shift": "category"})))) == 3
    with pytest.warns(UserWarning, match="kept apart"):
        assert len(states(fit(SHIFTS.assign(Shift=RNG.choice(["AA", "Aa", "aa"], 400))))) == 3


def test_a_declared_category_is_a_state_and_no_sure_witness():
    data = SHIFTS.assign(Shift=pd.Categorical(["Night"] * 400, ["Night", "Day"]))
    infer = ActualCauseInference(fit(data))
    for shift in ("Day", "Night"):
        assert not infer.is_cause("Shift", "Scrap > 5", {"Shift": shift, "Load": 0.0, "Scrap": 6.0})


@pytest.mark.parametrize("name", ["Shift", "Load"])
def test_a_placeholder_in_the_evidence_is_not_observed(name):
    infer, row = ActualCauseInference(fit()), {"Shift": "Night", "Load": 2.0, "Scrap": 7.0, name: "-"}
    with pytest.warns(UserWarning, match=f"'{name}' is given as '-'"):
        assert infer.query("Scrap > 6", row, seed=0).unobserved == (name,)
        assert infer.root_causes("Scrap", row, seed=0).attrs["unobserved"] == (name,)
        assert name in infer.query_batch("Scrap > 6", pd.DataFrame([row]), seed=0).message[0]


def test_an_empty_column_is_named_and_keeps_its_declared_states():
    with pytest.warns(UserWarning, match="'Shift' is empty"):
        model = fit(SHIFTS.assign(Shift=pd.Categorical([None] * 400, ["Day", "Night"])))
    assert model.simulate(3).Shift.isna().all()
    assert ActualCauseInference(model).query("Scrap > 3", {"Shift": "Day", "Load": 3.0, "Scrap": 4.0})


def test_one_error_names_every_unfit_column():
    data = SHIFTS.assign(Shift=pd.Timestamp(2020, 1, 1), Load=np.inf).drop(columns="Scrap")
    with pytest.raises(EvidenceError, match=r"(?s)no column for 'Scrap'.*'Shift' holds.*'Load' holds"):
        fit(data)


@pytest.mark.filterwarnings("error")
def test_data_is_checked():
    model = fit()
    ActualCauseInference(model, data=SHIFTS)
    with pytest.raises(UnsupportedTypeError, match="data must be"):
        ActualCauseInference(model, data=5)
    with pytest.raises(EvidenceError, match="'Dusk' is not a state"):
        ActualCauseInference(model, data=SHIFTS.replace("Day", "Dusk"))
    with pytest.warns(UserWarning, match="'Load' of data are unlike"):
        ActualCauseInference(model, data=SHIFTS.assign(Load=SHIFTS.Load + 3))


@pytest.mark.parametrize("n_classes", [2, 3])
def test_trees_as_arrays_predict_as_their_booster(n_classes):
    inputs = RNG.normal(size=(500, 3)).round(1)
    booster = HistGradientBoostingClassifier(max_iter=10, max_leaf_nodes=16)
    trees = histogram_boosting(booster.fit(inputs, RNG.integers(n_classes, size=500)))
    inputs[:, 0] = RNG.choice(trees.threshold[trees.feature == 0], 500)
    assert np.allclose(trees.predict(inputs), booster.decision_function(inputs).reshape(500, -1))


@pytest.fixture(scope="module")
def every_kind():
    x, z = RNG.uniform(-3, 3, (2, 900))
    columns = {
        "x": x,
        ("z", 1): z,
        "step": 3.0 * ((x > 0) ^ (z > 1)) + RNG.normal(0, 0.1, 900),
        "count": RNG.poisson(np.exp(np.sin(x))),
        "spent": np.exp(x + RNG.normal(size=900)) * (RNG.random(900) < 0.5),
        "band": pd.cut(x + RNG.normal(size=900), 3),
        7: (x > 0) ^ (z > 1),
    }
    edges = [(parent, name) for parent in list(columns)[:2] for name in list(columns)[2:]]
    return fit(pd.DataFrame(columns), edges).with_role("outcomes", ["step"])


def test_a_saved_model_is_the_same(every_kind, tmp_path):
    every_kind.save(tmp_path / "model.json")
    again = MixedBayesianNetwork.load(str(tmp_path / "model.json"))
    rows = every_kind.simulate(50, seed=0)
    pd.testing.assert_frame_equal(again.simulate(50, seed=0), rows)
    pd.testing.assert_frame_equal(again.fit_report(), every_kind.fit_report())
    assert again.outcomes == {"step"} and again == every_kind
    ours, theirs = (ActualCauseInference(own).query(7, rows.iloc[0], seed=0) for own in (again, every_kind))
    assert ours == theirs and ours.stats["data"]
    assert "boosted trees" in set(again.fit_report().estimator) and b"sklearn" not in pickle.dumps(every_kind)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:300], "not whole JSON"),
        (lambda text: "[]", "does not say"),
        (lambda text: text.replace('"n_rows":400', '"n_rows":40'), "checksum"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 99}), "format 99"),
    ],
)
def test_a_bad_file_is_named(spoil, message, tmp_path):
    path = tmp_path / "odd.json"
    fit().save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ModelError, match=rf"odd\.json.*{message}"):
        MixedBayesianNetwork.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    path.write_text("old")
    with pytest.raises(ModelError, match=r"'Scrap'.*Ridge"):
        fit(estimators={"Scrap": Ridge()}).save(path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"model\.json"):
        fit().save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
