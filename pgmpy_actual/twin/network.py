"""The twin network of one case: the actual world and a counterfactual one, joined by the same noise.

Given the actual world, the noises of the variables are independent. So the counterfactual world is itself a
Bayesian network on the same graph. Its tables, the *responses*, give a variable's new state from its
parents' new states and from the actual states of both. An actual state that is known is simply filled in.
A hidden one becomes an axis, and is averaged over with its posterior.

The construction is Balke and Pearl's (1994). A response is as large as its table, or squared if hidden.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pgmpy_actual.core.bitsets import as_bits
from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import grid
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.errors import listing
from pgmpy_actual.oracle.network import ObservedOracle
from pgmpy_actual.oracle.posterior.elimination import Factor
from pgmpy_actual.oracle.protocols import Oracle
from pgmpy_actual.twin import tensors
from pgmpy_actual.twin.couplings import coupled
from pgmpy_actual.twin.tensors import (
    Tensor,
    TooLarge,
    actual_axis,
    is_actual,
    new_axis,
    variable_of,
)

_CACHED_CELLS = 2**22
_CELLS_PER_CACHE_ENTRY = 64
# Working out a response takes about eight arrays of its size, so it gets a share of the room.
_RESPONSE_SHARE = 4


class NotTabular(Inapplicable):
    """The model has no twin network of tables. The argument says why."""


class Cells(NamedTuple):
    """Arrays that broadcast over a response's axes. `seen` has one more, which marks the actual state."""

    then: Array  # the configuration that the parents had
    seen: Array
    now: Array  # their new configuration
    stays: Array  # whether the variable keeps its state, since nothing changed or the data are silent


class Memo:
    """What was worked out for earlier cases of one model. It is emptied when it grows too large."""

    def __init__(self) -> None:
        self.entries: dict[Any, Any] = {}
        self._cells = 0

    def keep(self, key: Any, value: Any, cells: int = 0) -> Any:
        self._cells += cells + _CELLS_PER_CACHE_ENTRY
        if self._cells > _CACHED_CELLS:
            self.entries, self._cells = {}, cells
        self.entries[key] = value
        return value


