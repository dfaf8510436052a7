"""Stories from the literature, as in Halpern 2016, "Actual Causality"."""

from __future__ import annotations

from pgmpy_actual.errors import check_count
from pgmpy_actual.models.structural import StructuralModel


def rock_throwing() -> StructuralModel:
    """Build the story in which Suzy and Billy throw rocks at a bottle, and Suzy's gets there first.

    `ST` and `BT` say that Suzy and Billy throw, `SH` and `BH` that they hit, and `BS` that the bottle
    shatters. Billy hits only if Suzy does not, so he is a backup and not a cause [1]_.

    Returns
    -------
    StructuralModel
        A model of 0/1 variables, with the roots `ST` and `BT`.

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.rock_throwing())
    >>> [found.cause for found in infer.query("BS", {"ST": 1, "BT": 1})]
    [{'ST': 1}, {'SH': 1}]
    """
    return StructuralModel.from_equations({"SH": "ST", "BH": "BT and not SH", "BS": "SH or BH"})


def forest_fire(*, conjunctive: bool = False) -> StructuralModel:
    """Build the story in which `Lightning` or a dropped `Match` starts a `Fire` [1]_.

    Parameters
    ----------
    conjunctive : bool, default=False
        Whether the fire takes both. By default either is enough.

    Returns
    -------
    StructuralModel
        A model of 0/1 variables, with the roots `Lightning` and `Match`.

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.forest_fire())
    >>> [found.cause for found in infer.query("Fire", {"Lightning": 1, "Match": 1})]
    [{'Lightning': 1, 'Match': 1}]
    """
    return StructuralModel.from_equations({"Fire": f"Lightning {'and' if conjunctive else 'or'} Match"})


def prisoner() -> StructuralModel:
    """Build the story of a prisoner and three guards.

    The prisoner is `Dead` if one guard `Loads` a gun and a second `Fires` it, or if an `Other` shoots.
    Loading a gun that is never fired should not count as a cause [1]_.

    Returns
    -------
    StructuralModel
        A model of 0/1 variables, with the roots `Loads`, `Fires` and `Other`.

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.prisoner())
    >>> [found.cause for found in infer.query("Dead", {"Loads": 1, "Fires": 0, "Other": 1})]
    [{'Other': 1}]
    """
    return StructuralModel.from_equations({"Dead": "(Loads and Fires) or Other"})


def vote(voters: int = 11) -> StructuralModel:
    """Build a vote in which a `Win` takes more than half of the votes [1]_.

    Parameters
    ----------
    voters : int, default=11
        The number of voters.

    Returns
    -------
    StructuralModel
        A model of 0/1 variables, with the roots `V1`, `V2` and so on.

    Raises
    ------
    OptionError
        If `voters` is not a whole number of at least 1.

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> infer = ActualCauseInference(examples.vote(3))
    >>> [found.cause for found in infer.query("Win", {"V1": 1, "V2": 1, "V3": 0})]
    [{'V1': 1}, {'V2': 1}]
    """
    check_count("voters", voters)
    count = " + ".join(f"V{voter}" for voter in range(1, voters + 1))
    return StructuralModel.from_equations({"Win": f"{count} > {voters // 2}"})
