"""Root causes beside z-scores and DoWhy, and the cost of fitting a mixed network."""

import json
import subprocess
from functools import partial
from pathlib import Path

import incidents
import networkx as nx
import numpy as np
import pandas as pd
from harness import duration, isolated, markdown, require, timed

from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork

_DOWHY_SECONDS = 100  # for each set of incidents, fitting included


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


def _dowhy(python, suite, seconds):
    """Its answers to as many of the cases as it gets through in the time."""
    job = {
        "edges": suite.edges,
        "outcome": suite.outcome,
        "normal": _filled(suite, suite.normal).to_dict("list"),
        "cases": [_filled(suite, rows).to_dict("list") for rows, _ in suite.cases],
    }
    command = [python, Path(__file__).with_name("dowhy_peer.py")]
    try:
        output = subprocess.run(
            command, input=json.dumps(job).encode(), capture_output=True, timeout=seconds, check=True
        ).stdout
    except subprocess.TimeoutExpired as stop:
        output = stop.stdout or b""
    return [json.loads(line) for line in output.splitlines() if line.startswith(b"{")]


def _hits(rankings, truths, top):
    return np.mean([truth in ranking[:top] for ranking, truth in zip(rankings, truths, strict=True)])


def _accuracy(rankings, truths):
    return f"{_hits(rankings, truths, 1):.0%}, {_hits(rankings, truths, 3):.0%}"


def _beside_dowhy(python, suites, answers):
    """DoWhy gets the first suite of a set, because it must fit each anew."""
    theirs = [] if python is None else _dowhy(python, suites[0], _DOWHY_SECONDS)
    if not theirs:
        return ["-" if python is None else f"none in {_DOWHY_SECONDS} s", "-", "-", "-"]
    if all("error" in own for own in theirs):
        return ["refused", "-", "-", "-"]
    truths = [truth for _, truth in suites[0].cases[: len(theirs)]]
    rankings, seconds = zip(*answers[: len(theirs)], strict=True)
    their_seconds = np.mean([own["seconds"] for own in theirs])
    return [
        len(theirs),
        _accuracy([own["ranking"] for own in theirs], truths),
        _accuracy(rankings, truths),
        f"{duration(their_seconds)} ({their_seconds / np.mean(seconds):,.0f}x)",
    ]


def root_causes(scale, _):
    sets = {} if scale.petshop is None else {"PetShop": list(incidents.petshop(scale.petshop))}
    sets["Five discrete networks"] = [incidents.discrete(n, scale(30, 1)) for n in incidents.DISCRETE]
    sets["ecoli70"] = [incidents.gaussian("ecoli70", outcome, scale(50, 3)) for outcome in ["lacZ", "yaeM"]]
    sets["Nonlinear and mixed"] = [incidents.nonlinear(seed, scale(20, 3)) for seed in range(scale(6, 1))]
    lines = []
    for label, suites in sets.items():
        suites = [suite for suite in suites if suite.cases]
        truths = [truth for suite in suites for _, truth in suite.cases]
        answers = [answer for suite in suites for answer in _ours(suite)]
        rankings, seconds = zip(*answers, strict=True)
        require(_hits(rankings, truths, 3) > 0.5, f"most roots of {label} are missed")
        z_scores = [ranking for suite in suites for ranking in _z_scores(suite)]
        ours = [_accuracy(rankings, truths), duration(np.mean(seconds)), _accuracy(z_scores, truths)]
        lines.append([label, len(truths), *ours, *_beside_dowhy(scale.dowhy, suites, answers)])
    header = ["Incidents", "Cases", "Ours", "Our time", "z-scores"]
    return markdown([*header, "DoWhy's cases", "DoWhy", "Ours on those", "DoWhy's time"], lines)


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
