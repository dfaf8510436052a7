"""Ranks root causes with DoWhy. It runs in DoWhy's own environment, and talks JSON."""

import json
import sys
import time

import networkx as nx
import numpy as np
import pandas as pd
from dowhy import gcm


def _reduce(model):
    """Give the model linear mechanisms, and return the options that cut the sampling down."""
    for name, n_parents in model.graph.in_degree:
        linear = gcm.AdditiveNoiseModel(gcm.ml.create_linear_regressor())
        model.set_causal_mechanism(name, linear if n_parents else gcm.EmpiricalDistribution())
    shapley = gcm.shapley.ShapleyConfig(gcm.shapley.ShapleyApproximationMethods.PERMUTATION, 10)
    return {"num_distribution_samples": 500, "shapley_config": shapley}


def main():
    job = json.load(sys.stdin)
    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    gcm.util.general.set_random_seed(0)
    normal = pd.DataFrame(job["normal"])
    model = gcm.InvertibleStructuralCausalModel(nx.DiGraph(job["edges"]))
    if "period" in job:
        start = time.perf_counter()
        effects = gcm.distribution_change(
            gcm.ProbabilisticCausalModel(model.graph),
            normal,
            pd.DataFrame(job["period"]),
            job["outcome"],
            difference_estimation_func=lambda before, after: np.mean(after) - np.mean(before),
            auto_assignment_quality=gcm.auto.AssignmentQuality.GOOD,
        )
        print(json.dumps({"effects": effects, "seconds": time.perf_counter() - start}))
        return
    options = _reduce(model) if job["reduced"] else {}
    gcm.auto.assign_causal_mechanisms(model, normal)  # It keeps those that are set.
    gcm.fit(model, normal)
    print("fitted", flush=True)
    for rows in job["cases"]:
        start = time.perf_counter()
        shares = gcm.attribute_anomalies(model, job["outcome"], pd.DataFrame(rows), **options)
        ranking = sorted(shares, key=lambda name: -np.mean(shares[name]))
        print(json.dumps({"ranking": ranking, "seconds": time.perf_counter() - start}), flush=True)


if __name__ == "__main__":
    main()
