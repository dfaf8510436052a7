"""Root causes beside z-scores and DoWhy, and the cost of fitting a mixed network."""

import json
import subprocess
import threading
from functools import partial
from pathlib import Path

import incidents
import networkx as nx
import numpy as np
import pandas as pd
from harness import duration, isolated, markdown, require, timed

from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork

_DOWHY_SECONDS = 120  # for each set of incidents and each setting, once its model is fitted


def _ours(suite):
    model = suite.family(suite.edges)
    if suite.family is MixedBayesianNetwork:
        model.fit(suite.normal, seed=0, show_progress=False)
    else:
        model.fit(suite.normal)
    infer = ActualCauseInference(model)
    for rows, _ in suite.cases:
        table, seconds = timed(partial(infer.root_causes, suite.outcome, rows, seed=0, show_progress=False))
        yield table["variable"].tolist(), seconds


def _filled(suite, rows):
    return rows.fillna(suite.normal.mean(numeric_only=True)).fillna(0)


def _z_scores(suite):
    """By the largest residual of a linear fit in deviations, or for a label, its rarity given its parents."""
    graph, normal = nx.DiGraph(suite.edges), _filled(suite, suite.normal)
    both = pd.concat([normal, *(_filled(suite, rows) for rows, _ in suite.cases)], ignore_index=True)
    n_normal, scores = len(normal), {}
    for name in graph:
        parents = list(graph.pred[name])
        if pd.api.types.is_numeric_dtype(both[name]):
            inputs = pd.get_dummies(both[parents].assign(one=1.0)).to_numpy(float)
            slopes = np.linalg.lstsq(inputs[:n_normal], normal[name])[0]
            residuals = both[name] - inputs @ slopes
            scores[name] = residuals.abs() / max(residuals[:n_normal].std(), 1e-9)
        else:
            labels = [both[p] for p in parents if not pd.api.types.is_numeric_dtype(both[p])]
            seen, everywhere = pd.Series(both.index < n_normal), np.zeros(len(both))
            alike = seen.groupby([everywhere, *labels]).transform("sum")
            same = seen.groupby([both[name], *labels]).transform("sum")
            scores[name] = np.sqrt(-2 * np.log((same + 0.5) / (alike + 1)))
    case_of_row = np.repeat(range(len(suite.cases)), [len(rows) for rows, _ in suite.cases])
    means = pd.DataFrame(scores)[n_normal:].groupby(case_of_row).mean()
    return [row.sort_values(ascending=False).index.tolist() for _, row in means.iterrows()]


def _numbered(suite, rows):
    """DoWhy cannot recover the noise of a label, but it has a mechanism for whole numbers."""
    codes = {name: rows[name].map(states.index) for name, states in suite.states.items()}
    return _filled(suite, rows).assign(**codes).to_dict("list")


def _dowhy(python, suite, reduced):
    """Its answers to as many of the cases as it gets through in the time."""
    job = {
        "edges": suite.edges,
        "outcome": suite.outcome,
        "normal": _numbered(suite, suite.normal),
        "cases": [_numbered(suite, rows) for rows, _ in suite.cases],
        "reduced": reduced,
    }
    command = [python, "-W", "ignore", Path(__file__).with_name("dowhy_peer.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
        with peer.stdin:
            json.dump(job, peer.stdin)
        require("fitted\n" in peer.stdout, "DoWhy did not fit its model")
        deadline = threading.Timer(_DOWHY_SECONDS, peer.kill)
        deadline.start()
        answers = [json.loads(line) for line in peer.stdout if line.startswith("{")]
        deadline.cancel()
    require(peer.returncode <= 0, "DoWhy failed")
    return answers


def _hits(rankings, truths, top):
    return np.mean([truth in ranking[:top] for ranking, truth in zip(rankings, truths, strict=True)])


def _accuracy(rankings, truths):
    return f"{_hits(rankings, truths, 1):.0%}, {_hits(rankings, truths, 3):.0%}"


def _beside_dowhy(python, suite, answers, reduced):
    theirs = _dowhy(python, suite, reduced)
    truths = [truth for _, truth in suite.cases[: len(theirs)]]
    rankings, seconds = zip(*answers[: max(1, len(theirs))], strict=True)
    if not theirs:
        return [0, "-", "-", f"over {_DOWHY_SECONDS} s", f"over {_DOWHY_SECONDS / seconds[0]:,.0f}"]
    their_seconds = np.mean([own["seconds"] for own in theirs])
    return [
        len(theirs),
        _accuracy([own["ranking"] for own in theirs], truths),
        _accuracy(rankings, truths),
        duration(their_seconds),
        f"{their_seconds / np.mean(seconds):,.0f}",
    ]


def root_causes(scale, _):
    sets = {} if scale.petshop is None else {"PetShop": list(incidents.petshop(scale.petshop))}
    sets["Five discrete networks"] = [incidents.discrete(n, scale(30, 1)) for n in incidents.DISCRETE]
    sets["ecoli70"] = [incidents.gaussian("ecoli70", outcome, scale(50, 3)) for outcome in ["lacZ", "yaeM"]]
    sets["Nonlinear and mixed"] = [incidents.nonlinear(seed, scale(20, 3)) for seed in range(scale(6, 1))]
    lines, dowhy_lines = [], []
    for label, suites in sets.items():
        # DoWhy's time soars with the graph's size, so it gets the smallest.
        suites = sorted((suite for suite in suites if suite.cases), key=lambda suite: len(suite.edges))
        truths = [truth for suite in suites for _, truth in suite.cases]
        answers = [answer for suite in suites for answer in _ours(suite)]
        rankings, seconds = zip(*answers, strict=True)
        require(_hits(rankings, truths, 3) > 0.5, f"most roots of {label} are missed")
        z_scores = [ranking for suite in suites for ranking in _z_scores(suite)]
        ours = [_accuracy(rankings, truths), duration(np.mean(seconds))]
        lines.append([label, len(truths), *ours, _accuracy(z_scores, truths)])
        for setting in ["default", "reduced"] if scale.dowhy else []:
            beside = _beside_dowhy(scale.dowhy, suites[0], answers, setting == "reduced")
            dowhy_lines.append([label, setting, *beside])
    table = markdown(["Incidents", "Cases", "Ours", "Our time", "z-scores"], lines)
    header = ["Incidents", "DoWhy's setting", "Cases", "DoWhy", "Ours on those", "Its time", "Times ours"]
    return f"{table}\n\n{markdown(header, dowhy_lines)}" if dowhy_lines else table


def _prepare_fit(n_rows, n_columns):
    rng, columns, edges = np.random.default_rng(0), {}, []
    numbers = []
    for i in range(n_columns):
        parents = rng.choice(i, min(i, 3), replace=False)
        numbers.append(sum(np.tanh(numbers[p]) for p in parents) + rng.normal(size=n_rows))
        columns[f"V{i}"] = np.where(numbers[i] > 0, "up", "down") if i % 4 == 3 else numbers[i]
        edges += [(f"V{p}", f"V{i}") for p in parents]
    data = pd.DataFrame(columns)
    return lambda: len(MixedBayesianNetwork(edges).fit(data, seed=0, show_progress=False))


def mixed_fit(scale, _):
    lines = []
    for n_rows, n_columns in scale([(10_000, 12), (10_000, 120), (10_000, 40), (100_000, 40)], [(300, 8)]):
        run = isolated(partial(_prepare_fit, n_rows, n_columns))
        lines.append([f"{n_rows:,}", n_columns, duration(run["seconds"]), f"{run['peak']:.0f} MB"])
    return markdown(["Rows", "Columns", "Time", "Peak memory"], lines)
