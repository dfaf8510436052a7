"""`BlackBoxModel`: codes to the user's states on the way in, and back on the way out."""

from __future__ import annotations

import inspect
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.core.domain import Array, Domain, object_array
from pgmpy_actual.errors import (
    EvidenceError,
    ModelError,
    OptionError,
    SimulationError,
    UnsupportedTypeError,
    listing,
)
from pgmpy_actual.models.black_box import BlackBoxModel
from pgmpy_actual.models.graph import causal_order
from pgmpy_actual.models.states import declared_domain
from pgmpy_actual.oracle.black_box import BlackBox

# A vectorized call cannot be stopped midway, so its size bounds how far a time limit is overrun.
_ROWS_PER_CALL = 8192


class _Simulator:
    """The user's `simulate` as a function from forced codes to resulting codes, one world a row."""

    def __init__(self, model: BlackBoxModel, domains: Sequence[Domain]) -> None:
        self.simulate = model.simulate
        self.vectorized = model.vectorized
        self.stochastic = model.stochastic
        self.domains = domains
        self.labels = pd.Index([domain.name for domain in domains], tupleize_cols=False)
        # Variables with the same states are converted together: pandas is slow column by column.
        alike: dict[str, list[int]] = {}
        for variable, domain in enumerate(domains):
            alike.setdefault(repr(domain.states), []).append(variable)
        self.groups = [(domains[columns[0]], columns, self.labels[columns]) for columns in alike.values()]
        self.rng_by_keyword = False
        with suppress(ValueError):
            parameter = inspect.signature(model.simulate).parameters.get("rng")
            self.rng_by_keyword = parameter is not None and parameter.kind != parameter.POSITIONAL_ONLY

    def __call__(
        self, forced: Array, rng: np.random.Generator, clock: Clock, *, preparing: bool = False
    ) -> Array:
        results = np.empty(forced.shape)
        if self.vectorized:
            for start in range(0, len(forced), _ROWS_PER_CALL):
                clock.check()
                results[start : start + _ROWS_PER_CALL] = self._run_frame(
                    forced[start : start + _ROWS_PER_CALL], rng
                )
        else:
            for position, row in enumerate(forced):
                if preparing and position and clock.must_start_searching:
                    forced, results = forced[:position], results[:position]
                    break
                clock.check()
                results[position] = self._run_one(self._intervention(row), rng)
        # A forced variable has its forced value, even if the function recomputes it, as outcomes often are.
        return np.where(np.isnan(forced), results, forced)

    def _intervention(self, row: Array) -> dict[Hashable, Any]:
        pairs = zip(self.domains, row.tolist(), strict=True)
        return {
            domain.name: code if domain.continuous else domain.states[int(code)]
            for domain, code in pairs
            if not math.isnan(code)
        }

    def _call(self, argument: Any, rng: np.random.Generator) -> Any:
        if not self.stochastic:
            return self.simulate(argument)
        return self.simulate(argument, rng=rng) if self.rng_by_keyword else self.simulate(argument, rng)

    def _run_one(self, do: dict[Hashable, Any], rng: np.random.Generator) -> list[Any]:
        try:
            world = self._call(dict(do), rng)
        except Exception as error:
            raise SimulationError(f"simulate raised {error!r} under the intervention {do}.") from error
        if not isinstance(world, Mapping | pd.Series):
            raise ModelError(
                f"simulate must return a mapping from variables to values; for {do} it returned {world!r}."
            )
        with suppress(KeyError, TypeError):
            return [domain.codes[world[domain.name]] for domain in self.domains]
        world = do | dict(world)
        self._require_all(world, do)
        try:
            return [domain.code(world[domain.name]) for domain in self.domains]
        except EvidenceError as error:
            raise ModelError(f"simulate returned an unexpected value under {do}. {error}") from None

    def _require_all(self, returned: Any, do: Any) -> None:
        if missing := [domain.name for domain in self.domains if domain.name not in returned]:
            raise ModelError(
                f"simulate must return every variable; under {do} it left out {listing(missing)}."
            )

    def _to_frame(self, forced: Array) -> pd.DataFrame:
        """Numbers become floats, with NaN where free; other states stay objects, with None."""
        blocks = []
        for domain, columns, labels in self.groups:
            codes = forced[:, columns]
            if not domain.continuous:
                numeric = domain.array.dtype.kind in "iuf"
                states = np.append(domain.array, np.nan) if numeric else object_array([*domain.states, None])
                codes = states.take(np.nan_to_num(codes, nan=-1).astype(int))
            blocks.append(pd.DataFrame(codes, columns=labels, dtype=codes.dtype))
        return blocks[0] if len(blocks) == 1 else pd.concat(blocks, axis=1).reindex(columns=self.labels)

    def _from_frame(self, worlds: pd.DataFrame) -> Array:
        results = np.empty((len(worlds), len(self.domains)))
        for domain, columns, labels in self.groups:
            block = (worlds if worlds.columns.equals(labels) else worlds.reindex(columns=labels)).to_numpy()
            try:
                results[:, columns] = domain.encode(block.ravel()).reshape(block.shape)
            except EvidenceError:  # Go through them one by one, to name the right variable.
                for column in columns:
                    results[:, column] = self.domains[column].encode(worlds[self.labels[column]].to_numpy())
        return results

    def _run_frame(self, forced: Array, rng: np.random.Generator) -> Array:
        try:
            worlds = self._call(self._to_frame(forced), rng)
        except Exception as error:
            if len(forced) > 1:  # Halve the batch until the row at fault is alone.
                for half in np.array_split(forced, 2):
                    self._run_frame(half, rng)
            others = f" and {len(forced) - 1} others" if len(forced) > 1 else ""
            raise SimulationError(
                f"simulate raised {error!r} under the intervention {self._intervention(forced[0])}{others}."
            ) from error
        if not isinstance(worlds, pd.DataFrame) or len(worlds) != len(forced):
            got = f"{len(worlds)} rows" if isinstance(worlds, pd.DataFrame) else type(worlds).__name__
            raise ModelError(
                f"A vectorized simulate must return a DataFrame of {len(forced)} rows here; it gave {got}."
            )
        if not worlds.columns.equals(self.labels):
            self._require_all(set(worlds.columns), self._intervention(forced[0]))
        if not worlds.index.is_monotonic_increasing and sorted(worlds.index) == list(range(len(worlds))):
            worlds = worlds.sort_index()
        try:
            return self._from_frame(worlds)
        except EvidenceError as error:
            raise ModelError(f"simulate returned an unexpected value. {error}") from None


