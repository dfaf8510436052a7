"""An estimator's leaves as one case sees them. `trees.py` defines the terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pgmpy_actual.core.boxes import Scoring
from pgmpy_actual.core.domain import Array, Code
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.search.shared.problem import Problem


class Pairs(NamedTuple):
    """Sorted by node and leaf. `low` and `high` have a row for each input of the node's set."""

    node: Array
    leaf: Array
    low: Array
    high: Array

    def take(self, flags: ArrayLike) -> Pairs:
        which = np.flatnonzero(flags)
        return Pairs(*(array.take(which, axis=-1) for array in self))

    def within(self, low: Array, high: Array) -> Pairs:
        """Those that overlap their nodes' spans, cut down to them."""
        starts, ends = (
            np.maximum(self.low, low.take(self.node, axis=1)),
            np.minimum(self.high, high.take(self.node, axis=1)),
        )
        return Pairs(self.node, self.leaf, starts, ends).take((starts <= ends).all(axis=0))


def _points(system: System, variable: int, cuts: Array, actual: Code) -> tuple[Array, Array]:
    """The cells of a number that hold an allowed value other than the actual one, each with the nearest."""
    span = system.range_of(variable)
    if span is None:
        values = system.options(variable)
        values = values[values != actual]
        values = values[np.argsort(np.abs(values - actual))]
        cells, first = np.unique(np.searchsorted(cuts, values), return_index=True)
        return cells, values[first]
    above, up_to = np.append(-np.inf, cuts), np.append(cuts, np.inf)
    first, last = np.maximum(np.nextafter(above, np.inf), span.low), np.minimum(up_to, span.high)
    round_first, round_last = span.rounded(first, up=True), span.rounded(last, up=False)
    tidy = span.whole | (round_first <= round_last)
    first, last = np.where(tidy, round_first, first), np.where(tidy, round_last, last)
    values = np.where((first > actual) | (last == actual), first, last)
    (cells,) = ((first <= last) & (values != actual)).nonzero()
    return cells, values[cells]