class Twin:
    """The twin network over an oracle's variables. Sets of variables are bit sets."""

    def __init__(self, oracle: Oracle) -> None:
        if not isinstance(oracle, ObservedOracle):
            raise NotTabular("the model is a black box, whose equations are not known")
        self.system = system = oracle.system
        if not system.continuous.isdisjoint(oracle.variables):
            names = [system.domains[v].name for v in oracle.variables if v in system.continuous]
            raise NotTabular(f"these variables are continuous: {listing(names, 5)}")
        if system.noise == "resample":
            raise NotTabular("noise='resample' is always sampled")
        if oracle.effective_size is not None:
            raise TooLarge
        self.posterior = oracle.case
        self.bounds_only = system.noise == "any"
        self.variables = oracle.variables
        self.known = oracle.known
        self.parents = system.parents
        self.hidden = as_bits(oracle.case.hidden)
        if "twin" not in system.derived:
            sizes = [domain.size for domain in system.domains for _ in (new_axis, actual_axis)]
            system.derived["twin"] = Memo(), sizes, [as_bits(own) for own in system.parents]
        self.memo, self.axis_sizes, self.parent_sets = system.derived["twin"]
        for variable in self.variables:  # Better to refuse now than in the middle of a search.
            self.table(variable)

    def table(self, variable: int) -> Array:
        """The variable's table, with an axis for each parent and then its own."""
        table = self.memo.entries.get(variable)
        if table is None:
            table = self.system.mechanisms[variable].probabilities()
            if table is None:
                raise NotTabular(
                    f"the equation of {self.system.domains[variable].name!r} is too wide to tabulate"
                )
            self.memo.keep(variable, table, table.size if table.flags.owndata else 0)
        return table

    def moved_by(self, changed: int) -> int:
        """The variables that changing some can move: those themselves and their descendants."""
        for variable in self.variables:
            if self.parent_sets[variable] & changed:
                changed |= 1 << variable
        return changed

    def codes(self, variable: int) -> list[int]:
        """The code at each position of a variable's counterfactual axis."""
        actual, size = self.known[variable], self.system.domains[variable].size
        if actual is None:
            return list(range(size))
        return [actual, *range(actual), *range(actual + 1, size)]

    def axis(self, variable: int, moving: int) -> int | None:
        """The axis that holds a variable's counterfactual state, or None if that is known."""
        if moving >> variable & 1:
            return new_axis(variable)
        return actual_axis(variable) if self.hidden >> variable & 1 else None

    def scope(self, variable: int, moving: int) -> tuple[int, ...]:
        """The axes that a moving variable's response depends on."""
        parents = self.parents[variable]
        if not self.parent_sets[variable] & moving and not self.hidden >> variable & 1:
            return ()
        axes = [new_axis(parent) for parent in parents if moving >> parent & 1]
        if self.hidden:
            axes += [actual_axis(v) for v in (*parents, variable) if self.hidden >> v & 1]
        return tuple(axes)

    def response(self, variable: int, moving: int, noise: str | None = None) -> Tensor:
        """P(new state | scope), where only the `moving` variables can differ from the actual world."""
        noise = self.system.noise if noise is None else noise
        still = self.parent_sets[variable] & self.hidden & ~moving
        key = (noise, still, *self.situation(variable))
        response = self.memo.entries.get(key)
        if response is None:
            axes = [actual_axis(v) for v in (*self.parents[variable], variable) if self.known[v] is None]
            axes += [new_axis(parent) for parent in self.parents[variable] if not still >> parent & 1]
            rows = self.table(variable).reshape(-1, self.system.domains[variable].size)
            cells = self.cells(variable, axes)
            values = self.respond(variable, noise, rows[cells.then], cells.seen, rows[cells.now], cells.stays)
            response = self.memo.keep(key, Tensor((*axes, new_axis(variable)), values), values.size)
        return self.restricted(response, moving)

    def situation(self, variable: int) -> tuple[Any, ...]:
        """All that a variable's response depends on in this case, as a key."""
        return variable, self.known[variable], *[self.known[parent] for parent in self.parents[variable]]

    def cells(self, variable: int, axes: Sequence[int]) -> Cells:
        """Where each cell of some axes lies in a variable's table. A parent with no new axis stays."""

        def along(axis: int) -> Array:
            return np.array(self.codes(variable_of(axis))).reshape(
                [-1 if other == axis else 1 for other in axes]
            )

        def actual(member: int) -> Any:
            return along(actual_axis(member)) if self.known[member] is None else self.known[member]

        then = now = np.zeros((), int)
        for parent in self.parents[variable]:
            size = self.system.domains[parent].size
            new = along(new_axis(parent)) if new_axis(parent) in axes else actual(parent)
            then, now = then * size + actual(parent), now * size + new
        seen = np.arange(self.system.domains[variable].size) == np.asarray(actual(variable))[..., None]
        stays = then == now
        table = self.system.tables.get(variable)
        if table is not None and table.unseen is not None:
            stays = stays | table.unseen[now]
        return Cells(then, seen, now, stays)

    def respond(self, variable: int, noise: str, then: Array, seen: Array, now: Array, stays: Array) -> Array:
        """The distribution of the new state, along a counterfactual axis, from the table's distributions."""
        values = np.where(np.asarray(stays)[..., None], seen, coupled(noise, then, seen, now))
        return values[..., self.codes(variable)]

    def restricted(self, tensor: Tensor, moving: int) -> Tensor:
        """The tensor with every variable that is not moving at its actual state."""
        return tensor.relabelled(
            [axis if is_actual(axis) else self.axis(variable_of(axis), moving) for axis in tensor.axes]
        )

    def response_fits(self, variable: int, moving: int) -> bool:
        if not self.hidden:
            return True
        axes = [*self.scope(variable, moving | self.parent_sets[variable] & ~self.hidden), new_axis(variable)]
        return math.prod(self.axis_sizes[axis] for axis in axes) <= tensors.MAX_CELLS // _RESPONSE_SHARE

    def unconditioned(self, variable: int) -> Tensor:
        """The response of a variable whose noise the evidence says nothing about: its own table."""
        family, values = (*self.parents[variable], variable), self.table(variable)
        for position, member in enumerate(family):
            values = values.take(self.codes(member), axis=position)
        return Tensor(tuple(map(new_axis, family)), values)

    def surely(self, variable: int, code: Code) -> Tensor:
        """The response of a variable that is forced to a state."""
        return Tensor((new_axis(variable),), (np.array(self.codes(variable)) == code).astype(float))

    def stays(self, variable: int) -> Tensor:
        """The response of a hidden variable that is held."""
        return Tensor((actual_axis(variable), new_axis(variable)), np.eye(self.system.domains[variable].size))

    def misses(self, goal: Goal, variables: Sequence[int]) -> Tensor:
        """1 where the outcome stays or `instead_of` fails, over the new states of their variables."""
        shape = [self.system.domains[variable].size for variable in variables]
        if math.prod(shape) > tensors.MAX_CELLS // _RESPONSE_SHARE:
            raise TooLarge
        frame = grid(self.system.domains, variables)
        missed = frame.full(goal.outcome.array(frame)) != 0
        if goal.instead_of is not None:
            missed |= frame.full(goal.instead_of.array(frame)) == 0
        values = missed.reshape(shape).astype(float)
        for position, variable in enumerate(variables):
            values = values.take(self.codes(variable), axis=position)
        return Tensor(tuple(map(new_axis, variables)), values)

    def leaves_default(self, variable: int, default: Code) -> Tensor:
        """1 where a variable had its default and no longer has it."""
        differs = np.array(self.codes(variable)) != default
        if self.known[variable] is not None:
            return Tensor((new_axis(variable),), differs * float(self.known[variable] == default))
        return Tensor((actual_axis(variable), new_axis(variable)), np.outer(~differs, differs).astype(float))

    def posterior_factors(self, hidden: Iterable[int]) -> list[Factor]:
        """Those factors of the posterior that bear on some hidden variables."""
        linked = set(hidden)
        factors = self.posterior.factors(linked)
        if factors is None:
            raise NotTabular("the evidence bears on an unobserved variable through more than tables")
        by_variable: dict[int, list[Factor]] = {}
        for piece in factors:
            for variable in piece.scope:
                by_variable.setdefault(variable, []).append(piece)
        frontier = linked
        while frontier:
            frontier = {other for v in frontier for piece in by_variable[v] for other in piece.scope} - linked
            linked = linked | frontier
        return [piece for piece in factors if piece.scope and piece.scope[0] in linked]

    @cached_property
    def _marginals(self) -> dict[int, Array]:
        """Each variable's distribution with no evidence, roughly: as if its parents were independent."""
        key = ("marginals", *self.variables)
        marginals = self.memo.entries.get(key)
        if marginals is None:
            marginals = {}
            for variable in self.variables:
                table = self.table(variable)
                for parent in self.parents[variable]:
                    table = np.tensordot(marginals[parent], table, 1)
                marginals[variable] = table
            self.memo.keep(key, marginals, _CELLS_PER_CACHE_ENTRY * len(marginals))
        return marginals

    def likelihoods(self, facts: Iterable[tuple[int, Code]]) -> tuple[float, float]:
        """How likely some states were: given what is known of their parents, and in general."""
        here = anywhere = 1.0
        for variable, code in facts:
            table = self.table(variable)
            for parent in self.parents[variable]:
                state = self.known[parent]
                table = np.tensordot(self._marginals[parent], table, 1) if state is None else table[state]
            here *= table.item(code)
            anywhere *= self._marginals[variable].item(code)
        return here, anywhere

    def strangeness(self, facts: Iterable[tuple[int, Code]]) -> tuple[float, float]:
        """A key that puts the likeliest states first."""
        here, anywhere = self.likelihoods(facts)
        return -here, -anywhere
