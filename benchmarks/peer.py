"""The SMK variants as models of `actualcauses` 2.0.0, in its vectorised form."""

from functools import reduce
from itertools import combinations

import numpy as np
from actualcauses import SCM, BaseNumpyModel, LUCBNumpyModel

ACTIONS = ("FS", "FN", "FF", "FDB", "A", "AD")


def _boolean_graph(attackers):
    ids = range(1, attackers + 1)
    graph = {f"{action}_{i}": [] for action in ACTIONS for i in ids}
    for name, (first, second) in {"GP": ("FS", "FN"), "GK": ("FF", "FDB"), "KMS": ("A", "AD")}.items():
        graph |= {f"{name}_{i}": [f"{first}_{i}", f"{second}_{i}"] for i in ids}
    for way, needs in (("DK", ("GP", "GK")), ("SD", ("KMS",))):
        graph |= {
            f"{way}_{i}": [f"{n}_{i}" for n in needs] + [f"{way}_{j}" for j in range(1, i)] for i in ids
        }
    return graph | {way: [f"{way}_{i}" for i in ids] for way in ("DK", "SD")} | {"SMK": ["DK", "SD"]}


class _Boolean:
    """The equations, for the plain and the noisy base classes alike."""

    def simulate(self, context):
        for name, value in context.items():
            BaseNumpyModel.__setitem__(self, name, value)  # The actions themselves are not noisy.
        decrypted = stolen = False
        for i in range(1, len(context) // 6 + 1):
            self[f"GP_{i}"] = self[f"FS_{i}"] | self[f"FN_{i}"]
            self[f"GK_{i}"] = self[f"FF_{i}"] | self[f"FDB_{i}"]
            self[f"KMS_{i}"] = self[f"A_{i}"] & self[f"AD_{i}"]
            self[f"DK_{i}"] = self[f"GP_{i}"] & self[f"GK_{i}"] & np.logical_not(decrypted)
            self[f"SD_{i}"] = self[f"KMS_{i}"] & np.logical_not(stolen)
            decrypted, stolen = decrypted | self[f"DK_{i}"], stolen | self[f"SD_{i}"]
        self["DK"], self["SD"] = decrypted, stolen
        self["SMK"] = self["DK"] | self["SD"]


class _Plain(_Boolean, BaseNumpyModel):
    # Version 2.0.0 drops the rest of a batch beyond this size.
    sub_N = 10**9


class _Bandit(_Boolean, LUCBNumpyModel):
    sub_N = 10**9


class _Box(BaseNumpyModel):
    sub_N = 10**9

    def simulate(self, context):
        for name, value in context.items():
            self[name] = value
        attacks = [
            ((self[f"FS_{i}"] | self[f"FN_{i}"]) & (self[f"FF_{i}"] | self[f"FDB_{i}"]))
            | (self[f"A_{i}"] & self[f"AD_{i}"])
            for i in range(1, len(context) // 6 + 1)
        ]
        self["SMK"] = reduce(np.logical_or, attacks)


class _Sets(BaseNumpyModel):
    """Sets of attackers as bit masks, which is what lets numpy work on them."""

    sub_N = 10**9

    def simulate(self, context):
        def first(masks):
            return np.where(masks > 0, np.bitwise_count((masks & -masks) - 1).astype(int), -1)

        for name, value in context.items():
            self[name] = value
        self["GP"], self["GK"], self["KMS"] = (
            self["FS"] | self["FN"],
            self["FF"] | self["FDB"],
            self["A"] & self["AD"],
        )
        self["DK"], self["SD"] = first(self["GP"] & self["GK"]), first(self["KMS"])
        self["SMK"] = (self["DK"] > -1) | (self["SD"] > -1)


def base(context):
    graph = _boolean_graph(len(context) // 6)
    return SCM(V=list(graph), U=list(context), D=(0, 1), u=context, model=_Plain(list(graph)), dag=graph)


def noisy(context, beam_size, seed):
    """With the paper's settings: 1% flips, and LUCB with 20 draws an intervention in batches of 10."""
    graph, rng = _boolean_graph(len(context) // 6), np.random.default_rng(seed)
    settings = {"beam_size": beam_size, "a": 0.3, "max_iter": 20, "batch_size": 10, "init_batch_size": 10}
    settings |= {"cause_eps": 0.01, "non_cause_eps": 0.01, "beam_eps": 0.1}
    # Its LUCB wants scores between 0 and 1.
    model = _Bandit(list(graph), 0.01, settings, psi=lambda worlds: worlds.mean(axis=1), rng=rng)
    return SCM(V=list(graph), U=list(context), D=(0, 1), u=context, model=model, dag=graph, v=base(context).v)


def black_box(context):
    names = [*context, "SMK"]
    return SCM(V=names, U=list(context), D=(0, 1), u=context, model=_Box(names))


def non_boolean(context):
    attackers = len(context) // 6
    masks = {action: sum(context[f"{action}_{i + 1}"] << i for i in range(attackers)) for action in ACTIONS}
    graph = {action: [] for action in ACTIONS} | {"GP": ["FS", "FN"], "GK": ["FF", "FDB"], "KMS": ["A", "AD"]}
    graph |= {"DK": ["GP", "GK"], "SD": ["KMS"], "SMK": ["DK", "SD"]}
    sets = [
        sum(1 << i for i in group)
        for n in range(attackers + 1)
        for group in combinations(range(attackers), n)
    ]
    domains = [sets] * 9 + [list(range(-1, attackers))] * 2 + [[0, 1]]

    def heuristic(worlds):
        return np.bitwise_count(worlds[:, :9]).sum(axis=1) + worlds[:, 9:11].sum(axis=1)

    model = _Sets(list(graph), psi=heuristic, dtype=int)
    return SCM(V=list(graph), U=list(masks), D=domains, u=masks, model=model, dag=graph)


def use_heuristic(scm, name, seed):
    actual, rng = np.array(scm.v), np.random.default_rng(seed)
    scm.model.psi = {
        "most_ones": lambda worlds: (~worlds).sum(axis=1),
        "fewest_changes": lambda worlds: (worlds != actual).sum(axis=1),
        "most_changes": lambda worlds: (worlds == actual).sum(axis=1),
        "random": lambda worlds: rng.random(len(worlds)),
        "constant": lambda worlds: np.zeros(len(worlds)),
    }[name]


def solve(scm, **options):
    """The causes as sets of names, the worlds simulated, and the draws, which here are the same."""
    scm.find_causes(epsilon=0.3, **options)
    return {frozenset(cause) for cause in scm.causes}, scm.n_calls, scm.n_calls
