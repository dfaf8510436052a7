"""A table of root causes in sentences."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from pgmpy_actual.results.wording import NOISE_MEANINGS, joined, probability, show

# A runner-up is named if it has at least this share of the leader's score.
_RUNNER_UP = 0.2
# Below this many bits, a state is nothing out of the ordinary.
_ORDINARY_BITS = 2.0
_RAREST_BITS = 20.0


def tell_story(rows: Sequence[dict[str, Any]], attrs: dict[str, Any], max_causes: int) -> str:
    rows = sorted(rows, key=lambda row: -row["score"])
    root, states = rows[0], {row["variable"]: row["state"] for row in rows}

    def fact(name: Hashable) -> str:
        if name not in states:
            return str(name)
        return f"{name} = {show(states[name])}" + (" (not observed)" if name in attrs["unobserved"] else "")

    if len(root["path"]) == 1:
        lines = [f"Nothing upstream accounts for {_outcome(attrs)}: {_departure(root, attrs)}."]
    else:
        *relays, last = map(fact, root["path"][1:])
        lines = [
            f"The likeliest root cause of {_outcome(attrs)} is {root['variable']}: "
            f"{_departure(root, attrs)}.",
            f"From there it led to {', then to '.join(relays)}, and so to {last}."
            if relays
            else f"It led directly to {last}.",
        ]
        if attrs["stopped_by"] is None:
            lines.append(f"Had it behaved as usual, {_effect(root, attrs)}.")
    others = [row for row in rows[1:max_causes] if row["score"] >= _RUNNER_UP * root["score"]]
    if others:
        shares = joined([f"{fact(row['variable'])} ({row['score']:.0%})" for row in others])
        lines.append(f"It has {root['score']:.0%} of the score. Also consider {shares}.")
    return "\n".join([*lines, *_caveats(root, attrs)])


def _outcome(attrs: dict[Any, Any]) -> str:
    return (
        attrs["outcome"]
        if attrs["normal"] is None or attrs["ordinary"]
        else f"the unusual {attrs['outcome']}"
    )


def _departure(row: dict[Any, Any], attrs: dict[Any, Any]) -> str:
    name = row["variable"]
    was = "was probably" if name in attrs["unobserved"] else "was"
    if attrs["n_rows"] > 1 and isinstance(row["state"], float):
        was += f", on average over {attrs['n_rows']} rows,"
    text = f"{name} {was} {show(row['state'], row['usual'])}"
    if row["state"] != row["usual"]:
        expected = "its parents led one to expect" if dict(attrs["graph"])[name] else "it is usually"
        text += f", where {expected} {show(row['usual'], row['state'])}"
    if row["surprise"] >= _RAREST_BITS:
        return f"{text}, which practically never happens by chance"
    if row["surprise"] >= _ORDINARY_BITS and name not in attrs["unobserved"]:
        if isinstance(row["state"], float):  # Its surprise allows for heavy tails, so it is no frequency.
            return f"{text} (a surprise of {row['surprise']:.0f} bits)"
        odds = float(f"{2 ** row['surprise']:.2g}")
        return f"{text}, which happens about 1 time in {odds:,.0f}"
    return text


def _effect(row: dict[Any, Any], attrs: dict[Any, Any]) -> str:
    if attrs["normal"] is not None:
        return (
            f"{row['necessity']:.0%} of the distance from the normal {show(attrs['normal'])} would have gone"
        )
    if attrs["graded"] and row["necessity"] < 1:
        return f"{row['necessity']:.0%} of the way back to the threshold would have been made up"
    return f"the chance that the outcome would not have happened is {probability(row['necessity'])}"


def _caveats(root: dict[Any, Any], attrs: dict[Any, Any]) -> list[str]:
    lines = []
    if attrs["ordinary"]:
        lines.append(f"{attrs['outcome']} itself is within its normal range, so there may be no incident.")
    if root["surprise"] < _ORDINARY_BITS and attrs["restricted"]:
        lines.append("Even this is not unusual, so the root may be a variable that you did not name.")
    elif root["surprise"] < _ORDINARY_BITS and attrs["n_rows"] > 1:
        lines.append("Even this is not unusual in an average row. Pass only the rows of the incident.")
    elif root["surprise"] < _ORDINARY_BITS:
        lines.append("Even this is not unusual, so the outcome may be no more than ordinary variation.")
    if attrs["noise"] is not None:
        lines.append(f"Noise assumption: {attrs['noise']} ({NOISE_MEANINGS[attrs['noise']]}).")
    if attrs["stopped_by"] is not None:
        lines.append(f"The work was cut short by {attrs['stopped_by']}, so the ranking may be off.")
    return lines