class Leaves:
    """The leaves that need only candidates. An input is a position among the `variables`.

    `value` is a leaf's scores, less those of the case's own leaf in that tree, which add up to `base`.
    `values` and `distances` have a row for each input and a column for each of its points.
    """

    def __init__(self, problem: Problem, scoring: Scoring, variables: Sequence[int]) -> None:
        system, known = problem.oracle.system, problem.oracle.known
        self.problem, self.variables = problem, np.array(variables, int)
        place = {variable: position for position, variable in enumerate(scoring.inputs)}
        columns, actual = [place[variable] for variable in variables], [known[v] for v in scoring.inputs]
        tried = [np.zeros(0)] * len(actual)
        for v in variables if scoring.linear else ():
            tried[place[v]] = np.array(system.ends(v, known[v])) if system.range_of(v) else system.options(v)
        boxes = scoring.boxes(actual, tried)
        cells = np.array(
            [np.searchsorted(cuts, code) for cuts, code in zip(boxes.cuts, actual, strict=True)],
            boxes.low.dtype,
        )
        outside = (cells < boxes.low) | (cells > boxes.high)
        for column, (variable, code) in enumerate(zip(scoring.inputs, actual, strict=True)):
            if not system.domains[variable].continuous or code != code:
                outside[:, column] = ~boxes.takes[:, boxes.offsets[column] + (0 if code != code else code)]
        n_needs, outside = outside.sum(axis=1), outside[:, columns]
        own = boxes.value[n_needs == 0]
        (kept,) = (outside.sum(axis=1) == n_needs).nonzero()
        self.base, self.n_trees = own.sum(axis=0), len(own)
        self.tree, self.n_needs, self.needs = boxes.tree[kept], n_needs[kept], outside[kept]
        self.value = boxes.value[kept] - own[self.tree]
        self._boxes, self._kept, self._columns = boxes, kept, np.array(columns, int)
        self.is_label = np.array([not system.domains[variable].continuous for variable in variables], bool)
        self.actual = np.array([known[variable] for variable in variables], float)
        self.whole = np.array([bool(span and span.whole) for span in map(system.range_of, variables)], bool)
        points = []
        for variable, column in zip(variables, columns, strict=True):
            problem.oracle.clock.check()
            others = tried[column] if scoring.linear else system.options(variable)
            if system.domains[variable].continuous and not scoring.linear:
                points.append(_points(system, variable, boxes.cuts[column], known[variable]))
            else:
                others = np.unique(others[others != known[variable]])
                points.append((np.searchsorted(boxes.cuts[column], others), others))
        self.n_points = np.array([len(cells) for cells, _ in points], int)
        self.most_points = int(self.n_points.max(initial=1))
        self.values = np.full((len(points), self.most_points), np.inf)
        n_cells = max(map(len, boxes.cuts)) + 2
        # For each input and cell: the points below it, and the cut below it.
        self._before, self._edges = (
            np.zeros((len(points), n_cells), np.int32),
            np.full((len(points), n_cells), np.inf),
        )
        for position, (cells, values) in enumerate(points):
            cuts = boxes.cuts[columns[position]]
            self.values[position, : len(values)], self._edges[position, : len(cuts) + 1] = (
                values,
                np.append(-np.inf, cuts),
            )
            self._before[position] = np.searchsorted(cells, np.arange(n_cells))
        self.distances = np.abs(self.values - self.actual[:, None])
        self.distances[self.is_label | np.isnan(self.actual)] = np.inf  # These are never moved.

    def reached(self, leaves: Array, flags: Array) -> Array:
        """For some leaves (axis 0) and sets (axis 1), whether the set has all that the leaf needs."""
        return self.needs[leaves].astype(np.float32) @ (~flags).astype(np.float32) == 0

    def shares(self, weights: Array, size: int) -> Array:
        """For each input, a share of what each tree can gain. The shares of a set bound what it can."""
        (near,) = (self.n_needs <= size).nonzero()
        rows, inputs = self.needs[near].nonzero()
        gains = (self.value[near] @ weights).clip(max=0) / self.n_needs[near, None].clip(1)
        best = np.zeros((len(self.variables), self.n_trees, weights.shape[1]))
        np.minimum.at(best, (inputs, self.tree[near][rows]), gains[rows])
        return best.sum(axis=1)

    def roots(self, sets: Array) -> tuple[Array, Array, Array]:
        """The first nodes, as their sets' rows and their spans. A label has a node for each of its points."""
        choices = np.where(self.is_label[sets], self.n_points[sets], self.n_points[sets] > 0)
        counts = choices.prod(axis=1)
        owners = np.arange(len(sets)).repeat(counts)
        number, low = (
            np.arange(len(owners)) - (counts.cumsum() - counts)[owners],
            np.zeros((sets.shape[1], len(owners)), np.int32),
        )
        for side in range(len(low)):
            number, low[side] = np.divmod(number, choices[owners, side])
        inputs = sets[owners].T
        high = np.where(self.is_label[inputs], low, self.n_points[inputs] - 1).astype(np.int32)
        rules, valid = self.problem.goal.rules, np.ones(len(owners), bool)
        if rules is not None and len(owners):
            frame = Frame(self.problem.oracle.known, len(owners))
            for position in np.flatnonzero(np.isin(self.variables, rules.variables)).tolist():
                changed = np.where(inputs == position, self.values[inputs, low], 0).sum(axis=0)
                codes = np.where((inputs == position).any(axis=0), changed, self.actual[position])
                frame.set_codes(int(self.variables[position]), codes.astype(np.uint8))
            valid = frame.full(rules.array(frame)) != 0
        return owners[valid], low[:, valid], high[:, valid]

    def pairs(self, sets: Array, low: Array, *, anywhere: bool = False) -> Pairs:
        """The first pairs of some nodes, each with its set. `low` gives the points of labels.

        With `anywhere`, a leaf counts although it holds no point.
        """
        (near,) = (self.n_needs <= sets.shape[1]).nonzero()
        flags = np.zeros((len(self.variables), len(sets)), bool)
        flags[sets, np.arange(len(sets))[:, None]] = True
        node, leaf = self.reached(near, flags).T.nonzero()
        leaf, inputs, boxes = near[leaf], sets.T.take(node, axis=1), self._boxes
        cells = self._kept[leaf] * boxes.low.shape[1] + self._columns[inputs]
        tables = inputs * self._before.shape[1]
        starts, ends = (
            self._before.take(tables + boxes.low.take(cells)),
            self._before.take(tables + boxes.high.take(cells) + 1) - 1,
        )
        admitted = np.ones(len(node), bool)
        for side in np.flatnonzero(self.is_label[sets].any(axis=0)).tolist():
            (own,) = self.is_label[inputs[side]].nonzero()
            starts[side, own] = ends[side, own] = point = low[side, node[own]]
            states = self.values[inputs[side, own], point].astype(int)
            admitted[own] &= boxes.takes[
                self._kept[leaf[own]], boxes.offsets[self._columns[inputs[side, own]]] + states
            ]
        return Pairs(node, leaf, starts, ends).take(
            admitted if anywhere else admitted & (starts <= ends).all(axis=0)
        )

    def crossings(self, sets: Array, pairs: Pairs, codes: Array) -> tuple[Array, Array]:
        """At which shares of the straight way to the codes each pair's leaf is entered and left."""
        inputs, boxes = sets.T.take(pairs.node, axis=1), self._boxes
        cells = self._kept[pairs.leaf] * boxes.low.shape[1] + self._columns[inputs]
        tables, ends = inputs * self._edges.shape[1], codes.take(pairs.node, axis=1)
        above, up_to = (
            self._edges.take(tables + boxes.low.take(cells)),
            self._edges.take(tables + boxes.high.take(cells) + 1),
        )
        starts = self.actual[inputs]
        first, last = (above - starts) / (ends - starts), (up_to - starts) / (ends - starts)
        # A label, or a number that was missing, has its new value all the way.
        still, holds = self.is_label[inputs] | np.isnan(starts), (above < ends) & (ends <= up_to)
        enters = np.where(still, ~holds, np.minimum(first, last)).max(axis=0)
        return enters.clip(0, 1), np.where(still, 1.0, np.maximum(first, last)).min(axis=0).clip(0, 1)

    def along(self, sets: Array, codes: Array, shares: Array) -> Array:
        """The values at those shares of the way. A whole number goes on to the next one."""
        starts = self.actual[sets.T]
        values = starts + shares * (codes - starts)
        whole = np.where(codes > starts, np.ceil(values - 1e-9), np.floor(values + 1e-9))
        whole = np.where(whole == starts, whole + np.sign(codes - starts), whole)
        return np.where(self.whole[sets.T], whole, values)
