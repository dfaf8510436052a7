"""`FunctionalBayesianNetwork`. This is the only module that needs torch and pyro.

A variable's function is probed once to learn which family it returns. Categorical noise is recovered as in
a table, and invertible noise by keeping its quantile. Other noise can only be drawn afresh.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyro.distributions as families
import torch

from pgmpy_actual.adapters.cpds import numbers, ordered_cpds
from pgmpy_actual.errors import EvidenceError, ModelError, OptionError, SimulationError
from pgmpy_actual.oracle.domain import Array, Code, Domain
from pgmpy_actual.oracle.frame import Draws, Frame, grid
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.mechanisms.categorical import Categorical
from pgmpy_actual.oracle.mechanisms.function import distinct_rows, encode_results
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.network import Network

_PROBES = 200
_MAX_TABLE_ROWS = 4096
_CATEGORICAL = (families.Bernoulli, families.Categorical)
# For these, the standardised residual keeps the quantile even where the cdf has rounded to 0 or 1.
_LOCATION_SCALE = (families.Normal, families.Laplace, families.Cauchy, families.Gumbel)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Torch samples from its global generator, which is put back afterwards."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(int(seed))
        yield


def _per_lane(values: Any, lanes: Array) -> Array:
    return np.broadcast_to(numbers(values).reshape(-1), len(lanes))


def _sample(distribution: Any, count: int) -> Array:
    if not isinstance(distribution, torch.distributions.Distribution):
        return np.array([float(distribution()) for _ in range(count)])
    shape = () if distribution.batch_shape.numel() == count else (count,)
    return numbers(distribution.sample(shape)).reshape(count)


def _invertible(distribution: Any) -> bool:
    try:
        distribution.cdf(distribution.icdf(torch.tensor(0.5, dtype=torch.float64)))
    except (NotImplementedError, AttributeError):
        return False
    return True


class _UserCPD:
    """Calls a `FunctionalCPD` as pgmpy does."""

    def __init__(self, name: Hashable, cpd: Any, parents: Sequence[int], domains: Sequence[Domain]) -> None:
        self.name, self.fn, self.vectorized = name, cpd.fn, cpd.vectorized
        self.parents = parents
        self.inputs = [domains[parent] for parent in parents]

    def distributions(self, frame: Frame, *, separately: bool = False) -> list[tuple[Array, Any]]:
        """Groups of lanes, each with its distribution: a single one, or a batch with one a lane."""
        everyone = np.arange(frame.lanes)
        if not self.parents:
            return [(everyone, self._call(None))]
        columns = [frame.column(parent) for parent in self.parents]
        if self.vectorized and not separately:
            return [(everyone, self._call(self._values(columns)))]
        columns, inverse = distinct_rows(columns, self.inputs, frame.lanes)
        groups = np.split(np.argsort(inverse, kind="stable"), np.cumsum(np.bincount(inverse))[:-1])
        values = self._values(columns)
        result = []
        for row, lanes in enumerate(groups):
            frame.clock.check()
            result.append(
                (lanes, self._call({name: column[row : row + 1] for name, column in values.items()}))
            )
        return result

    def _values(self, columns: Sequence[Array]) -> dict[Hashable, Array]:
        return {
            d.name: d.decode(column).astype(float) for d, column in zip(self.inputs, columns, strict=True)
        }

    def _call(self, values: dict[Hashable, Array] | None) -> Any:
        given: Any = None
        if values is not None:
            given = (
                pd.DataFrame(values)
                if self.vectorized
                else {name: torch.tensor(x[0]) for name, x in values.items()}
            )
        try:
            distribution = self.fn(given)
        except Exception as error:
            shown = values and {name: column[:5].tolist() for name, column in values.items()}
            raise SimulationError(
                f"The FunctionalCPD of {self.name!r} raised {error!r} on {shown}."
            ) from error
        if not callable(distribution) or len(getattr(distribution, "event_shape", ())):
            raise ModelError(
                f"The FunctionalCPD of {self.name!r} must return a pyro distribution over one number; "
                f"it returned {distribution!r}."
            )
        return distribution

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        values = np.empty(frame.lanes)
        with _seeded(int(rng.integers(2**63))):
            for lanes, distribution in self.distributions(frame):
                values[lanes] = _sample(distribution, len(lanes))
        return values

    def probabilities(self, frame: Frame, size: int) -> Array:
        """One row a lane, over the values 0 to `size - 1`."""
        rows = np.zeros((frame.lanes, size))
        for lanes, distribution in self.distributions(frame):
            if isinstance(distribution, families.Bernoulli):
                rows[lanes, 1] = _per_lane(distribution.probs, lanes)
                rows[lanes, 0] = 1 - rows[lanes, 1]
            elif isinstance(distribution, families.Categorical) and distribution.probs.shape[-1] <= size:
                rows[lanes, : distribution.probs.shape[-1]] = numbers(distribution.probs)
            elif (
                isinstance(distribution, families.Delta)
                and np.isin(numbers(distribution.v), range(size)).all()
            ):
                rows[lanes, _per_lane(distribution.v, lanes).astype(int)] = 1
            else:
                raise self.changed_family(distribution)
        return rows / rows.sum(axis=1, keepdims=True)

    def changed_family(self, distribution: Any) -> ModelError:
        return ModelError(
            f"The FunctionalCPD of {self.name!r} returned {distribution!r} for some parents' values and "
            "another kind of distribution for most. Make it return one kind."
        )


class _Functional(Mechanism):
    def __init__(self, cpd: _UserCPD, domains: Sequence[Domain]) -> None:
        super().__init__(len(domains) - 1, cpd.parents, domains)
        self.cpd = cpd
        self.costly = bool(cpd.parents) and not cpd.vectorized

    def probabilities(self) -> Array | None:
        return None


class _Deterministic(_Functional):
    def evaluate(self, frame: Frame) -> Array:
        values = np.empty(frame.lanes)
        for lanes, distribution in self.cpd.distributions(frame):
            if not isinstance(distribution, families.Delta):
                raise self.cpd.changed_family(distribution)
            values[lanes] = _per_lane(distribution.v, lanes)
        return encode_results(self.domain, values)


class _Categorical(_Functional):
    random = True

    def _rows(self, frame: Frame) -> Categorical:
        return Categorical(self.cpd.probabilities(frame, self.domain.size))

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        return self._rows(frame).quantile(np.arange(frame.lanes), rng.random(frame.lanes))

    def log_likelihood(self, frame: Frame, code: Code) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._rows(frame).by_state[code])

    def respond(self, frame: Frame, draws: Draws) -> None:
        then = draws.keep((self.variable, "then"), lambda: self._rows(draws.factual))
        lanes = np.arange(frame.lanes).reshape(-1, draws.size)
        codes = (
            self._rows(frame)
            .counterfactual(lanes, draws, self.variable, then, np.arange(draws.size))
            .reshape(-1)
        )
        frame.set_codes(
            self.variable, codes if draws.noise == "resample" else self.unless_parents_moved(frame, codes)
        )


class _Continuous(_Functional):
    random = True

    def __init__(self, cpd: _UserCPD, domains: Sequence[Domain], probed: Sequence[Any]) -> None:
        super().__init__(cpd, domains)
        self.family = type(probed[0]).__name__
        one_family = len({type(distribution) for distribution in probed}) == 1
        self.location_scale = one_family and isinstance(probed[0], _LOCATION_SCALE)
        self.recoverable = all(map(_invertible, {type(d): d for d in probed}.values()))

    def sample(self, frame: Frame, rng: np.random.Generator) -> Array:
        return self.cpd.sample(frame, rng)

    def allows(self, world: Sequence[Code], code: Code) -> bool:
        ((_, distribution),) = self.cpd.distributions(Frame(world))
        return not hasattr(distribution, "support") or bool(
            distribution.support.check(torch.tensor(code, dtype=torch.float64)).all()
        )

    def log_likelihood(self, frame: Frame, code: Code) -> Array:
        result, value = np.empty(frame.lanes), torch.tensor(code, dtype=torch.float64)
        for lanes, distribution in self.cpd.distributions(frame):
            if not hasattr(distribution, "log_prob"):
                raise EvidenceError(
                    f"{self.domain.name!r} has no density to weigh its parents by. Observe them too."
                )
            distribution._validate_args = False  # A value outside the support only means a weight of zero.
            inside = _per_lane(distribution.support.check(value), lanes)
            result[lanes] = np.where(inside, _per_lane(distribution.log_prob(value), lanes), -np.inf)
        return result

    def _noise(self, draws: Draws) -> Array:
        noise, seen = np.empty(draws.size), draws.factual.column(self.variable)
        for lanes, then in self.cpd.distributions(draws.factual):
            if self.location_scale:
                noise[lanes] = (seen[lanes] - _per_lane(then.loc, lanes)) / _per_lane(then.scale, lanes)
            else:
                noise[lanes] = _per_lane(then.cdf(torch.tensor(seen[lanes])), lanes).clip(1e-300, 1 - 2**-53)
        return noise

    def respond(self, frame: Frame, draws: Draws) -> None:
        if not self.recoverable and not draws.afresh:
            raise OptionError(
                f"The noise of {self.domain.name!r} cannot be recovered: its distribution, {self.family}, "
                "is not deterministic, categorical or invertible. Use noise='independent' to draw it afresh "
                "whenever its parents change, or give it an invertible distribution such as Normal."
            )
        values = np.empty(frame.lanes)
        if draws.afresh:
            seed = draws.keep((self.variable, "seed"), lambda: int(draws.rng.integers(2**63)))
            # In a single world, the same parents must always give the same value.
            if draws.size > 1:
                values = self.cpd.sample(frame, np.random.default_rng(seed))
            for lanes, now in self.cpd.distributions(frame, separately=True) if draws.size == 1 else ():
                with _seeded(seed):
                    values[lanes] = _sample(now, 1)
        else:
            noise = frame.spread(draws.keep((self.variable, "noise"), lambda: self._noise(draws)))
            for lanes, now in self.cpd.distributions(frame):
                if self.location_scale:
                    values[lanes] = _per_lane(now.loc, lanes) + _per_lane(now.scale, lanes) * noise[lanes]
                else:
                    values[lanes] = _per_lane(now.icdf(torch.tensor(noise[lanes])), lanes)
        frame.set_codes(
            self.variable, values if draws.noise == "resample" else self.unless_parents_moved(frame, values)
        )


def _mechanism(cpd: _UserCPD, domains: list[Domain], prior: Frame) -> Mechanism:
    """Append the variable's domain, and return the simplest mechanism that fits it."""
    small = 0 < np.prod([domain.size for domain in cpd.inputs], dtype=float) <= _MAX_TABLE_ROWS
    frame = grid(domains, cpd.parents) if small else prior
    groups = cpd.distributions(frame)
    probed = [distribution for _, distribution in groups]
    if all(isinstance(distribution, families.Delta) for distribution in probed):
        values = np.empty(frame.lanes)
        for lanes, distribution in groups:
            values[lanes] = _per_lane(distribution.v, lanes)
        states = [int(value) if value.is_integer() else value for value in np.unique(values).tolist()]
        # Over continuous parents, a single value may just be all that the probes happened to reach.
        binary = set(states) <= {0, 1} and (small or len(states) == 2)
        domains.append(Domain(cpd.name, (0, 1) if binary else states if small else None))
        return (
            Table(len(domains) - 1, cpd.parents, domains, domains[-1].encode(values))
            if small
            else _Deterministic(cpd, domains)
        )
    if all(isinstance(distribution, (*_CATEGORICAL, families.Delta)) for distribution in probed):
        size = max((d.probs.shape[-1] for d in probed if isinstance(d, families.Categorical)), default=2)
        domains.append(Domain(cpd.name, range(size)))
        return (
            Table(len(domains) - 1, cpd.parents, domains, cpd.probabilities(frame, size))
            if small
            else _Categorical(cpd, domains)
        )
    domains.append(Domain(cpd.name, None))
    return _Continuous(cpd, domains, probed)


def adapt(model: Any, noise: str) -> Network:
    cpds = ordered_cpds(model)
    index = {name: variable for variable, name in enumerate(cpds)}
    domains: list[Domain] = []
    mechanisms = []
    rng, prior = np.random.default_rng(0), Frame((), 1, _PROBES)
    for variable, (name, cpd) in enumerate(cpds.items()):
        mechanisms.append(
            _mechanism(_UserCPD(name, cpd, [index[p] for p in cpd.parents], domains), domains, prior)
        )
        prior.set_codes(variable, mechanisms[-1].sample(prior, rng))
    return Network(mechanisms, noise)
