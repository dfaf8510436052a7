"""Whether the stated error rate and the reported probabilities hold where the truth is known."""

from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
from harness import compiled, duration, markdown, network, require, timed
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_actual import ActualCauseInference, BeamSearch, NaiveSampling

READINGS = [
    "BP",
    "CVP",
    "PCWP",
    "HISTORY",
    "HRBP",
    "HREKG",
    "HRSAT",
    "EXPCO2",
    "MINVOL",
    "SAO2",
    "PAP",
    "PRESS",
]
HEALTHY = dict.fromkeys(
    ["HYPOVOLEMIA", "LVFAILURE", "ANAPHYLAXIS", "INSUFFANESTH", "PULMEMBOLUS", "KINKEDTUBE", "DISCONNECT"],
    "FALSE",
)
HEALTHY["INTUBATION"] = "NORMAL"


def _crowded_threshold(rng, parents):
    """Y is certain when all its parents are 1, so every other entry of its table is a counterfactual."""
    chances = rng.uniform(0.3, 0.34, (2,) * len(parents))
    chances[rng.random(chances.shape) < 0.1] = 0.2
    chances[(1,) * len(parents)] = 1.0
    model = DiscreteBayesianNetwork([(parent, "Y") for parent in parents])
    model.add_cpds(*(TabularCPD(parent, 2, [[0.5], [0.5]]) for parent in parents))
    model.add_cpds(TabularCPD("Y", 2, [1 - chances.ravel(), chances.ravel()], parents, [2] * len(parents)))
    return ActualCauseInference(model), chances


def false_causes(scale, output):
    parents, queries = list("ABCDEF"), scale(1000, 10)
    careless = {"search": BeamSearch(beam_size=10), "evaluator": NaiveSampling(n_samples=20)}
    rows = []
    for title, options in {
        "default search, LUCB": {"evaluator": "lucb"},
        "beam 10, 20 draws an intervention": careless,
    }.items():
        reported = wrong = 0
        for seed in range(queries):
            infer, chances = _crowded_threshold(np.random.default_rng(seed), parents)
            result = infer.query(
                "Y", dict.fromkeys([*parents, "Y"], 1), seed=seed, show_progress=False, **options
            )
            reported += len(result)
            wrong += any(
                chances[tuple(int(name not in cause.cause) for name in parents)] >= 0.3 for cause in result
            )
        require(wrong <= 0.01 * queries and reported, "too many false causes, or no true one")
        rows.append([title, f"{queries:,}", f"{reported:,}", wrong, f"{0.01 * queries:g}"])
    return markdown(
        ["Search", "Queries", "Causes reported", "Queries with a false one", "Allowed at 1%"], rows
    )


def _patient(cpds, rng):
    """Draw each variable's Gumbel noise, which makes its table a function, and the world that follows."""
    functions, world = {}, {}
    for cpd in cpds:
        name = cpd.variable
        with np.errstate(divide="ignore"):
            functions[name] = np.argmax(
                np.log(np.moveaxis(cpd.values, 0, -1)) + rng.gumbel(size=cpd.variable_card), axis=-1
            )
        world[name] = cpd.state_names[name][
            functions[name][tuple(cpd.name_to_no[p][world[p]] for p in cpd.variables[1:])]
        ]
    return functions, world


def _true_causes(model, functions, world):
    fixed = model.copy()
    for cpd in fixed.cpds:
        cpd.values = np.moveaxis(np.eye(cpd.variable_card)[functions[cpd.variable]], -1, 0)
    exact = ActualCauseInference(fixed).query("BP", world, max_causes=None)
    require(exact.complete, "a patient's true causes were not all found")
    return {fact for cause in exact for fact in cause.cause.items()}


def _likeliest_fault(posterior, readings, names):
    factors = posterior.query(names, readings, joint=False, show_progress=False)
    chances = {
        (n, state): p
        for n, f in factors.items()
        for state, p in zip(f.state_names[n], f.values, strict=True)
        if state != HEALTHY[n]
    }
    return max(chances, key=chances.get)


def diagnosis(scale, output):
    model, infer, rng = network("alarm"), compiled("alarm"), np.random.default_rng(0)
    cpds = [model.get_cpds(name) for name in nx.lexicographical_topological_sort(model)]
    posterior, patients = VariableElimination(model), scale(1000, 2)

    def rank(readings, draws, seed):
        return infer.responsibility("BP", readings, n_samples=draws, seed=seed, show_progress=False)

    facts, picks, times = [], [], []
    for patient in range(patients):
        functions, world = _patient(cpds, rng)
        while world["BP"] != "LOW":
            functions, world = _patient(cpds, rng)
        truth, readings = _true_causes(model, functions, world), {name: world[name] for name in READINGS}
        if patient < 10:
            times.append(timed(partial(rank, readings, scale(1000, 10), patient))[1])
        table = list(rank(readings, scale(200, 50), patient).itertuples())
        facts += [(patient, row.probability, (row.variable, row.state) in truth) for row in table]
        if any(HEALTHY.get(name, state) != state for name, state in truth):
            ours = next(
                (row.variable, row.state)
                for row in table
                if HEALTHY.get(row.variable, row.state) != row.state
            )
            picks.append(
                [fault in truth for fault in (ours, _likeliest_fault(posterior, readings, list(HEALTHY)))]
            )
    frame = pd.DataFrame(facts, columns=["patient", "reported", "true"])
    rows = []
    for edges, part in frame.groupby(
        pd.cut(frame["reported"], [0, 0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1]), observed=True
    ):
        # One patient's facts rise and fall together, so the error is taken by patient.
        error = np.linalg.norm((part["true"] - part["reported"]).groupby(part["patient"]).sum()) / len(part)
        means = [f"{part['reported'].mean():.3f}", f"{part['true'].mean():.3f} ± {error:.3f}"]
        rows.append([f"{edges.left:g} to {edges.right:g}", f"{len(part):,}", *means])
    ours, theirs = np.sum(picks, axis=0) if picks else (0, 0)
    return (
        markdown(["Reported probability", "Facts", "Mean reported", "Truly part of a cause"], rows)
        + f"\n\nA ranking from 1,000 draws took a median of {duration(np.median(times))}.\n"
        + f"In {len(picks)} of the {patients:,} patients, some fault was truly part of a cause.\n"
        + f"Our top fault was such a one for {ours} of them;\n"
        + f"the likeliest fault by `VariableElimination`, for {theirs}."
    )
