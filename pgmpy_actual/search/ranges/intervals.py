"""The exact search on a fully observed network of numbers whose mechanisms can be bounded.

A *node* is a box of values for the changed variables, with a choice for some of the others: each follows its
parents, is held, or is still *open* and may do either. Each round does this to all nodes together:

1. Carry intervals forward through the mechanisms, and drop the nodes in which the goal cannot be met.
2. Try each box's corners and middle, with the open variables following. One that cancels is a witness.
3. Split the other nodes: on the first open variable that moves, or else across the widest side of the box.

This is branch and bound with interval arithmetic (Moore 1966). Its cost is exponential in the holds that
matter, and grows as the best point of a set comes nearer to cancelling. A tie is never decided.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.frame import unpack
from pgmpy_actual.core.limits import Inapplicable, Limit, LimitReached
from pgmpy_actual.search.ranges.listing import RangeEngine
from pgmpy_actual.search.shared.problem import Problem, Witness
from pgmpy_actual.search.shared.trials import Trials

# `_ANY` is for a bound on all the subsets of a set: the variable may also be changed.
_OPEN, _FOLLOWS, _HELD, _CHANGED, _ANY = range(5)
_NODES_AT_ONCE = 512
_CELLS_PER_BOUND = 400  # what one variable in one node costs
_NARROWEST = 1e-9
_MOST_SIDES_FOR_CORNERS = 3


class _Nodes(NamedTuple):
    """The last axis is the node. The others have a row for each variable of the oracle."""

    owners: Array
    modes: Array
    low: Array
    high: Array

    def take(self, which: Array) -> _Nodes:
        return _Nodes(*(array.take(which, axis=-1) for array in self))


class Intervals(RangeEngine):
    """The engine for a mixed network with nothing left to chance, or a linear one with a richer goal."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        system = problem.oracle.system
        inner = [v for v in problem.relevant if system.mechanisms and system.mechanisms[v].parents]
        return bool(inner) and not problem.oracle.random and all(system.mechanisms[v].bounded for v in inner)

    def __init__(self, problem: Problem, budgeted: bool) -> None:
        super().__init__(problem, budgeted)
        oracle, system = problem.oracle, problem.oracle.system
        if system.afresh:
            raise Inapplicable(f"noise={system.noise!r} draws the noise of numbers afresh")
        self.ways = problem.goal.inequalities(system.parents)
        self.rows = np.array([oracle.row_of[variable] for variable in self.variables], int)
        self.actual = np.array([oracle.known[variable] for variable in oracle.variables], float)[:, None]
        self.starts = np.full(self.actual.shape, _OPEN if problem.definition == "modified" else _FOLLOWS)
        if len(problem.goal.variables) == 1:  # Holding it would keep the outcome.
            self.starts[oracle.row_of[problem.goal.variables[0]]] = _FOLLOWS
        self.whole = np.zeros(len(self.actual), bool)
        self.whole[self.rows] = [bool(span and span.whole) for span in map(system.range_of, self.variables)]
        # A range is one box. A list of values, or a label, is a box for each.
        self.boxes = [
            [system.ends(v, oracle.known[v])]
            if system.range_of(v)
            else [(own, own) for own in system.options(v).tolist() if own != oracle.known[v]]
            for v in self.variables
        ]

    def _forward(self, nodes: _Nodes) -> tuple[Array, Array]:
        """Step 1: whether the goal may be met, and where an open variable may move."""
        oracle, count = self.problem.oracle, len(nodes.owners)
        self.spend(_CELLS_PER_BOUND * len(self.actual) * (count + 200))
        low, high = self.actual.repeat(count, axis=1), self.actual.repeat(count, axis=1)
        moves = np.zeros(low.shape, bool)
        for row, variable in enumerate(oracle.variables):
            modes, parents = (
                nodes.modes[row],
                [oracle.row_of[p] for p in oracle.system.mechanisms[variable].parents],
            )
            pushed = ((low[parents] != self.actual[parents]) | (high[parents] != self.actual[parents])).any(
                axis=0
            )
            (lanes,) = (pushed & (modes != _HELD) & (modes != _CHANGED)).nonzero()
            if len(lanes) and variable in self.problem.relevant:
                least, most = oracle.bounds(variable, low[parents][:, lanes], high[parents][:, lanes])
                either = modes[lanes] != _FOLLOWS
                low[row, lanes] = np.where(either, np.minimum(least, self.actual[row]), least)
                high[row, lanes] = np.where(either, np.maximum(most, self.actual[row]), most)
                moves[row, lanes] = modes[lanes] == _OPEN
            if (modes >= _CHANGED).any():  # Elsewhere the nodes have NaN.
                low[row] = np.where(modes == _CHANGED, nodes.low[row], np.fmin(low[row], nodes.low[row]))
                high[row] = np.where(modes == _CHANGED, nodes.high[row], np.fmax(high[row], nodes.high[row]))
        possible = np.zeros(count, bool)
        for way in self.ways:
            best = [
                {v: (low if w > 0 else high)[oracle.row_of[v]] for v, w in own.weights.items()} for own in way
            ]
            possible |= np.all(
                [own.holds(own.level(ends)) for own, ends in zip(way, best, strict=True)], axis=0
            )
        return possible, moves

    def _blank(self, owners: Array) -> _Nodes:
        sides = np.full((2, len(self.actual), len(owners)), np.nan)
        return _Nodes(owners, self.starts.repeat(len(owners), axis=1), *sides)

    def may_cancel(self, flags: Array) -> Array:
        nodes = self._blank(np.arange(flags.shape[1]))
        for row, boxes, own in zip(self.rows, self.boxes, flags, strict=True):
            if not self.problem.oracle.system.domains[self.problem.oracle.variables[row]].continuous:
                if own.any():  # No interval stands for several labels.
                    return np.ones(flags.shape[1], bool)
                continue
            nodes.modes[row, own], nodes.low[row, own], nodes.high[row, own] = (
                _ANY,
                np.min(boxes),
                np.max(boxes),
            )
        return self._forward(nodes)[0]

    def witnesses(self, sets: Array, max_holds: int | None = None) -> dict[int, Witness]:
        roots = [
            (owner, chosen)
            for owner, own in enumerate(sets)
            for chosen in product(*(self.boxes[p] for p in own))
        ]
        nodes = self._blank(np.array([owner for owner, _ in roots]))
        where = self.rows[sets[nodes.owners]], np.arange(len(roots))[:, None]
        nodes.modes[where] = _CHANGED
        nodes.low[where], nodes.high[where] = np.moveaxis(np.array([chosen for _, chosen in roots]), 2, 0)
        widths = np.ones(self.actual.shape)
        widths[self.rows, 0] = [np.ptp(boxes) or 1.0 for boxes in self.boxes]
        found, solved, stack = Trials.blank(self.problem, len(sets)), np.zeros(len(sets), bool), [nodes]
        while stack:
            nodes = stack.pop()
            (waiting,) = (~solved[nodes.owners]).nonzero()
            if len(waiting) > _NODES_AT_ONCE:
                stack.append(nodes.take(waiting[_NODES_AT_ONCE:]))
            nodes = nodes.take(waiting[:_NODES_AT_ONCE])
            if max_holds is not None:
                nodes.modes[(nodes.modes == _OPEN) & ((nodes.modes == _HELD).sum(axis=0) >= max_holds)] = (
                    _FOLLOWS
                )
            possible, moves = self._forward(nodes)
            possible &= ~((nodes.low == self.actual) & (nodes.high == self.actual)).any(axis=0)
            nodes, moves = nodes.take(np.flatnonzero(possible)), moves[:, possible]
            if len(nodes.owners):
                self._try_points(nodes, self.rows[sets[nodes.owners]], found, solved)
                (unsolved,) = (~solved[nodes.owners]).nonzero()
                stack += (
                    [_split(nodes.take(unsolved), moves[:, unsolved], widths, self.whole)]
                    if len(unsolved)
                    else []
                )
        (owners,) = solved.nonzero()
        found = found[owners].without_needless_holds(lambda own: own.misses() == 0)
        return {owner: found.witness(column) for column, owner in enumerate(owners.tolist())}

    def _try_points(self, nodes: _Nodes, sides: Array, found: Trials, solved: Array) -> None:
        """Step 2. Of a set's witnesses, the one that cancels by the widest margin is kept."""
        size = sides.shape[1]
        corners = list(product((0.0, 1.0), repeat=size)) if size <= _MOST_SIDES_FOR_CORNERS else []
        shares = np.array([*corners, [0.5] * size])
        points = nodes.take(np.arange(len(nodes.owners)).repeat(len(shares)))
        where = sides.repeat(len(shares), axis=0), np.arange(len(points.owners))[:, None]
        shares = np.tile(shares, (len(nodes.owners), 1))
        trials = Trials(self.problem, points.low.copy(), points.modes == _HELD)
        trials.changes[where] = (1 - shares) * points.low[where] + shares * points.high[where]
        trials.changes[self.whole] = np.floor(trials.changes[self.whole])
        frame = trials.run()
        self.spend(_CELLS_PER_BOUND * points.modes.size / 8)
        cancels = ~unpack(self.problem.goal.missed(frame), frame.lanes).view(bool)
        (good,) = (cancels & (trials.changes != self.actual).all(axis=0)).nonzero()
        values = {variable: frame.column(variable)[good] for variable in self.problem.goal.variables}
        margins = np.min([np.max([own.level(values) for own in way], axis=0) for way in self.ways], axis=0)
        good = good[np.lexsort((margins, trials.held[:, good].sum(axis=0)))]
        owners, first = np.unique(points.owners[good], return_index=True)
        found.changes[:, owners], found.held[:, owners] = (
            trials.changes[:, good[first]],
            trials.held[:, good[first]],
        )
        solved[owners] = True


def _split(nodes: _Nodes, moves: Array, widths: Array, whole: Array) -> _Nodes:
    """Step 3."""
    count, chooses = len(nodes.owners), moves.any(axis=0)
    sides = np.nan_to_num((nodes.high - nodes.low) / widths)
    if (~chooses & (sides.max(axis=0) < _NARROWEST)).any():
        raise LimitReached(Limit.BUDGET)
    rows, both = (
        np.where(chooses, moves.argmax(axis=0), sides.argmax(axis=0)),
        nodes.take(np.arange(count).repeat(2)),
    )
    choosing, halving = np.flatnonzero(chooses), np.flatnonzero(~chooses)
    both.modes[rows[choosing], 2 * choosing], both.modes[rows[choosing], 2 * choosing + 1] = _FOLLOWS, _HELD
    middles = (nodes.low[rows[halving], halving] + nodes.high[rows[halving], halving]) / 2
    steps = whole[rows[halving]]
    middles = np.where(steps, np.floor(middles), middles)
    both.high[rows[halving], 2 * halving], both.low[rows[halving], 2 * halving + 1] = middles, middles + steps
    return both
