"""Sets of small numbers as integers, with one bit for each member."""

from __future__ import annotations

from collections.abc import Iterable


def as_bits(numbers: Iterable[int]) -> int:
    bits = 0
    for number in numbers:
        bits |= 1 << number
    return bits


def union(sets: Iterable[int]) -> int:
    bits = 0
    for own in sets:
        bits |= own
    return bits


def members(bits: int) -> list[int]:
    found = []
    while bits:
        found.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return found


def includes_any(bits: int, others: Iterable[int]) -> bool:
    """Whether one of the other sets is a subset of this one."""
    return any(other & bits == other for other in others)
