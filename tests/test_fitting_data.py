"""Reading the data that a model was fitted to."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from builders import bayesian_network, bernoulli, fitted
from pgmpy.models import DynamicBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator

from pgmpy_actual import ActualCauseInference, EvidenceError, OptionError, UnsupportedTypeError, examples

COUNTS = {("wet", True, 1): 90, ("wet", True, 0): 10, ("dry", True, 0): 40, ("wet", False, 0): 70}
CASE = {"Road": "wet", "Fast": True, "Crash": 1}
MODEL, DATA = fitted("Road Fast Crash", COUNTS)


def supports(data, model=MODEL):
    return {
        next(iter(c.cause)): c.support for c in ActualCauseInference(model, data=data).query("Crash", CASE)
    }


@pytest.mark.parametrize(
    "data",
    [
        DATA,
        DATA.astype("category"),
        DATA.astype(str).rename(columns=lambda name: f" {name.upper()}"),
        DATA.set_index("Road").astype(float),
        pd.read_csv(io.StringIO(DATA.to_csv(index=False))).convert_dtypes(),
    ],
    ids=["as fitted", "categories", "text", "index and floats", "from a file"],
)
def test_data_is_read_as_tolerantly_as_evidence_and_left_alone(data):
    before = data.copy()
    assert supports(data) == {"Road": 40, "Fast": 70} and data.equals(before)


def test_a_row_with_a_missing_cell_does_not_count_for_that_table():
    data = DATA.astype(object)
    data.loc[data.index[data["Road"] == "dry"][:10], "Crash"] = np.nan
    assert supports(data) == {"Road": 30, "Fast": 70}


def test_a_model_fitted_with_a_prior():
    model = MODEL.copy().fit(DATA, DiscreteBayesianEstimator(prior_type="BDeu", equivalent_sample_size=20))
    assert supports(DATA, model) == {"Road": 40, "Fast": 70}


def test_only_the_counts_are_kept():
    sizes = [len(pickle.dumps(ActualCauseInference(MODEL, data=pd.concat([DATA] * n)))) for n in (1, 200)]
    assert sizes[0] == sizes[1]


def test_a_latent_variable_gets_the_rows_that_the_model_expects():
    model = bayesian_network(
        {
            "Road": ([], bernoulli(0.5)),
            "Skid": (["Road"], bernoulli(0.02, 0.9)),
            "Crash": (["Skid"], bernoulli(0.01, 0.9)),
        }
    )
    data = ActualCauseInference(model).simulate({}, n_samples=2000, seed=0).drop(columns="Skid")
    with pytest.raises(EvidenceError, match=r"no column for 'Skid'.*latents"):
        ActualCauseInference(model, data=data)
    model.latents = {"Skid"}
    (cause,) = ActualCauseInference(model, data=data).query("Crash", {"Road": 1, "Crash": 1})
    assert (
        cause.support == pytest.approx(920, abs=60)
        and cause.interval[0] < cause.p_outcome < cause.interval[1]
    )


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (DATA.replace("dry", "icy"), EvidenceError, "'icy' is not a state of 'Road'"),
        (DATA.assign(Crash=1), EvidenceError, "Crash = 1, to which .* probability zero"),
        (DATA.add_prefix("x"), EvidenceError, "None of the columns"),
        (DATA.assign(Road=np.nan), EvidenceError, "'Road', or an empty one"),
        (DATA[:0], EvidenceError, "data is empty"),
        (DATA.to_numpy(), UnsupportedTypeError, "DataFrame"),
    ],
)
def test_data_that_cannot_be_the_models(data, error, message):
    with pytest.raises(error, match=message):
        ActualCauseInference(MODEL, data=data)


def test_data_far_from_the_tables_draws_a_warning():
    model, data = fitted("A Y", {(0, 0): 900, (0, 1): 100, (1, 1): 900, (1, 0): 100})
    with pytest.warns(UserWarning, match="'Y' are far from"):
        ActualCauseInference(model, data=data.assign(Y=1 - data["Y"]))


def test_other_models_take_no_data():
    with pytest.raises(OptionError, match="data is for a discrete"):
        ActualCauseInference(examples.rock_throwing(), data=DATA)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_dynamic_network_pools_its_slices(as_text):
    rng, columns = np.random.default_rng(0), {}
    columns["On", 0] = rng.integers(2, size=300)
    for time in range(4):
        columns["Hot", time] = (rng.random(300) < np.where(columns["On", time], 0.9, 0.03)) * 1
        columns["On", time + 1] = columns["On", time] ^ (rng.random(300) < 0.05)
    del columns["On", 4]
    data = pd.DataFrame(columns)
    model = DynamicBayesianNetwork([(("On", 0), ("Hot", 0)), (("On", 0), ("On", 1))])
    model.fit(data)
    if as_text:
        data.columns = [str(column) for column in data.columns]
    result = ActualCauseInference(model, data=data).query(
        ("Hot", 6), {("On", 5): 1, ("On", 6): 1, ("Hot", 6): 1}
    )
    off = [(columns["On", time] == 0).sum() for time in range(4)]
    assert [cause.support for cause in result] == [
        min(sum(off[:3]), 900 - sum(off[:3])),
        min(sum(off), 1200 - sum(off)),
    ]
