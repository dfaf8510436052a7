"""Graphs, priors and graph methods as pgmpy's users bring them."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG, PDAG
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator

from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork, ModelError

EDGES = [("Disk", "Database"), ("Database", "Site")]


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"Disk": rng.normal(20, 2, 600)})
    data["Database"] = 2 * data["Disk"] + rng.normal(0, 3, 600)
    data["Site"] = np.where(data["Database"] + rng.normal(0, 2, 600) > 45, "down", "up")
    return MixedBayesianNetwork(EDGES).fit(data, seed=0)


def test_a_network_copies_the_roles_of_its_dag():
    dag = DAG(EDGES, exposures={"Disk"}, roles={"watched": ["Disk"]})
    network = MixedBayesianNetwork(dag)
    network.with_role("replaced", "Disk", inplace=True)
    assert dag.get_role_dict() == {"exposures": ["Disk"], "watched": ["Disk"]}
    assert network.get_role_dict() == dag.get_role_dict() | {"replaced": ["Disk"]}
    assert MixedBayesianNetwork(dag, exposures={"Database"}).exposures == {"Database"}


def test_an_undirected_edge_is_named():
    with pytest.raises(ModelError, match=r"'(Site|Database)' has no direction.*to_dag"):
        MixedBayesianNetwork(PDAG(EDGES[:1], EDGES[1:]))


def test_do_cuts_a_variable_off_and_keeps_its_distribution(model):
    before, after = model.simulate(4000, seed=0), model.do(["Database", "Site"]).simulate(4000, seed=0)
    assert abs(after["Disk"].corr(after["Database"])) < 0.06
    assert after["Database"].std() == pytest.approx(before["Database"].std(), rel=0.06)
    assert (after["Site"] == "down").mean() == pytest.approx((before["Site"] == "down").mean(), abs=0.03)
    result = ActualCauseInference(model.do("Database")).query(
        "Site", {"Database": 50, "Site": "down"}, seed=0
    )
    assert [cause.cause for cause in result] == [{"Database": 50}]


def test_an_ancestral_graph_keeps_the_fit(model):
    smaller = model.get_ancestral_graph("Database")
    pd.testing.assert_frame_equal(smaller.fit_report(), model.fit_report().head(2))


def test_data_does_not_silently_overrule_a_prior():
    data = pd.DataFrame([["no"] * 3, ["yes"] * 3] * 60, columns=["Hose", "Rain", "Wet"])
    counts = {"Hose": [[1], [1]], "Rain": [[1], [1]], "Wet": [[99, 1, 99, 1], [1, 99, 1, 99]]}
    prior = DiscreteBayesianEstimator(prior_type="dirichlet", pseudo_counts=counts)
    network = DiscreteBayesianNetwork([("Hose", "Wet"), ("Rain", "Wet")]).fit(data, prior)
    with pytest.warns(UserWarning, match="'Wet' favour a state.*Leave data= out"):
        ActualCauseInference(network, data=data)
    assert [cause.cause for cause in ActualCauseInference(network).query("Wet", data.iloc[1])] == [
        {"Rain": "yes"}
    ]
