"""Steal Master Key (Ibrahim and Pretschner 2020) in the variants of Reyd, Diaconescu and Dessalles.

Attacker `i` gets the passphrase (`GP_i`) from a script or the network (`FS_i`, `FN_i`), and the key
(`GK_i`) from a file or a database (`FF_i`, `FDB_i`); with both they decrypt it (`DK_i`). Or, with access and
a debugger (`A_i`, `AD_i`), they reach the key service (`KMS_i`) and steal it decrypted (`SD_i`). Only the
first attacker to succeed in each way counts, and either way steals the master key (`SMK`).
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
    """The Boolean model, with `11 * attackers + 3` variables."""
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
    """The Boolean model as tables, in which every equation errs with probability `flip`."""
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
    """The paper's evidence: a random half of the actions are done, and the key is stolen."""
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
    """Only the actions and `SMK` can be seen. `context`, as from `smk_context`, is the actual world."""
    names = [f"{action}_{i}" for action in _ACTIONS for i in _attackers_in(context)]
    states = {name: [0, 1] for name in (*names, "SMK")}
    return BlackBoxModel(partial(_run_box, {name: context[name] for name in names}), states, vectorized=True)


def _first_in_all(*groups: frozenset[int]) -> int:
    return min(frozenset.intersection(*groups), default=-1)


def non_boolean_smk(attackers: int) -> StructuralModel:
    """Each action is the set of attackers who did it; `DK` and `SD` are the first to succeed, or -1."""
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
    """A context as evidence for `non_boolean_smk`, whose attackers count from 0."""
    attackers = _attackers_in(context)
    return {action: frozenset(i - 1 for i in attackers if context[f"{action}_{i}"]) for action in _ACTIONS}
