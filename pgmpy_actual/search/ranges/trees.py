"""The exact search on an estimator whose scores are a sum of boxes: a tree ensemble, or a linear model.

A leaf *needs* the inputs on which the case lies outside its box. Changing a set can reach only the leaves
that need nothing else, so few matter for a small set. A *point* is a cell of an input that holds an allowed
value other than the actual one. A *node* is a set with a span of points for each of its inputs, and a *pair*
is a node with a leaf that overlaps it.

1. Rule out the sets that fall short even if each tree takes its best reachable leaf.
2. Bound each node in the same way, and drop those that fall short. A tree with one leaf left is a constant.
3. Try the point that most of the best leaves agree on. If it meets the target, it is a witness.
4. Else split the node between that point and the leaf that it loses most by missing, and go back to step 2.
5. Move each witness's numbers towards the case for as long as it cancels, and find where it tips.

The boxes are those of Chen and others (2019), "Robustness verification of tree-based models". The problem is
NP-hard. A round costs the pairs, and all sets go through it together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.goal import Goal
from pgmpy_actual.core.limits import Inapplicable
from pgmpy_actual.search.ranges.leaves import Leaves, Pairs
from pgmpy_actual.search.ranges.listing import RangeEngine
from pgmpy_actual.search.ranges.targets import Target, targets_of
from pgmpy_actual.search.shared.problem import Problem, Witness

_CELLS_AT_ONCE = 2**21
_CELLS_PER_PAIR = 40


class _Nodes(NamedTuple):
    """`low` and `high` have a row for each input of the set. `levels` is what the folded trees add up to."""

    owners: Array
    low: Array
    high: Array
    levels: Array


def _run_starts(*keys: Array) -> Array:
    """Where a run of equal keys begins, as flags."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def _sums(groups: Array, values: Array, count: int) -> Array:
    return np.stack([np.bincount(groups, column, count) for column in values.T], axis=1)


def _profiles(node: Array, low: Array, high: Array, values: Array, count: int) -> Array:
    """For each node (axis 0) and point (axis 1), the sum of the values (axis 2) whose span covers it."""
    width = int(high.max(initial=0)) + 2
    steps = _sums(node * width + low, values, count * width) - _sums(
        node * width + high + 1, values, count * width
    )
    return steps.reshape(count, width, -1).cumsum(axis=1)


