"""Stories from the literature, as in Halpern 2016, "Actual Causality"."""

from __future__ import annotations

from pgmpy_actual.errors import check_count
from pgmpy_actual.models.structural import StructuralModel


def rock_throwing() -> StructuralModel:
    """Suzy and Billy throw (`ST`, `BT`). Suzy hits first (`SH`), or else Billy (`BH`), and `BS` shatters."""
    return StructuralModel.from_equations({"SH": "ST", "BH": "BT and not SH", "BS": "SH or BH"})


def forest_fire(*, conjunctive: bool = False) -> StructuralModel:
    """`Lightning` or a `Match` starts a `Fire`; if `conjunctive`, it takes both."""
    return StructuralModel.from_equations({"Fire": f"Lightning {'and' if conjunctive else 'or'} Match"})


def prisoner() -> StructuralModel:
    """A prisoner is `Dead` if one guard `Loads` a gun and a second `Fires` it, or if an `Other` shoots."""
    return StructuralModel.from_equations({"Dead": "(Loads and Fires) or Other"})


def vote(voters: int = 11) -> StructuralModel:
    """`Win` takes a majority of the votes `V1`, `V2` and so on."""
    check_count("voters", voters)
    count = " + ".join(f"V{voter}" for voter in range(1, voters + 1))
    return StructuralModel.from_equations({"Win": f"{count} > {voters // 2}"})
