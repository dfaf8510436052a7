"""The first page's table says truly which question works on which kind of model."""

import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, DynamicBayesianNetwork, LinearGaussianBayesianNetwork
from sklearn.tree import DecisionTreeClassifier

from pgmpy_actual import (
    ActualCauseError,
    ActualCauseInference,
    BlackBoxModel,
    MixedBayesianNetwork,
    StructuralModel,
)

PAGE = (Path(__file__).parent.parent / "docs" / "index.md").read_text("utf-8")
HEADER, _, *LINES = (line.strip("| ").split(" | ") for line in re.findall(r"^\|.*", PAGE, re.MULTILINE))
CELLS = [
    (kind, name.strip("`"), own)
    for kind, *cells in LINES
    for name, own in zip(HEADER[1:], cells, strict=True)
]


def tables(model, first, second, slip):
    model.add_cpds(
        TabularCPD(first, 2, [[0.9], [0.1]]),
        TabularCPD(second, 2, [[1 - slip, slip], [slip, 1 - slip]], [first], [2]),
    )
    return model, {second: 1}, {first: 1, second: 1}


@cache
def example(kind, slip=0.05):
    """A model, an outcome and a case, whose first variable is a cause and whose last is the outcome's."""
    numbers = pd.DataFrame({"X": np.random.default_rng(0).normal(size=400)})
    if kind == "Discrete network":
        return tables(DiscreteBayesianNetwork([("X", "Y")]), "X", "Y", slip)
    if kind == "Dynamic network":
        return tables(DynamicBayesianNetwork([(("X", 0), ("X", 1))]), ("X", 0), ("X", 1), slip)
    if kind == "Gaussian network or SEM":
        model = LinearGaussianBayesianNetwork([("X", "Y")])
        model.add_cpds(LinearGaussianCPD("X", [0], 1), LinearGaussianCPD("Y", [0, 1], 1, ["X"]))
        return model, "Y > 2", {"X": 3.0, "Y": 3.0}
    if kind == "Mixed network":
        return (
            MixedBayesianNetwork([("X", "Y")]).fit(
                numbers.assign(Y=2 * numbers.X + np.sin(np.arange(400)) > 0), seed=0
            ),
            "Y",
            {"X": 2.0, "Y": True},
        )
    if kind == "Estimator of numbers":
        fitted = DecisionTreeClassifier().fit(numbers, numbers.X > 0)
        return StructuralModel.from_estimator(fitted, numbers, name="Y"), "Y", {"X": 2.0, "Y": True}
    box = BlackBoxModel(lambda do: {"X": 1, "Y": do.get("X", 1)} | do, {"X": [0, 1], "Y": [0, 1]})
    models = {"Black box": box, "Discrete equations": StructuralModel.from_equations({"Y": "X"})}
    return models[kind], "Y", {"X": 1, "Y": 1}


def ask(question, model, outcome, case):
    infer, (cause, effect) = ActualCauseInference(model), case
    if question == "query":
        assert infer.is_cause([cause], outcome, case, seed=0)
        assert infer.query_batch(outcome, pd.DataFrame([case]), seed=0)["status"][0] == "ok"
    first = {"counterfactual": ([effect], {cause: 0}), "simulate": ({cause: 0},)}.get(question, (outcome,))
    return getattr(infer, question)(*first, case)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("kind", "question", "claim"), CELLS)
def test_the_table_is_true(kind, question, claim):
    asking = partial(ask, question)
    if claim in ("no", "if deterministic"):
        with pytest.raises(ActualCauseError):
            asking(*example(kind))
    if claim != "no":
        assert asking(*example(kind, 0.0 if claim == "if deterministic" else 0.05)) is not None
