"""An estimator's scores as a sum of boxes over its own inputs, which is what the search on trees reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pgmpy_actual.core.domain import Array, Code


@dataclass(frozen=True)
class Boxes:
    """The leaves of some trees, sorted by `tree`. In each tree, a case lies in exactly one leaf.

    A number's `cuts` divide it into *cells*: cell `i` is above cut `i - 1` and at most cut `i`. A leaf spans
    the cells from `low` to `high` of each input. `takes` says whether it admits each state of a label, and
    NaN for a number: an input's columns there begin at its entry of `offsets`.
    """

    cuts: Sequence[Array]
    tree: Array
    low: Array
    high: Array
    takes: Array
    offsets: Array
    value: Array  # a column for each score


@dataclass(frozen=True)
class Scoring:
    """How an estimator's output follows from its inputs, which are the variables `inputs`.

    `boxes` takes their actual codes, and for each the codes that it might be changed to. A `linear` estimator
    is exact only at those. The `link` is "largest" for the class of the largest score, "softmax" for the
    probability of the class `column`, and else "identity" or "exp" of that column's score.
    """

    inputs: Sequence[int]
    boxes: Callable[[Sequence[Code], Sequence[Array]], Boxes]
    link: str
    column: int = 0
    linear: bool = False
