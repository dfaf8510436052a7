"""The definitions, word for word, in plain Python. Nothing here uses the package's engine."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from builders import bayesian_network
from hypothesis import strategies as st

from pgmpy_actual import BlackBoxModel, StructuralModel


def subsets(items):
    items = list(items)
    return itertools.chain.from_iterable(itertools.combinations(items, n) for n in range(len(items) + 1))


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


@dataclass
class Story:
    """A deterministic model, an actual world, and a question about it."""

    states: dict
    parents: dict
    functions: dict  # from the values so far; a root's returns its actual value
    model: object
    about: list = field(default_factory=list)
    instead_of: dict | None = None
    defaults: dict = field(default_factory=dict)
    variables: list | None = None

    def __post_init__(self):
        self.actual = self.run({})
        self.about = self.about or [list(self.states)[-1]]

    def run(self, do):
        world = {}
        for name, function in self.functions.items():
            world[name] = do[name] if name in do else function(world)
        return world

    @property
    def outcome(self):
        return {name: self.actual[name] for name in self.about}

    @property
    def options(self):
        return {"instead_of": self.instead_of, "defaults": self.defaults}

    def black_box(self, with_graph):
        return BlackBoxModel(self.run, self.states, parents=self.parents if with_graph else None)

    def candidates(self):
        if self.variables is not None:
            return self.variables
        ancestors = set(self.about)
        for name in reversed(self.states):
            if name in ancestors:
                ancestors.update(self.parents[name])
        return [name for name in self.states if name in ancestors and name not in self.about]

    def happens(self, do):
        return self.outcome.items() <= self.run(do).items()

    def witnesses(self, do):
        world = self.run(do)
        normal = all(
            world[name] == state for name, state in self.defaults.items() if self.actual[name] == state
        )
        return (
            not self.outcome.items() <= world.items()
            and (self.instead_of or {}).items() <= world.items()
            and normal
        )

    def suffices(self, cause, setting, definition):
        """AC2(b) of the original and the updated definitions."""
        kept = {name: self.actual[name] for name in cause}
        others = [name for name in self.states if name not in cause and name not in setting]
        return all(
            self.happens(
                kept | {name: setting[name] for name in part} | {name: self.actual[name] for name in held}
            )
            for part in (subsets(setting) if definition == "updated" else [setting])
            for held in subsets(others)
        )

    def smallest_contingency(self, cause, definition="modified"):
        """The least size of a contingency with which the set meets AC2, or None."""
        free = definition in ("original", "updated")
        changes = [[state for state in self.states[name] if state != self.actual[name]] for name in cause]
        for names in subsets([] if definition == "but-for" else [n for n in self.states if n not in cause]):
            for values in itertools.product(*[self.states[n] if free else [self.actual[n]] for n in names]):
                setting = dict(zip(names, values, strict=True))
                tries = (dict(zip(cause, new, strict=True)) | setting for new in itertools.product(*changes))
                if any(map(self.witnesses, tries)) and (
                    not free or self.suffices(cause, setting, definition)
                ):
                    return len(names)
        return None

    def causes(self, definition="modified"):
        """Each cause, with the size of its smallest contingency."""
        sizes = {}
        for cause in map(frozenset, subsets(self.candidates())):
            if cause and not any(smaller < cause for smaller in sizes):
                size = self.smallest_contingency(sorted(cause), definition)
                if size is not None:
                    sizes[cause] = size
        return sizes

    def sufficient_causes(self):
        parts = set().union(
            *replace(self, variables=[n for n in self.states if n not in self.about]).causes()
        )
        roots = [name for name in self.states if not self.parents[name]]
        contexts = [
            dict(zip(roots, own, strict=True)) for own in itertools.product(*map(self.states.get, roots))
        ]
        return minimal(
            {
                frozenset(facts)
                for facts in subsets(self.candidates())
                if parts.intersection(facts)
                and all(self.happens(own | {name: self.actual[name] for name in facts}) for own in contexts)
            }
        )

    def responsibility(self):
        costs = {cause: len(cause) + size for cause, size in self.causes().items()}
        return {
            name: max((1 / cost for cause, cost in costs.items() if name in cause), default=0)
            for name in self.candidates()
        }


def _lookup(parents, table):
    return lambda world: table[tuple(world[parent] for parent in parents)]


def _evaluated(code):
    return lambda world: int(eval(code, {}, world))


def table_story(rng, size):
    """Tables over two or three states. Some are gates, and some graphs are nearly trees."""
    states, parents, functions, tables = {}, {}, {}, {}
    gates, sparse, unused = rng.random() < 0.5, rng.random() < 0.4, []
    for i in range(size):
        name = f"X{i}"
        pool = unused if sparse and unused else list(states)
        count = 0 if i < 2 or (sparse and i < size // 2) else int(rng.integers(1 + gates, 4))
        parents[name] = own = [str(parent) for parent in rng.permutation(pool)[:count]]
        unused = [other for other in unused if other not in own] + [name]
        states[name] = list(range(2 if gates else int(rng.integers(2, 4))))
        configurations = list(itertools.product(*[states[parent] for parent in own]))
        values = rng.integers(len(states[name]), size=len(configurations))
        if gates and own:
            values = (np.arange(len(values)) == rng.integers(len(values))) ^ rng.integers(2)
        functions[name] = _lookup(own, dict(zip(configurations, values.tolist(), strict=True)))
        identity = np.eye(len(states[name]))
        tables[name] = (own, identity[values] if own else [identity.mean(axis=0)])
    return Story(states, parents, functions, bayesian_network(tables))


def random_expression(rng, names, depth=2):
    """Text that means the same in Python as in the package."""

    def pick(*options):
        return options[rng.integers(len(options))]

    def number(depth):
        if depth == 0 or rng.random() < 0.3:
            return pick(*names)
        a, b, c = (number(depth - 1) for _ in range(3))
        forms = [
            f"({a} + {b})",
            f"({a} - {b} + {c})",
            f"(2 * {a} + {b})",
            f"min({a}, {b})",
            f"max({a}, {b}, 1)",
        ]
        forms += [
            f"abs({a} - {b})",
            f"({a} * {b})",
            f"(({a} + {b}) % 2)",
            f"({a} if {truth(depth - 1)} else {b})",
        ]
        return pick(*forms, f"({a} // {b} if {b} else 0)", f"(-{a})", truth(depth - 1))

    def truth(depth):
        if depth == 0:
            return pick(f"({pick(*names)} > 0)", f"(not {pick(*names)})")
        a, b = truth(depth - 1), truth(depth - 1)
        count = " + ".join(f"{pick('1', '1', '2', '3', '0.1', '0.25')} * {name}" for name in names)
        return pick(
            f"({a} and {b})",
            f"({a} or {b})",
            f"({a} or not {b})",
            f"({number(depth)} {pick('<', '<=', '==', '!=', '>=')} {pick(number(depth - 1), '1')})",
            f"({number(depth - 1)} in (0, 2))",
            f"(0 < {number(depth - 1)} <= 2)",
            f"({count} {pick('>=', '<')} {pick(1, 2, 3, 0.3, 1.5)})",
            f"({' + '.join(names)} >= {pick(1, 2, 3)})",
        )

    return truth(depth) if rng.random() < 0.75 else f"min(2, max(0, {number(depth)}))"


def expression_story(rng, size):
    roots = {f"X{i}": list(range(int(rng.integers(2, 4)))) for i in range(max(2, size // 2))}
    functions = {name: _lookup([], {(): int(rng.choice(own))}) for name, own in roots.items()}
    texts = {}
    for i in range(len(roots), size):
        names = [f"X{j}" for j in sorted({*rng.permutation(i)[: rng.integers(1, 5)], i - 1})]
        texts[f"X{i}"] = text = random_expression(rng, names, int(rng.integers(1, 3)))
        functions[f"X{i}"] = _evaluated(compile(text, "<test>", "eval"))
    used = {name: own for name, own in roots.items() if any(name in text for text in texts.values())}
    model = StructuralModel.from_equations(texts, used)
    functions = {name: function for name, function in functions.items() if name in model}
    states = {name: model.states[name] for name in functions}
    return Story(states, {name: model.get_parents(name) for name in states}, functions, model)


def gate_story(seed, size=9):
    """A small fault tree with much sharing."""
    rng = np.random.default_rng(seed)
    functions = {f"X{i}": _lookup([], {(): int(rng.random() < 0.7)}) for i in range(4)}
    texts, unused = {}, list(functions)
    for i in range(4, size):
        a, b, c = list(dict.fromkeys([*unused[:2], *map(str, rng.permutation(list(functions)))]))[:3]
        forms = [f"{a} and {b}", f"{a} or {b}", f"{a} or {b} or {c}", f"{a} and {b} and {c}"] * 2
        forms += [f"{a} + {b} + {c} >= 2", f"2 * {a} + {b} + {c} >= 2", f"{a} and not {b}", f"{a} != {b}"]
        texts[f"X{i}"] = text = forms[rng.integers(len(forms))]
        functions[f"X{i}"] = _evaluated(compile(text, "<test>", "eval"))
        unused = [*unused[2:], f"X{i}"]
    model = StructuralModel.from_equations(texts)
    told = Story(
        {n: [0, 1] for n in functions}, {n: model.get_parents(n) for n in functions}, functions, model
    )
    told.variables = list(functions)[:4] if rng.random() < 0.3 else None
    return told


def story(seed, size=7, variants=True):
    rng = np.random.default_rng(seed)
    told = (table_story if rng.random() < 0.5 else expression_story)(rng, size)
    names = list(told.states)

    def some(count):
        return [str(name) for name in rng.permutation(names)[:count]]

    if variants and rng.random() < 0.25:
        told.about = list(dict.fromkeys([names[-1], *some(1)]))
    if variants and rng.random() < 0.25:
        told.instead_of = {
            name: int(rng.choice(told.states[name]))
            for name in (names[-1:] if rng.random() < 0.5 else some(1))
        }
        told.instead_of = None if told.instead_of == told.outcome else told.instead_of
    if variants and rng.random() < 0.25:
        told.defaults = {name: int(rng.choice(told.states[name])) for name in some(3)}
    if variants and rng.random() < 0.25:
        told.variables = some(4)
    return told


seeds = st.integers(0, 2**32)


@dataclass
class NoisyStory:
    """A binary network, partly observed. Gumbel-max noise is there a uniform threshold for each variable."""

    tables: dict
    evidence: dict

    @property
    def outcome(self):
        return list(self.tables)[-1]

    def chance(self, name, world):
        parents, rows = self.tables[name]
        return rows[sum(world[parent] << i for i, parent in enumerate(reversed(parents)))][1]

    def posterior(self):
        worlds = [
            dict(zip(self.tables, values, strict=True))
            for values in itertools.product((0, 1), repeat=len(self.tables))
        ]
        worlds = [world for world in worlds if self.evidence.items() <= world.items()]
        weights = [math.prod(abs(1 - w[name] - self.chance(name, w)) for name in w) for w in worlds]
        return [
            (world, weight / sum(weights)) for world, weight in zip(worlds, weights, strict=True) if weight
        ]

    def p_outcome(self, do):
        """A variable that `do` maps to None is held."""
        total = 0.0
        for actual, weight in self.posterior():
            branches = [({}, weight)]
            for name in self.tables:
                branches = [
                    (world | {name: state}, mass * p)
                    for world, mass in branches
                    for state, p in self._next(name, world, actual, do)
                    if p
                ]
            total += sum(mass for world, mass in branches if world[self.outcome] == actual[self.outcome])
        return total

    def _next(self, name, world, actual, do):
        if name in do:
            return [(actual[name] if do[name] is None else do[name], 1.0)]
        then, now = self.chance(name, actual), self.chance(name, world)
        low, high = (0, then) if actual[name] else (then, 1)
        one = min(1, max(0, (now - low) / (high - low)))
        return [(1, one), (0, 1 - one)]

    def least_probabilities(self):
        """For each set of observed variables, the least that any contingency makes of the outcome."""
        names = list(self.tables)[:-1]
        return {
            frozenset(cause): min(
                self.p_outcome({name: 1 - self.evidence[name] for name in cause} | dict.fromkeys(held))
                for held in subsets(name for name in names if name not in cause and self.tables[name][0])
            )
            for cause in subsets(name for name in names if name in self.evidence)
            if cause
        }


def noisy_story(seed, size=5, hide=0.25):
    rng = np.random.default_rng(seed)
    told, world = NoisyStory({}, {}), {}
    for i in range(size):
        parents = [f"X{j}" for j in rng.permutation(i)[: 0 if i < 2 else rng.integers(1, 4)]]
        chances = rng.choice([0.02, 0.08, 0.5, 0.92, 0.98], 2 ** len(parents)) if parents else [0.5]
        told.tables[f"X{i}"] = (parents, [[1 - chance, chance] for chance in chances])
        world[f"X{i}"] = int(rng.random() < told.chance(f"X{i}", world))
    told.evidence = {
        name: state for name, state in world.items() if name == told.outcome or rng.random() >= hide
    }
    return told
