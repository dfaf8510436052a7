"""Fault trees, and three shapes of logic model that are hard in different ways."""

from functools import partial

import numpy as np
from harness import duration, isolated, markdown, require, timed

from pgmpy_actual import ActualCauseInference, StructuralModel, examples

_SECONDS = 3


def failed_tree(gates, share, seed):
    """A tree, and basic events that make its top event happen."""
    rng = np.random.default_rng([gates, seed])
    while True:
        model = examples.fault_tree(gates, seed=rng)
        infer = ActualCauseInference(model)
        events = {name: int(rng.random() < share) for name in model if name.startswith("E")}
        if infer.simulate({}, events, n_samples=1)["Top"].item():
            return infer, events


def _prepare_ranking(gates, seeds):
    trees = [failed_tree(gates, share, seed) for seed, share in enumerate([0.3, 0.5, 0.7] * seeds)]

    def rank(infer, events):
        ask = partial(infer.responsibility, "Top", events, time_limit=_SECONDS, show_progress=False)
        table, seconds = timed(ask)
        return table["complete"].all(), seconds, (table["responsibility"] > 0).sum()

    return lambda: [rank(*tree) for tree in trees]


def fault_trees(scale, _):
    lines = []
    for gates in scale([100, 250, 500, 1000, 2000], [30]):
        run = isolated(partial(_prepare_ranking, gates, scale(4, 1)))
        exact, seconds, blamed = zip(*run["result"], strict=True)
        require(min(blamed) > 0, "a fault tree has no cause")
        times = [duration(np.median(seconds)), duration(max(seconds))]
        lines.append(
            [f"{gates:,}", f"{sum(exact)} of {len(exact)}", *times, max(blamed), f"{run['peak']:.0f} MB"]
        )
    return markdown(["Gates", "Exact", "Median", "Slowest", "Most facts blamed", "Peak memory"], lines)


def _xor_of_trees(size):
    equations = {"Top": "P1 != Q1"}
    equations |= {f"{t}{i}": f"{t}{2 * i} or {t}{2 * i + 1}" for t in "PQ" for i in range(1, size)}
    return equations, {
        f"{t}{i}": int(t == "P" and i < size + 11) for t in "PQ" for i in range(size, 2 * size)
    }


def _dense(size):
    equations = {f"D{i}": f"A{i}" + "".join(f" and not D{k}" for k in range(i)) for i in range(size)}
    return equations | {"Top": " or ".join(equations)}, {f"A{i}": 1 for i in range(size)}


def vote(leaders, size):
    equations = {f"V{i}": f"L{i % leaders} and Own{i}" for i in range(size)}
    evidence = {f"L{i}": 1 for i in range(leaders)} | {f"Own{i}": 1 for i in range(size)}
    return equations | {"Top": " + ".join(equations) + f" > {size // 2}"}, evidence


def hard_shapes(scale, _):
    lines = []
    for label, (equations, evidence) in {
        "XOR of two OR trees, 8,191 variables": _xor_of_trees(scale(2048, 64)),
        "A chain of preemptions with 160,000 edges": _dense(scale(565, 20)),
        "A vote of 101 with one shared ancestor": vote(1, scale(101, 9)),
        "A vote of 101 with five": vote(5, scale(101, 9)),
    }.items():
        model, build = timed(partial(StructuralModel.from_equations, equations))
        infer = ActualCauseInference(model)
        result, query = timed(partial(infer.query, "Top", evidence, show_progress=False))
        require(len(result) > 0, f"{label} has no cause")
        lines.append([label, duration(build), duration(query), f"{len(result):,}"])
    return markdown(["Model", "Building", "Query", "Causes listed"], lines)
