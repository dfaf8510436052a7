"""Ranks root causes with DoWhy's defaults. It runs in DoWhy's own environment, and talks JSON."""

import json
import sys
import time

import networkx as nx
import numpy as np
import pandas as pd
from dowhy import gcm


def main():
    job = json.load(sys.stdin)
    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    gcm.util.general.set_random_seed(0)
    normal = pd.DataFrame(job["normal"])
    model = gcm.InvertibleStructuralCausalModel(nx.DiGraph(job["edges"]))
    gcm.auto.assign_causal_mechanisms(model, normal)
    gcm.fit(model, normal)
    for rows in job["cases"]:
        start = time.perf_counter()
        try:
            shares = gcm.attribute_anomalies(model, job["outcome"], pd.DataFrame(rows))
            answer = {"ranking": sorted(shares, key=lambda name: -np.mean(shares[name]))}
        except Exception as error:
            answer = {"ranking": [], "error": repr(error)}
        print(json.dumps(answer | {"seconds": time.perf_counter() - start}), flush=True)


if __name__ == "__main__":
    main()
