"""Steal Master Key (Ibrahim and Pretschner 2020) in the variants of Reyd, Diaconescu and Dessalles.

The docstring of `smk` tells the story and names the variables.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_actual.errors import UnsupportedTypeError, check_between, check_count
from pgmpy_actual.models.black_box import BlackBoxModel
from pgmpy_actual.models.equations import Equation
from pgmpy_actual.models.structural import StructuralModel

_ACTIONS = ("FS", "FN", "FF", "FDB", "A", "AD")


def _attackers(count: int) -> range:
    check_count("attackers", count)
    return range(1, count + 1)


def _attackers_in(context: Mapping[str, int]) -> range:
    if not isinstance(context, Mapping):
        raise UnsupportedTypeError(f"context must be a dict such as smk_context returns; got {context!r}.")
    return _attackers(len(context) // len(_ACTIONS))


def smk(attackers: int) -> StructuralModel:
    """Build the Steal Master Key model [1]_, a benchmark that grows with the number of attackers [2]_.

    Attacker `i` gets the passphrase (`GP_i`) from a script or the network (`FS_i`, `FN_i`), and the key
    (`GK_i`) from a file or a database (`FF_i`, `FDB_i`). With both they decrypt it (`DK_i`). Or, with access
    and a debugger (`A_i`, `AD_i`), they reach the key service (`KMS_i`) and steal it decrypted (`SD_i`).
    Only the first to succeed in each way (`DK`, `SD`) counts, and either way steals the master key (`SMK`).

    Parameters
    ----------
    attackers : int
        The number of attackers.

    Returns
    -------
    StructuralModel
        A model of `11 * attackers + 3` variables, each 0 or 1. The roots are each attacker's six actions.

    Raises
    ------
    OptionError
        If `attackers` is not a whole number of at least 1.

    References
    ----------
    .. [1] Ibrahim and Pretschner (2020), the source of the Steal Master Key scenario.
    .. [2] Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with
           adjustable precision", arXiv 2507.07857.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> len(examples.smk(2))
    25
    """
    equations = {}
    for i in _attackers(attackers):
        equations[f"GP_{i}"] = f"FS_{i} or FN_{i}"
        equations[f"GK_{i}"] = f"FF_{i} or FDB_{i}"
        equations[f"KMS_{i}"] = f"A_{i} and AD_{i}"
        for way, needs in (("DK", [f"GP_{i}", f"GK_{i}"]), ("SD", [f"KMS_{i}"])):
            equations[f"{way}_{i}"] = " and ".join([*needs, *(f"not {way}_{j}" for j in range(1, i))])
    for way in ("DK", "SD"):
        equations[way] = " or ".join(f"{way}_{i}" for i in _attackers(attackers))
    return StructuralModel.from_equations(equations | {"SMK": "DK or SD"})


def noisy_smk(attackers: int, *, flip: float = 0.01) -> DiscreteBayesianNetwork:
    """Build the model of `smk` as a Bayesian network in which every equation sometimes errs [1]_.

    Parameters
    ----------
    attackers : int
        The number of attackers.
    flip : float, default=0.01
        The probability that a variable takes the opposite of what its equation gives.

    Returns
    -------
    pgmpy.models.DiscreteBayesianNetwork
        A network with the variables of `smk`, in which each action has probability 1/2.

    Raises
    ------
    OptionError
        If `attackers` is not a whole number of at least 1, or `flip` is not at least 0 and below 1.
    ModelError
        If there are so many attackers that a table would be too large.

    References
    ----------
    .. [1] Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with
           adjustable precision", arXiv 2507.07857.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> examples.noisy_smk(1, flip=0.1).get_cpds("SMK").get_values()
    array([[0.9, 0.1, 0.1, 0.1],
           [0.1, 0.9, 0.9, 0.9]])
    """
    check_between("flip", flip, 0, 1, allow_low=True)
    network = smk(attackers).to_bayesian_network()
    for cpd in network.cpds:
        cpd.values = cpd.values * (1 - flip) + (1 - cpd.values) * flip
    return network


def _stolen(done: Any) -> Any:
    """Whether some attacker succeeds, given flags with axes (action, attacker, ...)."""
    script, network, file, database, access, debugger = done
    return (((script | network) & (file | database)) | (access & debugger)).any(axis=0)


def smk_context(attackers: int, *, seed: int | None = None) -> dict[str, int]:
    """Draw a case for `smk` in which a random half of the actions are done and the key is stolen [1]_.

    Parameters
    ----------
    attackers : int
        The number of attackers.
    seed : int, optional
        Makes the draw repeatable.

    Returns
    -------
    dict
        A 0 or 1 for each action of each attacker, to be used as evidence.

    Raises
    ------
    OptionError
        If `attackers` is not a whole number of at least 1.

    References
    ----------
    .. [1] Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with
           adjustable precision", arXiv 2507.07857.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> context = examples.smk_context(1, seed=0)
    >>> list(context), sum(context.values())
    (['FS_1', 'FN_1', 'FF_1', 'FDB_1', 'A_1', 'AD_1'], 3)
    """
    names = [f"{action}_{i}" for action in _ACTIONS for i in _attackers(attackers)]
    rng = np.random.default_rng(seed)
    while True:
        done = rng.permutation(len(names)) % 2
        if _stolen(done.reshape(len(_ACTIONS), -1)):
            return dict(zip(names, done.tolist(), strict=True))


def _run_box(context: Mapping[str, int], do: pd.DataFrame) -> pd.DataFrame:
    forced = do.to_numpy()[:, :-1]
    done = np.where(np.isnan(forced), list(context.values()), forced).astype(int)
    stolen = _stolen(done.T.reshape(len(_ACTIONS), -1, len(do)))
    return pd.DataFrame(np.column_stack([done, stolen]), columns=do.columns)


def black_box_smk(context: Mapping[str, int]) -> BlackBoxModel:
    """Build the model of `smk` as a black box that shows only the actions and `SMK` [1]_.

    Parameters
    ----------
    context : dict
        Whether each attacker did each action, as `smk_context` returns it.

    Returns
    -------
    BlackBoxModel
        A model in which `context` is what actually happened, so that a query needs no evidence.

    Raises
    ------
    UnsupportedTypeError
        If `context` is not a dict.
    OptionError
        If it has fewer than the six actions of one attacker.
    KeyError
        If it lacks an action of one of its attackers.

    References
    ----------
    .. [1] Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with
           adjustable precision", arXiv 2507.07857.

    Examples
    --------
    >>> from pgmpy_actual import ActualCauseInference, examples
    >>> context = {"FS_1": 0, "FN_1": 0, "FF_1": 1, "FDB_1": 0, "A_1": 1, "AD_1": 1}
    >>> [found.cause for found in ActualCauseInference(examples.black_box_smk(context)).query("SMK")]
    [{'A_1': 1}, {'AD_1': 1}]
    """
    names = [f"{action}_{i}" for action in _ACTIONS for i in _attackers_in(context)]
    states = {name: [0, 1] for name in (*names, "SMK")}
    return BlackBoxModel(partial(_run_box, {name: context[name] for name in names}), states, vectorized=True)


def _first_in_all(*groups: frozenset[int]) -> int:
    return min(frozenset.intersection(*groups), default=-1)


def non_boolean_smk(attackers: int) -> StructuralModel:
    """Build the model of `smk` with sets of attackers as its states [1]_.

    The state of an action is the set of attackers who did it, counted from 0. `DK` and `SD` are the first
    attacker to succeed in that way, or -1 if none does. `smk_sets` makes evidence for this model.

    Parameters
    ----------
    attackers : int
        The number of attackers. Each action has `2 ** attackers` states.

    Returns
    -------
    StructuralModel
        A model of 12 variables, however many attackers there are.

    Raises
    ------
    OptionError
        If `attackers` is not a whole number of at least 1.

    References
    ----------
    .. [1] Reyd, Diaconescu and Dessalles, "Searching for actual causes: approximate algorithms with
           adjustable precision", arXiv 2507.07857.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> examples.non_boolean_smk(2).states["FS"]
    [frozenset(), frozenset({0}), frozenset({1}), frozenset({0, 1})]
    """
    everyone = range(len(_attackers(attackers)))
    groups = [frozenset(group) for size in range(attackers + 1) for group in combinations(everyone, size)]
    equations = {
        "GP": Equation(operator.or_, ["FS", "FN"]),
        "GK": Equation(operator.or_, ["FF", "FDB"]),
        "KMS": Equation(operator.and_, ["A", "AD"]),
        "DK": Equation(_first_in_all, ["GP", "GK"]),
        "SD": Equation(_first_in_all, ["KMS"]),
        "SMK": "DK > -1 or SD > -1",
    }
    states: dict[str, Any] = dict.fromkeys([*_ACTIONS, "GP", "GK", "KMS"], groups)
    return StructuralModel.from_equations(equations, states | dict.fromkeys(["DK", "SD"], (-1, *everyone)))


def smk_sets(context: Mapping[str, int]) -> dict[str, frozenset[int]]:
    """Turn evidence for `smk` into evidence for `non_boolean_smk`.

    Parameters
    ----------
    context : dict
        Whether each attacker did each action, as `smk_context` returns it.

    Returns
    -------
    dict
        For each action, the frozenset of attackers who did it, counted from 0.

    Raises
    ------
    UnsupportedTypeError
        If `context` is not a dict.
    OptionError
        If it has fewer than the six actions of one attacker.
    KeyError
        If it lacks an action of one of its attackers.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> context = {"FS_1": 0, "FN_1": 0, "FF_1": 1, "FDB_1": 0, "A_1": 1, "AD_1": 1}
    >>> sets = examples.smk_sets(context)
    >>> sets["FS"], sets["FF"]
    (frozenset(), frozenset({0}))
    """
    attackers = _attackers_in(context)
    return {action: frozenset(i - 1 for i in attackers if context[f"{action}_{i}"]) for action in _ACTIONS}
