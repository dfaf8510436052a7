"""`StructuralModel.from_estimator`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier

from pgmpy_actual import (
    ActualCauseInference,
    EvidenceError,
    ModelError,
    StructuralModel,
    UnsupportedTypeError,
)

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "pay": RNG.uniform(0, 100, 900),
        "age": RNG.integers(18, 80, 900),
        "home": RNG.choice(["own", "rent"], 900),
    }
)
CASE = {"pay": 10.0, "age": 20, "home": "rent"}


class Rule:
    def __init__(self, text):
        self.text = text

    def predict(self, rows):
        return np.where(rows.eval(self.text), "yes", "no")


def explain(estimator, outcome="prediction", data=DATA, **options):
    infer = ActualCauseInference(StructuralModel.from_estimator(estimator, data), **options)
    return infer.query(outcome, {name: CASE[name] for name in data})


def changes(result):
    return [cause.counterfactual for cause in result]


def test_a_narrow_band_is_found_and_whole_numbers_stay_whole():
    result = explain(Rule("33 < pay < 37 or (age > 41.5 and home == 'own')"))
    assert changes(result) == [{"pay": pytest.approx(33, abs=0.2)}, {"age": 42, "home": "own"}]
    assert result.stopped_by == "probing" and result.plot() is not None


def test_two_numbers_are_both_brought_near():
    assert changes(explain(Rule("pay > 60 and age >= 30"))) == [
        {"pay": pytest.approx(60, abs=0.2), "age": 30}
    ]


def test_the_users_alternatives_are_kept():
    assert changes(explain(Rule("pay > 60"), alternatives={"pay": [90]})) == [{"pay": 90}]


def test_one_case_does_not_affect_the_next():
    infer = ActualCauseInference(StructuralModel.from_estimator(Rule("33 < pay < 37"), DATA))
    table = infer.query_batch("prediction", pd.DataFrame([CASE, CASE | {"pay": 90}]))
    assert [own["pay"] for own in table["counterfactual"]] == pytest.approx([33, 37], abs=0.2)
    assert infer.is_cause("pay", "prediction", CASE).witness.counterfactual == table["counterfactual"][0]


def test_a_regressor_fitted_on_an_array():
    numbers = DATA[["pay", "age"]]
    line = LinearRegression().fit(numbers.to_numpy(), 2 * numbers["pay"])
    assert changes(explain(line, "prediction < 100", numbers)) == [{"pay": pytest.approx(50, abs=0.2)}]


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_every_witness_flips_the_pipeline(seed):
    encode = make_column_transformer((OneHotEncoder(), ["home"]), remainder="passthrough")
    labels = np.random.default_rng(seed).random(len(DATA)) < 0.5
    pipeline = make_pipeline(encode, DecisionTreeClassifier(max_depth=6, random_state=0)).fit(DATA, labels)
    model = pickle.loads(pickle.dumps(StructuralModel.from_estimator(pipeline, DATA.assign(label=labels))))
    result = ActualCauseInference(model).query("prediction", CASE)
    before, *after = pipeline.predict(pd.DataFrame([CASE, *(CASE | own for own in changes(result))]))
    assert after and before not in after


def test_refusals():
    with pytest.raises(ModelError, match="not fitted"):
        StructuralModel.from_estimator(LinearRegression(), DATA)
    with pytest.raises(UnsupportedTypeError, match="predict"):
        StructuralModel.from_estimator(len, DATA)
    with pytest.raises(ModelError, match="name="):
        StructuralModel.from_estimator(Rule("pay > 1"), DATA, name="pay")
    with pytest.raises(EvidenceError, match="'age'"):
        StructuralModel.from_estimator(LinearRegression().fit(DATA[["age"]], DATA["pay"]), DATA[["pay"]])


def test_numbers_that_a_pipeline_encodes_are_labels():
    data = pd.DataFrame({"age": [20, 30, 99] * 9, "pay": np.arange(27.0)})
    encode = make_column_transformer((OneHotEncoder(), ["age"]), remainder="passthrough")
    pipeline = make_pipeline(encode, DecisionTreeClassifier(random_state=0)).fit(data, data["age"] == 99)
    assert changes(explain(pipeline, data=data)) == [{"age": 99}]