class Trees(RangeEngine):
    """The engine for an estimator that `from_estimator` could read."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        return problem.oracle.system.scoring is not None

    def __init__(self, problem: Problem, budgeted: bool) -> None:
        super().__init__(problem, budgeted)
        system, goal = problem.oracle.system, problem.goal
        scoring, output = system.scoring, len(system.domains) - 1
        assert scoring is not None
        named = {*goal.outcome.variables, *(goal.instead_of or goal.outcome).variables}
        if output in self.variables or named != {output} or output in goal.defaults:
            raise Inapplicable("the question is not just about the estimator's output and its inputs")
        self.leaves = Leaves(problem, scoring, self.variables)
        self.targets = targets_of(
            problem, Goal(goal.outcome, goal.instead_of, {}), scoring, output, len(self.leaves.base)
        )
        at_ends = all(target.best_at_ends for target in self.targets)
        if scoring.linear and not at_ends and any(map(system.range_of, self.variables)):
            raise Inapplicable("the best witness may lie inside the ranges of a linear estimator's inputs")
        self.tips = not scoring.linear

    def may_cancel(self, flags: Array) -> Array:
        hopes = [self._hopeful(target, flags, len(flags)) for target in self.targets]
        return np.any([np.zeros(flags.shape[1], bool), *hopes], axis=0)

    def _hopeful(self, target: Target, flags: Array, size: int) -> Array:
        """Step 1, for sets of up to `size` inputs."""
        leaves = self.leaves
        values = leaves.value @ target.weights
        (useful,) = ((leaves.n_needs <= size) & (values < 0).any(axis=1)).nonzero()
        levels = np.tile(leaves.base @ target.weights, (flags.shape[1], 1))
        if len(useful):
            starts, gains = _run_starts(leaves.tree[useful]).nonzero()[0], values[useful].clip(max=0)
            step = max(1, _CELLS_AT_ONCE // len(useful))
            for first in range(0, len(levels), step):
                reached = leaves.reached(useful, flags[:, first : first + step])
                self.spend(reached.size * (1 + gains.shape[1]))
                for level, own in enumerate(gains.T):
                    levels[first : first + step, level] += np.minimum.reduceat(
                        reached * own[:, None], starts
                    ).sum(axis=0)
        return target.accepts(levels)

    def witnesses(self, sets: Array, max_holds: int | None = None) -> dict[int, Witness]:
        leaves, size = self.leaves, sets.shape[1]
        points, solved = np.zeros(sets.shape, int), np.zeros(len(sets), bool)
        step = max(
            1,
            _CELLS_AT_ONCE
            // max(leaves.n_trees * 8, leaves.most_points, int((leaves.n_needs <= size).sum())),
        )
        for target in self.targets:
            # Sharing each leaf's gain among its needs gives a bound that is a plain sum.
            levels = leaves.base @ target.weights + leaves.shares(target.weights, size)[sets].sum(axis=1)
            (rows,) = (~solved & target.accepts(levels)).nonzero()
            rows = rows[self._hopeful(target, self.flags(sets[rows]), size)]
            for first in range(0, len(rows), step):
                own = rows[first : first + step]
                for owners, found in self._branch(target, sets[own]):
                    points[own[owners]], solved[own[owners]] = found.T, True
        (rows,) = solved.nonzero()
        witnesses: dict[int, Witness] = {}
        for first in range(0, len(rows), step):
            own = rows[first : first + step]
            witnesses.update(zip(own.tolist(), self._finished(sets[own], points[own].T), strict=True))
        return witnesses

    def _branch(self, target: Target, sets: Array) -> list[tuple[Array, Array]]:
        """Steps 2 to 4. It gives some rows of the sets at a time, with their witnesses' points."""
        leaves, values = self.leaves, self.leaves.value @ target.weights
        owners, low, high = leaves.roots(sets)
        if not len(owners):
            return []
        start = _Nodes(owners, low, high, np.tile(leaves.base @ target.weights, (len(owners), 1)))
        stack = [(start, leaves.pairs(sets[owners], low))]
        found, solved = [], np.zeros(len(sets), bool)
        while stack:
            nodes, pairs = stack.pop()
            count = len(nodes.owners)
            if count > 1 and max(len(pairs.node) * 8, count * leaves.most_points) > 2 * _CELLS_AT_ONCE:
                stack += [
                    _kept(nodes, pairs, own)
                    for own in (np.arange(count) >= count // 2, np.arange(count) < count // 2)
                ]
                continue
            self.spend(_CELLS_PER_PAIR * len(pairs.node) * len(low) + 4 * count * leaves.most_points)
            # Step 2. A group is the pairs of one node and one tree.
            firsts = _run_starts(pairs.node, leaves.tree[pairs.leaf])
            starts, group, own = firsts.nonzero()[0], firsts.cumsum() - 1, values[pairs.leaf]
            least, most = (
                (own[:0], own[:0])
                if not len(own)
                else (f.reduceat(own, starts) for f in (np.minimum, np.maximum))
            )
            alive = (
                target.accepts(nodes.levels + _sums(pairs.node[starts], least, count)) & ~solved[nodes.owners]
            )
            fixed = (least == most).all(axis=1)
            nodes = nodes._replace(
                levels=nodes.levels + _sums(pairs.node[starts], least * fixed[:, None], count)
            )
            staying = ~fixed[group] & alive[pairs.node]
            group, own, pairs = group[staying], own[staying], pairs.take(staying)
            # Step 3.
            worth = ((most - least)[group] * (own == least[group])).sum(axis=1, keepdims=True)
            point = np.array(
                [
                    _profiles(pairs.node, a, b, worth, count)[..., 0].argmax(axis=1)
                    for a, b in zip(pairs.low, pairs.high, strict=True)
                ]
            ).clip(nodes.low, nodes.high)
            beside = (point[:, pairs.node] < pairs.low) | (point[:, pairs.node] > pairs.high)
            inside = ~beside.any(axis=0)
            wins = alive & target.accepts(nodes.levels + _sums(pairs.node[inside], own[inside], count))
            winners, first = np.unique(nodes.owners[wins], return_index=True)
            found.append((winners, point[:, wins][:, first]))
            solved[winners] = True
            # Step 4.
            most[group[inside]] = own[inside]
            (open_pairs,) = (~solved[nodes.owners[pairs.node]]).nonzero()
            if len(open_pairs):
                losses = (most[group[open_pairs]] - own[open_pairs]).max(axis=1)
                stack.append(_split(nodes, pairs, point, beside, open_pairs, losses))
        return found

    def _finished(self, sets: Array, points: Array) -> list[Witness]:
        """Step 5."""
        leaves, known = self.leaves, self.problem.oracle.known
        pairs = leaves.pairs(sets, points, anywhere=True)
        self.spend(_CELLS_PER_PAIR * pairs.low.size)
        values = leaves.value[pairs.leaf]
        for side in range(len(points)) if self.tips else ():
            inside = (pairs.low <= points[:, pairs.node]) & (points[:, pairs.node] <= pairs.high)
            inside[side] = pairs.low[side] <= pairs.high[side]
            on_line = inside.all(axis=0)
            own = pairs.take(on_line)
            scores = leaves.base + _profiles(
                own.node, own.low[side], own.high[side], values[on_line], len(sets)
            )
            distances = leaves.distances[sets[:, side], : scores.shape[1]]
            distances = np.where(self._accepts(scores)[:, : distances.shape[1]], distances, np.inf)
            nearer = distances.min(axis=1) < leaves.distances[sets[:, side], points[side]]
            points[side] = np.where(nearer, distances.argmin(axis=1), points[side])
        codes = leaves.values[sets.T, points]
        tips = (
            leaves.along(sets, codes, self._tipping_shares(sets, pairs, values, codes))
            if self.tips
            else codes
        )
        domains, witnesses = self.problem.oracle.system.domains, []
        for positions, new, tip in zip(sets.tolist(), codes.T.tolist(), tips.T.tolist(), strict=True):
            variables = [self.variables[position] for position in positions]
            changes = tuple(
                (v, c if domains[v].continuous else int(c)) for v, c in zip(variables, new, strict=True)
            )
            tipping = tuple(
                (v, t)
                for v, t in zip(variables, tip, strict=True)
                if domains[v].continuous and known[v] == known[v]
            )
            witnesses.append(Witness(changes, (), True, tipping=tipping if self.tips else None))
        return witnesses

    def _accepts(self, scores: Array) -> Array:
        return np.any([target.accepts(scores @ target.weights) for target in self.targets], axis=0)

    def _tipping_shares(self, sets: Array, pairs: Pairs, values: Array, codes: Array) -> Array:
        """How far along the straight way to each witness a target is first met."""
        enters, exits = self.leaves.crossings(sets, pairs, codes)
        (met,) = ((enters < exits) & values.any(axis=1)).nonzero()
        times, nodes = np.append(enters[met], exits[met]), np.tile(pairs.node[met], 2)
        order = np.argsort(2 * nodes + times)
        times, nodes = times[order], nodes[order]
        # Each leaf is left again by the end, so one running sum serves all the witnesses.
        scores = self.leaves.base + np.concatenate([values[met], -values[met]])[order].cumsum(axis=0)
        lasts = np.append((nodes[1:] == nodes[:-1]) & (times[1:] > times[:-1] + 1e-10), False)[: len(times)]
        (tipped,) = (lasts & self._accepts(scores)).nonzero()
        shares = np.ones(len(sets))
        shares[nodes[tipped[::-1]]] = times[tipped[::-1]]
        return shares


def _kept(nodes: _Nodes, pairs: Pairs, kept: Array) -> tuple[_Nodes, Pairs]:
    pairs = pairs.take(kept[pairs.node])
    own = _Nodes(nodes.owners[kept], nodes.low[:, kept], nodes.high[:, kept], nodes.levels[kept])
    return own, pairs._replace(node=(kept.cumsum() - 1)[pairs.node])


def _split(
    nodes: _Nodes, pairs: Pairs, point: Array, beside: Array, open_pairs: Array, losses: Array
) -> tuple[_Nodes, Pairs]:
    """Two children for each node with open pairs: the lower ones, and then the upper ones."""
    firsts = _run_starts(pairs.node[open_pairs])
    worst = losses == np.maximum.reduceat(losses, firsts.nonzero()[0])[firsts.cumsum() - 1]
    chosen = open_pairs[worst & (losses > 0)]
    chosen = chosen[_run_starts(pairs.node[chosen])]
    parents, side = pairs.node[chosen], beside[:, chosen].argmax(axis=0)
    starts, ends = pairs.low[side, chosen], pairs.high[side, chosen]
    cut, count = np.where(point[side, parents] < starts, starts - 1, ends), len(parents)
    nodes, pairs = _kept(nodes, pairs, np.bincount(parents, minlength=len(nodes.owners)) > 0)
    low, high = np.tile(nodes.low, 2), np.tile(nodes.high, 2)
    high[side, np.arange(count)], low[side, count + np.arange(count)] = cut, cut + 1
    node = np.append(pairs.node, pairs.node + count)
    both = Pairs(node, np.tile(pairs.leaf, 2), np.tile(pairs.low, 2), np.tile(pairs.high, 2))
    return _Nodes(np.tile(nodes.owners, 2), low, high, np.tile(nodes.levels, (2, 1))), both.within(low, high)
