"""Random graphs of known mechanisms. Each value is a rising function of its own uniform noise."""

import numpy as np
import pandas as pd
from scipy import special, stats

_SIZE = 7
_GRID = (np.arange(400) + 0.5) / 400


def _often_zero(push, u):
    zero = special.expit(-0.5 - 1.5 * push)
    above = ((u - zero) / (1 - zero)).clip(1e-9, 1 - 1e-9)
    return np.where(u < zero, 0.0, stats.gamma.ppf(above, 4, scale=20 * np.exp(0.6 * push)))


def _beta(push, u):
    mean = special.expit(push - 0.7)
    return stats.beta.ppf(u, 25 * mean, 25 * (1 - mean)).clip(1e-9, 1 - 1e-9)


def _negative_binomial(push, u):
    return stats.nbinom.ppf(u, 8, 8 / (8 + 9 * np.exp(0.8 * push)))


# For each kind: its value from its parents' push and its noise, and the level at which it pushes in turn.
KINDS = {
    "normal": (lambda push, u: 3 * (push + 0.5 * special.ndtri(u)), lambda y: y / 3),
    "uniform": (lambda push, u: 20 + 2 * push + 3 * (u - 0.5), lambda y: (y - 20) / 2),
    "heavy tails": (lambda push, u: push + 0.3 * stats.t.ppf(u, 3), lambda y: y),
    "gamma": (
        lambda push, u: stats.gamma.ppf(u, 5, scale=40 * np.exp(push)),
        lambda y: np.log(np.maximum(y, 1e-9) / 190),
    ),
    "Weibull": (
        lambda push, u: np.exp(1.1 * push) * (-np.log1p(-u)) ** 0.4,
        lambda y: np.log(np.maximum(y, 1e-9) / 0.8) / 1.1,
    ),
    "beta": (_beta, lambda y: special.logit(np.clip(y, 1e-9, 1 - 1e-9)) + 0.7),
    "often zero": (_often_zero, lambda y: np.log1p(np.maximum(y, 0) / 30) - 0.8),
    "censored": (
        lambda push, u: 10 * np.maximum(0, 0.4 + push + 0.5 * special.ndtri(u)),
        lambda y: y / 7 - 0.8,
    ),
    "negative binomial": (_negative_binomial, lambda y: np.log((np.maximum(y, 0) + 2) / 11) / 0.6),
    "binomial": (lambda push, u: stats.binom.ppf(u, 20, special.expit(push)), lambda y: (y - 10) / 4.5),
    "uneven spread": (lambda push, u: push + 0.4 * np.exp(0.5 * push) * special.ndtri(u), lambda y: y),
    "saturating": (lambda push, u: 2 * np.tanh(1.5 * push) + 0.4 * special.ndtri(u), lambda y: y / 1.5),
    "steps": (lambda push, u: np.floor(1.5 * push) + 0.3 * special.ndtri(u), lambda y: y / 1.5 + 0.3),
}
FAMILIES = {
    "Additive": ["normal", "uniform", "heavy tails"],
    "Skewed": ["gamma", "Weibull", "beta", "often zero"],
    "Counted and bent": ["negative binomial", "binomial", "censored", "uneven spread", "saturating", "steps"],
}


class World:
    def __init__(self, kinds, seed):
        rng = np.random.default_rng(seed)
        names = [f"V{i}" for i in range(_SIZE)]
        self.kinds = dict(zip(names, rng.choice(kinds, _SIZE).tolist(), strict=True))
        self.outcome, self.weights = names[-1], {name: {} for name in names}
        for i, name in list(enumerate(names))[2:]:
            for parent in [i - 1, rng.integers(i - 1)]:
                self.weights[name][names[parent]] = rng.choice([-1, 1]) * rng.uniform(0.4, 0.7)
        self.edges = [(parent, name) for name in names for parent in self.weights[name]]

    def noise(self, n_rows, seed):
        rng = np.random.default_rng(seed)
        return {name: rng.uniform(1e-9, 1 - 1e-9, n_rows) for name in self.kinds}

    def _value(self, name, values, u):
        terms = [weight * KINDS[self.kinds[p]][1](values[p]) for p, weight in self.weights[name].items()]
        # A root pushes itself, so that it varies about as much as the others.
        push = sum(terms) if terms else 0.6 * special.ndtri(u)
        return KINDS[self.kinds[name]][0](push + 0 * u, u)

    def rows(self, noise, forced=None):
        values = {}
        for name, u in noise.items():
            values[name] = (
                np.full(len(u), forced[name]) if name in (forced or ()) else self._value(name, values, u)
            )
        return pd.DataFrame(values)

    def possible_noise(self, row, noise):
        """Draws of all the noise that gives this row. A count or a zero leaves more than its own open."""
        rng, draws = np.random.default_rng(0), {}
        for name, own in noise.items():
            fitting = _GRID[self._value(name, row, _GRID) == row[name]]
            draws[name] = rng.choice(np.append(fitting, own), len(_GRID))
        return draws