def _graph(model: BlackBoxModel) -> dict[Hashable, list[Hashable]]:
    given = model.parents.pred if isinstance(model.parents, nx.DiGraph) else model.parents
    if not isinstance(given, Mapping) or any(
        isinstance(p, str) or not isinstance(p, Iterable) for p in given.values()
    ):
        raise UnsupportedTypeError(
            f"parents must be a DAG, or a dict of each variable's list of parents; got {given!r}."
        )
    graph = {name: list(dict.fromkeys(own)) for name, own in given.items()}
    named = dict.fromkeys(name for child, own in graph.items() for name in (child, *own))
    if unknown := [name for name in named if name not in model.states]:
        raise ModelError(f"parents names {listing(unknown)}, but states has only {listing(model.states)}.")
    return {name: graph.get(name, []) for name in model.states}


def adapt(model: BlackBoxModel, noise: str) -> BlackBox:
    graph = dict.fromkeys(model.states, ()) if model.parents is None else _graph(model)
    order = causal_order(graph)
    index = {name: variable for variable, name in enumerate(order)}
    domains = [declared_domain(name, model.states[name]) for name in order]
    parents = (
        None if model.parents is None else [sorted(index[parent] for parent in graph[name]) for name in order]
    )
    if model.stochastic and noise == "any":
        raise OptionError("noise='any' needs a model's tables. A stochastic black box is always resampled.")
    # The noise inside a box cannot be recovered, so every run draws its own.
    return BlackBox(
        domains,
        parents,
        _Simulator(model, domains),
        model.stochastic,
        "resample" if model.stochastic else noise,
    )
