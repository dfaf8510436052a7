"""Generated fault trees."""

from __future__ import annotations

import numpy as np

from pgmpy_actual.errors import check_count, generator
from pgmpy_actual.models.structural import StructuralModel

_KINDS = {"or": 0.52, "and": 0.35, "vote": 0.1, "not": 0.015, "xor": 0.015}
_SHARED_EVENTS = 0.3
_SHARED_GATES = 0.1


def fault_tree(gates: int = 200, *, seed: int | np.random.Generator | None = 0) -> StructuralModel:
    """Generate a fault tree whose top event is `Top`, with gates `G1`, `G2`, ... and basic events `E0`, ....

    About half of the gates are OR, a third AND, and a tenth k-of-n, and 3% are NOT or XOR. Of the further
    inputs that fill a gate, 30% reuse a basic event and 10% another gate.

    Parameters
    ----------
    gates : int, default=200
        The number of gates.
    seed : int or numpy.random.Generator, default=0
        Picks the tree.

    Returns
    -------
    StructuralModel
        The tree. In it, 1 means failed.

    Raises
    ------
    OptionError
        If `gates` is not a whole number of at least 1.

    References
    ----------
    .. [1] Vesely, Goldberg, Roberts and Haasl (1981), "Fault Tree Handbook", NUREG-0492.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> examples.fault_tree(20).states["Top"]
    [0, 1]
    """
    check_count("gates", gates)
    rng, n_events = generator(seed), 0
    names = ["Top", *(f"G{i}" for i in range(1, gates))]
    kinds = ["or", *rng.choice(list(_KINDS), gates - 1, p=list(_KINDS.values())).tolist()]
    widths = [{"not": 1, "xor": 2, "vote": 4}.get(kind, int(rng.integers(2, 6))) for kind in kinds]
    inputs: list[dict[str, None]] = [{} for _ in names]
    vacancies = [0] * widths[0]
    for gate in range(1, gates):
        inputs[vacancies.pop(rng.integers(len(vacancies)))][names[gate]] = None
        vacancies += [gate] * widths[gate]
    for gate, own in enumerate(inputs):
        while len(own) < widths[gate]:
            chance = rng.random()
            if chance < _SHARED_GATES and gate + 1 < gates:
                own[names[rng.integers(gate + 1, gates)]] = None
            elif chance < _SHARED_GATES + _SHARED_EVENTS and n_events:
                own[f"E{rng.integers(n_events)}"] = None
            else:
                own[f"E{n_events}"] = None
                n_events += 1
    equations = {name: _gate(kind, list(own)) for name, kind, own in zip(names, kinds, inputs, strict=True)}
    return StructuralModel.from_equations(equations)


def _gate(kind: str, inputs: list[str]) -> str:
    if kind == "vote":
        return f"{' + '.join(inputs)} >= 2"
    if kind == "not":
        return f"not {inputs[0]}"
    return (" != " if kind == "xor" else f" {kind} ").join(inputs)
