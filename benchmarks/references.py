"""The exact causes of the SMK variants, worked out from the story rather than by any search."""

from itertools import combinations, product

WAYS = {"DK": (("FS", "FN"), ("FF", "FDB")), "SD": (("A",), ("AD",))}
STAGES = {"DK": ("DK", "GP", "GK"), "SD": ("SD", "KMS")}


def _attacks(context, way):
    """For each attacker who succeeds this way: their number, and the sets of actions that stop them."""
    for i in range(1, len(context) // 6 + 1):
        done = [{f"{action}_{i}" for action in need if context[f"{action}_{i}"]} for need in WAYS[way]]
        if all(done):
            yield i, done


def _unions(choices):
    return {frozenset().union(*picked) for picked in product(*choices)}


def base(context):
    """Stop the first attack of each way at any stage; later attackers are held back by the contingency."""
    choices = []
    for way in WAYS:
        for i, actions in list(_attacks(context, way))[:1]:
            choices.append([{way}, *({f"{stage}_{i}"} for stage in STAGES[way]), *actions])
    return _unions(choices)


def black_box(context):
    """With nothing to hold, every attack has to be stopped."""
    return _unions([actions for way in WAYS for _, actions in _attacks(context, way)])


def non_boolean(context):
    """Emptying a set is the best change to it, so only the sets of actions to empty need trying."""
    choices = []
    for way, needs in WAYS.items():
        attacks = [
            [{name.split("_")[0] for name in done} for done in both] for _, both in _attacks(context, way)
        ]
        actions = [action for need in needs for action in need]
        enough = [
            set(emptied)
            for size in range(1, len(actions) + 1)
            for emptied in combinations(actions, size)
            if all(any(done <= set(emptied) for done in attack) for attack in attacks)
        ]
        if attacks:
            choices.append(
                [*({stage} for stage in STAGES[way]), *(s for s in enough if not any(t < s for t in enough))]
            )
    return _unions(choices)


def smallest_size(context):
    return sum(any(_attacks(context, way)) for way in WAYS)


def accuracy(found, expected):
    """The paper's measures. A cause is overshot if only a superset of it was found, else it is missed."""
    right = len(found & expected)
    overshot = sum(any(cause < other for other in found) for cause in expected - found)
    return {
        "precision": right / len(found) if found else 0.0,
        "recall": right / len(expected),
        "f1": 2 * right / (len(found) + len(expected)),
        "missed": (len(expected) - right - overshot) / len(expected),
        "overshot": overshot / len(expected),
    }
