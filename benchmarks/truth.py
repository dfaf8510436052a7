"""A mixed network's counterfactuals, held against the mechanisms that made its data."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import mechanisms
import numpy as np
from harness import duration, markdown, require

_EPSILON = 0.3
_CASES = 6
_HERE = Path(__file__).parent


def _job(world, n_rows, seed):
    """Why was the outcome in its top tenth, and what would it have been with a parent at its median?"""
    data, noise = world.rows(world.noise(n_rows, seed)), world.noise(2000, seed + 1)
    fresh, outcome = world.rows(noise), data[world.outcome]
    bar = min(outcome.quantile(0.9), np.unique(outcome)[-2])
    chosen = fresh.index[fresh[world.outcome] > bar][:_CASES]
    job = {
        "edges": world.edges,
        "data": data.to_dict("list"),
        "outcome": world.outcome,
        "question": f"{world.outcome} > {bar}",
        "rows": fresh.loc[chosen].to_dict("records"),
        "changes": [{p: data[p].quantile(0.5, "nearest")} for p in world.weights[world.outcome]],
    }
    possible = [
        world.possible_noise(row, {name: own[index] for name, own in noise.items()})
        for index, row in zip(chosen, job["rows"], strict=True)
    ]
    return job, possible, bar, outcome.quantile(0.75) - outcome.quantile(0.25)


def _grade(tally, answer, world, job, possible, bar, unit):
    for key in {"fitting", "query"} & answer.keys():
        tally[key].append(answer[key])
    for case, noise in enumerate(possible):
        for do, value in zip(job["changes"], answer["values"][case], strict=True):
            tally["error"].append(abs(value - world.rows(noise, do)[world.outcome].median()) / unit)
        for do, (low, high), listed in answer["witnesses"][case] if "witnesses" in answer else ():
            chance = (world.rows(noise, do)[world.outcome] > bar).mean()
            # The true chance is itself drawn, so it gets two of its standard errors.
            slack = 2 * np.sqrt(chance * (1 - chance) / len(noise[world.outcome]))
            tally["covered"].append(low - slack <= chance <= high + slack)
            if listed:
                tally["true"].append(chance < _EPSILON)


def _line(tally):
    error, fitting = f"{np.mean(tally['error']):.3f}", duration(np.mean(tally["fitting"]))
    if not tally["query"]:
        return ["-", "-", error, "-", fitting, "-"]
    false, covered = 1 - np.mean(tally["true"]), np.mean(tally["covered"])
    return [
        f"{false:.1%}",
        sum(tally["true"]),
        error,
        f"{covered:.0%}",
        fitting,
        duration(np.mean(tally["query"])),
    ]


def mixed_truth(scale, _, first_seed=1000):
    """Each tool has its own process, and they take the worlds in turn so that all meet the same machine."""
    tools = {"Ours": (sys.executable, "package", _HERE.parent)}
    if scale.release:
        tools["Release"] = (sys.executable, "package", scale.release)
    if scale.dowhy:
        tools["DoWhy"] = (scale.dowhy, "dowhy", "")
    lines = []
    with ExitStack() as stack:
        peers = {
            name: stack.enter_context(
                subprocess.Popen(
                    [python, _HERE / "truth_peer.py", kind],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=os.environ | {"PYTHONPATH": str(path)},
                )
            )
            for name, (python, kind, path) in tools.items()
        }
        for family, kinds in mechanisms.FAMILIES.items():
            for n_rows, n_worlds in scale([(200, 12), (2000, 12), (20_000, 6)], [(500, 1)]):
                tallies = {name: defaultdict(list) for name in peers}
                for seed in range(first_seed, first_seed + n_worlds):
                    world = mechanisms.World(kinds, seed)
                    job, *truth = _job(world, n_rows, seed)
                    for name, peer in peers.items():
                        print(json.dumps(job), file=peer.stdin, flush=True)
                        _grade(tallies[name], json.loads(peer.stdout.readline()), world, job, *truth)
                require(np.mean(tallies["Ours"]["true"]) > 0.8, f"many witnesses are false ({family})")
                lines += [[family, f"{n_rows:,}", name, *_line(tally)] for name, tally in tallies.items()]
    header = ["Mechanisms", "Rows", "Tool", "False", "True kept", "Error", "Coverage", "Fit", "Query"]
    return markdown(header, lines)
