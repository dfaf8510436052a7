"""The definition on small random networks, by enumeration. Nothing here uses the package's engine."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from brute_force import minimal, subsets
from builders import bayesian_network
from scipy.integrate import quad


@cache
def switched(noise, then, seen, now):
    """A variable's distribution when its column goes from `then` to `now`, given the state that it had."""
    if noise == "independent":
        return now
    if noise == "ordinal":
        low, high, edges = sum(then[:seen]), sum(then[: seen + 1]), [0, *itertools.accumulate(now)]
        return tuple(max(0, min(b, high) - max(a, low)) / then[seen] for a, b in itertools.pairwise(edges))
    # Under Gumbel-max noise, with ratios p / q, integrate over the time at which the new winner finishes.
    ratios = [p / q if q else math.inf for p, q in zip(then, now, strict=True)]
    rivals = [state for state, q in enumerate(now) if q and state != seen]

    def survival(s):
        return 1 / (1 + sum(now[k] * max(0, s - ratios[k]) for k in rivals))

    chances = [0.0] * len(now)
    chances[seen] = survival(ratios[seen]) if now[seen] else 0.0
    for j in rivals:
        knots = sorted({ratios[k] for k in (*rivals, seen) if ratios[j] <= ratios[k] <= ratios[seen]})
        pieces = [
            quad(lambda s: survival(s) ** 2, a, b, epsabs=1e-13)[0] for a, b in itertools.pairwise(knots)
        ]
        chances[j] = now[j] * sum(pieces)
    return tuple(chances)


@dataclass
class Tale:
    """A network, some evidence, and a question. A table has an axis for each parent and then its own."""

    tables: dict
    evidence: dict
    noise: str = "gumbel"
    outcome: dict = field(default_factory=dict)
    instead_of: dict | None = None
    defaults: dict = field(default_factory=dict)
    variables: list | None = None
    definition: str = "modified"
    epsilon: float = 0.2971
    unseen: frozenset = frozenset()  # (variable, configuration) pairs at which the variable stays as it was

    @property
    def model(self):
        return bayesian_network(
            {
                name: (parents, table.reshape(-1, table.shape[-1]))
                for name, (parents, table) in self.tables.items()
            }
        )

    @property
    def options(self):
        names = ("instead_of", "defaults", "definition", "epsilon")
        return {name: getattr(self, name) for name in names}

    def size(self, name):
        return self.tables[name][1].shape[-1]

    def column(self, name, world):
        parents, table = self.tables[name]
        return tuple(table[tuple(world[parent] for parent in parents)].tolist())

    @cached_property
    def posterior(self):
        states = [
            [self.evidence[name]] if name in self.evidence else range(self.size(name)) for name in self.tables
        ]
        worlds = [dict(zip(self.tables, own, strict=True)) for own in itertools.product(*states)]
        weights = [math.prod(self.column(name, world)[world[name]] for name in world) for world in worlds]
        return [
            (world, weight / sum(weights)) for world, weight in zip(worlds, weights, strict=True) if weight
        ]

    @cached_property
    def known(self):
        first = self.posterior[0][0]
        return {
            name: state for name, state in first.items() if all(w[name] == state for w, _ in self.posterior)
        }

    def worlds(self, do):
        """Each pair of an actual and a counterfactual world, with its chance. None in `do` is a hold."""
        for actual, weight in self.posterior:
            branches = [({}, weight)]
            for name in self.tables:
                branches = [
                    (world | {name: state}, mass * p)
                    for world, mass in branches
                    for state, p in self._next(name, world, actual, do)
                    if p
                ]
            yield from ((actual, world, mass) for world, mass in branches)

    def _next(self, name, world, actual, do):
        parents = self.tables[name][0]
        if do.get(name) is not None:
            return [(do[name], 1.0)]
        unseen = (name, tuple(world[parent] for parent in parents)) in self.unseen
        if name in do or unseen or all(world[parent] == actual[parent] for parent in parents):
            return [(actual[name], 1.0)]
        return enumerate(
            switched(self.noise, self.column(name, actual), actual[name], self.column(name, world))
        )

    def p_outcome(self, do):
        return sum(mass for _, world, mass in self.worlds(do) if self.outcome.items() <= world.items())

    def p_miss(self, do):
        return sum(
            mass
            for actual, world, mass in self.worlds(do)
            if self.outcome.items() <= world.items()
            or not (self.instead_of or {}).items() <= world.items()
            or any(actual[name] == state != world[name] for name, state in self.defaults.items())
        )

    def ancestors(self, names):
        found = set(names)
        for name in reversed(self.tables):
            if name in found:
                found.update(self.tables[name][0])
        return found

    @property
    def candidates(self):
        names = self.variables or self.ancestors(self.outcome) - set(self.outcome)
        return sorted(name for name in names if name in self.known)

    def interventions(self, cause):
        """Every way to change all of the cause, with every contingency."""
        holdable = [name for name, (parents, _) in self.tables.items() if parents and name not in cause]
        others = [[state for state in range(self.size(name)) if state != self.known[name]] for name in cause]
        for held in subsets(holdable if self.definition == "modified" else []):
            for states in itertools.product(*others):
                yield dict(zip(cause, states, strict=True)) | dict.fromkeys(held)

    @cached_property
    def least(self):
        """For each set of candidates, the least chance of missing the goal that changing all of it gives."""
        return {
            frozenset(cause): min(map(self.p_miss, self.interventions(cause)))
            for cause in subsets(self.candidates)
            if cause
        }

    def causes(self):
        return minimal({cause for cause, p in self.least.items() if p < self.epsilon})


def tale(seed, size=5, variants=True, hide=0.3):
    """Two or three states a variable. Some tables have zeros, and some are deterministic."""
    rng = np.random.default_rng(seed)
    tables, world = {}, {}
    for i in range(size):
        name, n_states = f"X{i}", int(rng.integers(2, 4))
        parents = [f"X{j}" for j in rng.permutation(i)[: 0 if i < 1 + seed % 2 else rng.integers(1, 4)]]
        table = rng.dirichlet([0.35] * n_states, [tables[parent][1].shape[-1] for parent in parents]) + 0.01
        floor = rng.choice([0, 0, 0.1, 1]) if parents else 0
        table[table < np.minimum(floor, table.max(axis=-1, keepdims=True))] = 0
        tables[name] = (parents, table / table.sum(axis=-1, keepdims=True))
        world[name] = int(rng.choice(n_states, p=tables[name][1][tuple(world[p] for p in parents)]))
    names = list(tables)

    def some(count):
        return [str(name) for name in rng.permutation(names)[:count]]

    about = [names[-1]]
    if variants and rng.random() < 0.25:  # A later variable is then evidence from below.
        about = [names[-2], *some(rng.integers(2))]
    hidden = {name for name in names if name not in about and rng.random() < hide * (seed % 3 > 0)}
    told = Tale(tables, {name: state for name, state in world.items() if name not in hidden})
    told.outcome = {name: world[name] for name in about}
    told.noise = str(rng.choice(["gumbel", "ordinal", "independent"]))
    if variants:
        if rng.random() < 0.25:
            name = about[0] if rng.random() < 0.6 else some(1)[0]
            told.instead_of = {name: (world[name] + 1) % told.size(name)}
        if rng.random() < 0.25:
            told.defaults = {name: int(rng.integers(told.size(name))) for name in some(2)}
        if rng.random() < 0.25:
            told.variables = [name for name in some(3) if name in told.evidence] or None
        told.definition = "but-for" if rng.random() < 0.2 else "modified"
        told.epsilon = float(rng.choice([0.0513, 0.2971, 0.2971, 0.6133]))
    return told
