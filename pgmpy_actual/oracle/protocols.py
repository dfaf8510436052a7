"""What the searches know of a model: a `System` of variables, and an `Oracle` for one observed case.

Variables are numbered so that parents come first. A batch of interventions is a matrix of *settings*
with a row for each of `Oracle.variables` and a column for each intervention. A cell is `FREE`, `HOLD`
(keep the actual value), or `FIRST + i` (take the variable's `i`-th option).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from pgmpy_actual.circuit.logic import Logic
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Code, Codes, Domain
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.terms import Term
from pgmpy_actual.errors import OptionError
from pgmpy_actual.oracle.mechanisms.base import Mechanism
from pgmpy_actual.oracle.mechanisms.table import Table

FREE, HOLD, FIRST = 0, 1, 2
_MAX_CACHED_ANCESTORS = 64
_CELLS_PER_PACKED_VARIABLE = 0.15


class System(ABC):
    """A compiled model. `parents` is None when the graph is unknown."""

    admits_new_states = False  # whether it was fitted to a raw table, which may have missed some labels
    has_data = False  # whether it knows how far its mechanisms are borne out by data
    mechanisms: Sequence[Mechanism] = ()  # one for each variable, unless the model is a black box
    tables: Mapping[int, Table] = MappingProxyType({})
    inputs: frozenset[int] = frozenset()  # the roots that have no distribution
    fitted: frozenset[int] = frozenset()  # the variables with a fitted regression or classifier
    doubtful: frozenset[int] = frozenset()  # those whose tables may rest on few rows of data, or on none

    def __init__(
        self, domains: Sequence[Domain], parents: Sequence[Sequence[int]] | None, noise: str
    ) -> None:
        self.domains = domains
        self.parents = parents
        self.noise = noise
        self.index: dict[Hashable, int] = {domain.name: i for i, domain in enumerate(domains)}
        self.alternatives: dict[int, Array] = {}
        self._ancestors: dict[frozenset[int], list[int]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_ancestors": {}}

    def reaching(self, names: Iterable[Hashable]) -> System:
        """A system that has these variables. Only a model that unrolls in time needs another."""
        return self

    def for_one_case(self) -> System:
        """The system, or a copy of it if its alternatives are to be fitted to the case."""
        return self

    def ancestors(self, variables: Iterable[int]) -> list[int]:
        """The variables and all that may influence them, parents first."""
        if self.parents is None:
            return list(range(len(self.domains)))
        key = frozenset(variables)
        ancestors = self._ancestors.get(key)
        if ancestors is None:
            found, frontier = set(key), set(key)
            while frontier:
                frontier = {parent for variable in frontier for parent in self.parents[variable]} - found
                found |= frontier
            if len(self._ancestors) > _MAX_CACHED_ANCESTORS:
                self._ancestors = {}
            ancestors = self._ancestors[key] = sorted(found)
        return ancestors

    def usual_worlds(self, variables: Iterable[int]) -> Frame:
        """Draws of those of the variables that have a distribution, with no evidence."""
        return Frame(())

    def leaves_open(self, variables: Iterable[int]) -> bool:
        """Whether the noise assumption is too weak to say what some variables would have been."""
        return False

    def options(self, variable: int) -> Array:
        """The codes that a search may force on a variable."""
        domain = self.domains[variable]
        if not domain.continuous:
            return np.arange(domain.size, dtype=domain.dtype)
        if variable not in self.alternatives:
            self.alternatives[variable] = np.unique(self.quartiles(variable))
        return self.alternatives[variable]

    def quartiles(self, variable: int) -> Array:
        name = self.domains[variable].name
        raise OptionError(
            f"{name!r} is continuous and the model gives it no distribution. Say which values it might "
            f"have had: ActualCauseInference(model, alternatives={{{name!r}: [...]}})."
        )

    @abstractmethod
    def observe(
        self,
        variables: Sequence[int],
        evidence: Codes,
        conditions: Sequence[Term],
        rng: np.random.Generator,
        clock: Clock,
    ) -> Oracle:
        """An oracle over `variables`, which include their ancestors, given evidence and true conditions."""

    @abstractmethod
    def simulate(
        self, variables: Sequence[int], do: Codes, evidence: Codes, size: int, rng: np.random.Generator
    ) -> tuple[Frame, float | None]:
        """Counterfactual worlds, and the effective sample size behind them if they are not exact.

        A variable that `do` maps to None is held at its actual value.
        """


class Oracle(ABC):
    """Answers "what would have been?" for whole batches of interventions."""

    random = False  # whether one intervention can have several results
    costly = False  # whether each lane costs a call of a user's function
    holds_unknown = True  # whether an unobserved variable can be held at the value it had in each draw
    keeps_resampled_noise = False  # whether `worlds` can fix noise that `run` draws afresh
    bounds_only = False  # whether noise="any" leaves it open what would have been
    presumes = False  # whether `known` has values that neither the evidence nor the model make certain
    posterior: str | None = None  # how unobserved variables are drawn, if there are any
    effective_size: float | None = None

    def __init__(
        self,
        system: System,
        variables: Sequence[int],
        known: Sequence[Code],
        rng: np.random.Generator,
        clock: Clock,
    ) -> None:
        self.system = system
        self.variables = variables
        self.known = known
        self.rng = rng
        self.clock = clock
        self.calls = 0
        self.max_calls = math.inf  # beyond this, verdicts are no longer refined and searches end

    @property
    def exhausted(self) -> bool:
        return self.calls > self.max_calls

    @property
    def cells_per_world(self) -> float:
        """Roughly the work of drawing one world: a cell for each state, but little for packed variables."""
        sizes = [self.system.domains[variable].size for variable in self.variables]
        return sum(size if size > 2 else _CELLS_PER_PACKED_VARIABLE for size in sizes)

    @property
    def resamples(self) -> bool:
        """Whether variables vary even when no parent of theirs has changed."""
        return self.random and self.system.noise == "resample"

    @abstractmethod
    def run(self, settings: Array, n_draws: int, wanted: Sequence[int] | None = None) -> Frame:
        """The worlds under each intervention, on fresh draws. Only `wanted` variables need be right."""

    @abstractmethod
    def worlds(self, size: int) -> Iterator[Oracle]:
        """Deterministic oracles for draws of the states and the noise. Equal draws may share one."""

    @abstractmethod
    def logic(self) -> Logic:
        """The equations as a circuit, or `NotEncodable`."""

    def computable(self) -> Sequence[int]:
        """The variables that depend on no root that `require_inputs` would refuse."""
        return self.variables

    def require_inputs(self, variables: Iterable[int]) -> None:  # noqa: B027
        """Raise if one of the variables is a root that is neither known nor can be drawn."""
