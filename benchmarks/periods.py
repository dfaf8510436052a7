"""Changes between two periods: effects against the truth and DoWhy, false alarms, and time."""

import json
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import duration, markdown, require, timed
from scipy import signal

from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork

EDGES = [("A", "M"), ("B", "M"), ("M", "Y"), ("C", "Y")]
NAMES = list("ABCMY")
MECHANISMS = {
    "linear": (lambda a, b: 2 * a - b, lambda m, c: m + c),
    "curved": (lambda a, b: 3 * np.tanh(a) - b, lambda m, c: m + 0.5 * c**2),
}
SHIFTS = [{"A": 0.5, "C": -0.4}, {"B": 0.6, "M": 0.3}]


def period(kind, seed, n_rows, shifts=None, lag=0.0):
    rng, shifts, (middle, last) = np.random.default_rng(seed), shifts or {}, MECHANISMS[kind]
    series = signal.lfilter([(1 - lag**2) ** 0.5], [1, -lag], rng.normal(size=(5, n_rows + 100)))[:, 100:]
    data = pd.DataFrame({name: own + shifts.get(name, 0) for name, own in zip(NAMES, series, strict=True)})
    data["M"] += middle(data.A, data.B)
    data["Y"] += last(data.M, data.C)
    return data


def _true_effects(kind, shifts):
    """No two of the shifts interact, so Shapley values and our effects have the same truth."""
    mean = period(kind, 0, 400_000, shifts).Y.mean()
    return np.array([mean - period(kind, 0, 400_000, shifts | {name: 0}).Y.mean() for name in NAMES])


def _fitted(data):
    return MixedBayesianNetwork(EDGES).fit(data, seed=0, show_progress=False)


def _ask(model, rows, outcome="Y"):
    return ActualCauseInference(model).root_causes(outcome, rows, seed=0, show_progress=False)


def _dowhy(python, before, after):
    job = {"edges": EDGES, "outcome": "Y", "normal": before.to_dict("list"), "period": after.to_dict("list")}
    command = [python, "-W", "ignore", Path(__file__).with_name("dowhy_peer.py")]
    done = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True, check=True)
    answer = json.loads(done.stdout.splitlines()[-1])
    return np.array([answer["effects"][name] for name in NAMES]), answer["seconds"]


def period_effects(scale, output):
    lines, n_rows = [], scale(5000, 1000)
    for kind in MECHANISMS:
        runs = []
        for seed, shifts in enumerate(SHIFTS):
            before, after = period(kind, 10 + seed, n_rows), period(kind, 20 + seed, n_rows, shifts)
            truth, (model, fitting) = _true_effects(kind, shifts), timed(partial(_fitted, before))
            table, asking = timed(partial(_ask, model, after))
            effects = table.set_index("variable")["effect"][NAMES].to_numpy()
            runs.append([np.abs(effects - truth).mean(), fitting, asking])
            if scale.dowhy:
                theirs, seconds = _dowhy(scale.dowhy, before, after)
                runs[-1] += [np.abs(theirs - truth).mean(), seconds]
        error, fitting, asking, *peer = np.mean(runs, axis=0)
        require(error < 0.15, "the effects are far from the truth")
        lines.append([kind, f"{error:.3f}", duration(fitting), duration(asking)])
        if peer:
            ratios = f"{peer[1] / asking:.0f} ({peer[1] / (asking + fitting):.0f})"
            lines[-1] += [f"{peer[0]:.3f}", duration(peer[1]), ratios]
    header = [
        "Mechanisms",
        "Our error",
        "Fitting",
        "Asking",
        "DoWhy's error",
        "DoWhy",
        "Times faster (with our fit)",
    ]
    return markdown(header[: len(lines[0])], lines)


def false_alarms(scale, output):
    lines, sizes = [], (1, 10, 200, 2000)
    for lag in (0.0, 0.5, 0.9):
        alarms = []
        for fit in range(scale(10, 1)):
            infer = ActualCauseInference(_fitted(period("curved", fit, 2000, lag=lag)))
            for seed in range(100 * fit + 100, 100 * fit + 100 + scale(20, 1)):
                tables = (infer.root_causes(None, period("curved", seed, n, lag=lag), seed=0) for n in sizes)
                alarms.append([not table.attrs["ordinary"] for table in tables])
        lines.append([lag, *(f"{share:.1%}" for share in np.mean(alarms, axis=0))])
    return markdown(["Correlation with the next row", *(f"Rows: {size:,}" for size in sizes)], lines)
