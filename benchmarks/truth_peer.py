"""Answers the questions of `truth.py`, with the release of the package that is on the path, or with DoWhy."""

import json
import sys
import time
import warnings

import networkx as nx
import pandas as pd


def _timed(work, *args, **options):
    start = time.perf_counter()
    return work(*args, **options), time.perf_counter() - start


def with_package(job):
    from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork

    fit = MixedBayesianNetwork(job["edges"]).fit
    model, fitting = _timed(fit, pd.DataFrame(job["data"]), seed=0, show_progress=False)
    infer, answer = ActualCauseInference(model), {"fitting": fitting, "query": 0.0, "witnesses": []}
    for row in job["rows"]:
        result, seconds = _timed(infer.query, job["question"], row, max_size=2, seed=0, show_progress=False)
        answer["query"] += seconds / len(job["rows"])
        listed = [(own, True) for own in result] + [(own, False) for own in result.near_misses]
        answer["witnesses"].append([(w.counterfactual | w.contingency, w.interval, ok) for w, ok in listed])
    answer["values"] = [
        [infer.simulate(do, row, n_samples=101, seed=0)[job["outcome"]].median() for do in job["changes"]]
        for row in job["rows"]
    ]
    return answer


def with_dowhy(job):
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    gcm.util.general.set_random_seed(0)
    data, model = pd.DataFrame(job["data"]), gcm.InvertibleStructuralCausalModel(nx.DiGraph(job["edges"]))
    _, choosing = _timed(gcm.auto.assign_causal_mechanisms, model, data)
    _, fitting = _timed(gcm.fit, model, data)
    by_change = [
        gcm.counterfactual_samples(
            model,
            {name: lambda _, value=value: value for name, value in do.items()},
            pd.DataFrame(job["rows"]),
        )[job["outcome"]].tolist()
        for do in job["changes"]
    ]
    return {"fitting": choosing + fitting, "values": list(zip(*by_change, strict=True))}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(
            json.dumps({"package": with_package, "dowhy": with_dowhy}[sys.argv[1]](json.loads(line))),
            flush=True,
        )
