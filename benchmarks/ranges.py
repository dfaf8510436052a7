"""The exact search over ranges of numbers: against treecf and DiCE, and as the forest grows."""

import json
import os
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import cause_sets, duration, isolated, markdown, require, timed
from sklearn.datasets import load_breast_cancer, make_classification
from sklearn.ensemble import RandomForestClassifier
from threadpoolctl import threadpool_limits

from pgmpy_actual import ActualCauseInference, StructuralModel

_ROWS = [3, 38]  # treecf takes about a minute for each
_ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}


def _peers(python):
    command = [python, "-W", "ignore", Path(__file__).with_name("counterfactual_peers.py")]
    options = {"capture_output": True, "text": True, "env": os.environ | _ONE_CORE}
    done = subprocess.run(command, input=json.dumps(_ROWS), check=False, **options)
    require(not done.returncode, f"the peers failed: {done.stderr[-500:]}")
    return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]


@threadpool_limits.wrap(1)
def forest(scale, output):
    data, labels = load_breast_cancer(return_X_y=True, as_frame=True)
    fitted = RandomForestClassifier(scale(100, 10), random_state=0).fit(data, labels)
    infer, lines = ActualCauseInference(StructuralModel.from_estimator(fitted, data)), []
    for index, peer in zip(_ROWS, _peers(scale.treecf) if scale.treecf else [None] * len(_ROWS), strict=True):
        row = data.iloc[index]
        result, seconds = timed(partial(infer.query, "prediction", row, max_size=3, max_causes=None))
        before, *after = fitted.predict(
            pd.DataFrame([row, *(pd.Series(dict(row) | c.counterfactual) for c in result)])
        )
        require(after and before not in after, "a witness does not flip the forest")
        lines.append([index, len(result), min(len(cause.cause) for cause in result), duration(seconds)])
        if peer:
            require(cause_sets(result) == set(map(frozenset, peer["sets"])), "treecf lists other causes")
            lines[-1] += [duration(peer["treecf"]), f"{peer['treecf'] / seconds:.0f}"]
            lines[-1] += [duration(peer["dice"]), f"{np.mean(peer['sizes']):.1f}"]
    header = [
        "Row",
        "Causes",
        "Facts in the smallest",
        "Ours",
        "treecf",
        "Times faster",
        "DiCE",
        "Inputs that DiCE changes",
    ]
    return markdown(header[: len(lines[0])], lines)


def _prepare(n_trees, n_inputs):
    threadpool_limits(1)
    inputs, labels = make_classification(600, n_inputs, n_informative=10, random_state=0)
    data = pd.DataFrame(inputs).add_prefix("x")
    fitted = RandomForestClassifier(n_trees, random_state=0).fit(data, labels)
    row = data.iloc[np.abs(fitted.predict_proba(data)[:, 1] - 0.75).argmin()]

    def work():
        infer = ActualCauseInference(StructuralModel.from_estimator(fitted, data))
        result = infer.query("prediction", row, max_size=3, max_causes=None, show_progress=False)
        return len(result), result.stats["complete_up_to"] or 3 * result.complete, result.stopped_by

    return work


def forest_growth(scale, output):
    lines = []
    for n_trees, n_inputs in scale([(100, 30), (1000, 30), (100, 300)], [(5, 15)]):
        run = isolated(partial(_prepare, n_trees, n_inputs))
        require(run["peak"] < 1024, "the search took over 1 GB")
        lines.append(
            [f"{n_trees:,}", n_inputs, duration(run["seconds"]), f"{run['peak']:.0f}", *run["result"]]
        )
    return markdown(["Trees", "Inputs", "Time", "Peak MB", "Causes", "Complete up to", "Stopped by"], lines)
