"""Incidents whose true root is known: PetShop's, and faults planted in networks beside two decoys."""

from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pandas as pd
from fitted import OUTCOMES
from harness import compiled, network
from pgmpy.models import LinearGaussianBayesianNetwork

from pgmpy_actual import MixedBayesianNetwork

DISCRETE = ["alarm", "insurance", "child", "hepar2", "win95pts"]
NORMAL_ROWS = 2000
_RARE = 0.1
_LABELS = ["low", "mid", "high"]


@dataclass
class Suite:
    """Normal data, and cases as (rows, true root). `family` is the class of model that we fit.

    `states` has the labels of each text column, in their natural order.
    """

    edges: list
    normal: pd.DataFrame
    outcome: str
    cases: list
    family: type = MixedBayesianNetwork
    states: dict = field(default_factory=dict)


def petshop(folder):
    """From amazon-science/petshop-root-cause-analysis (CC BY 4.0), whose authors labelled the roots."""
    edges = [tuple(edge) for edge in pd.read_csv(folder / "edges.csv").to_numpy()]
    for metric in ["latency", "availability"]:
        incidents = pd.read_csv(folder / f"{metric}_incidents.csv").groupby(["incident", "root_cause"])
        cases = [(rows.drop(columns=["incident", "root_cause"]), root) for (_, root), rows in incidents]
        yield Suite(edges, pd.read_csv(folder / f"{metric}_normal.csv"), "PetSite", cases)


def _upstream(graph, outcome):
    graph = nx.DiGraph(graph.edges())
    # A subgraph view would order its nodes by their hashes, which differ from run to run.
    graph.remove_nodes_from(set(graph) - {outcome} - nx.ancestors(graph, outcome))
    return graph


def _suspects(graph, outcome, rng):
    return rng.choice(sorted(set(graph) - {outcome}), 3, replace=False).tolist()


def _rare_state(model, variable, row, rng):
    """A state with a chance of under 10% given the parents in the row, or None."""
    cpd = model.get_cpds(variable)
    given = {parent: row[parent] for parent in cpd.variables[1:]}
    states = [s for s in cpd.state_names[variable] if 0 < cpd.get_value(**given, **{variable: s}) < _RARE]
    return states[rng.integers(len(states))] if states else None


def _with_rare_state(name, variable, row, rng):
    state = _rare_state(network(name), variable, row, rng)
    if state is None or state == row[variable]:
        return None
    return compiled(name).simulate({variable: state}, row, n_samples=1, seed=rng).iloc[0].to_dict()


def discrete(name, n_cases):
    """Each decoy takes a rare state and leaves the outcome alone. Then the fault does so, and changes it."""
    rng, outcome = np.random.default_rng(0), OUTCOMES[name]
    graph = _upstream(network(name), outcome)
    normal = compiled(name).simulate({}, n_samples=NORMAL_ROWS, seed=rng)[list(graph)].astype(str)
    usual = normal[normal[outcome] == normal[outcome].mode()[0]].to_dict("records")
    cases = []
    while len(cases) < n_cases:
        row = usual[rng.integers(len(usual))]
        before, (*decoys, fault) = row[outcome], _suspects(graph, outcome, rng)
        for decoy in decoys:
            row = _with_rare_state(name, decoy, row, rng) if row and row[outcome] == before else None
        row = _with_rare_state(name, fault, row, rng) if row and row[outcome] == before else None
        if row and row[outcome] != before:
            cases.append((pd.DataFrame([row])[list(graph)], fault))
    states = {variable: network(name).states[variable] for variable in graph}
    return Suite(list(graph.edges), normal, outcome, cases, states=states)


def _shifted(graph, outcome, run, n_cases, rng, family):
    """Three variables' noise is shifted by 3 to 6 deviations. The fault is the one that moves the outcome
    by two of its deviations; the decoys each move it by less than half of one."""
    names = list(graph)
    normal = run({name: rng.normal(size=NORMAL_ROWS) for name in names})
    spread, cases = normal[outcome].std(), []
    numbers = graph.subgraph(name for name in names if normal[name].dtype == float)
    for _ in range(200 * n_cases):
        noise = {name: np.repeat(rng.normal(), 5) for name in names}  # none, each alone, and all three
        suspects = _suspects(numbers, outcome, rng)
        for position, name in enumerate(suspects, start=1):
            noise[name][[position, 4]] = rng.choice([-1, 1]) * rng.uniform(3, 6)
        worlds = run(noise)
        effects = np.abs(worlds[outcome].to_numpy()[1:4] - worlds[outcome][0]) / spread
        if effects.max() > 2 and np.sort(effects)[1] < 0.5:
            cases.append((worlds.tail(1), suspects[effects.argmax()]))
        if len(cases) == n_cases:
            break
    states = {name: _LABELS for name in names if name not in numbers}
    return Suite(list(graph.edges), normal, outcome, cases, family, states)


def gaussian(name, outcome, n_cases):
    model = network(name)
    graph = _upstream(model, outcome)
    cpds = [model.get_cpds(variable) for variable in nx.topological_sort(graph)]

    def run(noise):
        world = {}
        for cpd in cpds:
            lead = sum(slope * world[p] for slope, p in zip(cpd.beta[1:], cpd.evidence, strict=True))
            world[cpd.variable] = cpd.beta[0] + lead + cpd.std * noise[cpd.variable]
        return pd.DataFrame(world)

    return _shifted(graph, outcome, run, n_cases, np.random.default_rng(0), LinearGaussianBayesianNetwork)


_SHAPES = [lambda x: x, lambda x: 2 * np.tanh(x), np.abs, lambda x: x + np.sin(2 * x), lambda x: x * x / 3]


def nonlinear(seed, n_cases, size=20):
    """A random graph in which every fifth variable is a label, and each edge has one of five shapes."""
    rng = np.random.default_rng(seed)
    names, terms = [f"V{i}" for i in range(size)], {}
    for i, name in enumerate(names):
        parents = rng.choice(i, min(i, 3 if name == names[-1] else rng.integers(1, 4)), replace=False)
        terms[name] = [
            (names[p], rng.choice([-1, 1]) * rng.uniform(0.4, 1), _SHAPES[rng.integers(len(_SHAPES))])
            for p in parents
        ]
    whole = nx.DiGraph((parent, name) for name in names for parent, *_ in terms[name])
    graph = _upstream(whole, names[-1])

    def run(noise):
        numbers, columns = {}, {}
        for name in (name for name in names if name in graph):
            value = sum(weight * shape(numbers[p]) for p, weight, shape in terms[name]) / 1.5 + noise[name]
            numbers[name] = columns[name] = value
            if names.index(name) % 5 == 2:
                numbers[name] = np.digitize(value, [-0.7, 0.7]) - 1.0
                columns[name] = np.array(_LABELS)[np.digitize(value, [-0.7, 0.7])]
        return pd.DataFrame(columns)

    return _shifted(graph, names[-1], run, n_cases, rng, MixedBayesianNetwork)
