"""Pictures, with matplotlib. Roles differ by outline and label as well as by Okabe-Ito colour."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pgmpy_actual.errors import check_count
from pgmpy_actual.results.cause import ActualCause
from pgmpy_actual.results.layout import layered
from pgmpy_actual.results.scene import Scene
from pgmpy_actual.results.wording import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES: dict[str, dict[str, Any]] = {
    "cause": {"facecolor": "#FBD9BF", "edgecolor": "#D55E00", "linewidth": 2.6},
    "held": {"facecolor": "#D5ECFA", "edgecolor": "#0072B2", "linewidth": 2.0, "linestyle": (0, (3, 1.5))},
    "outcome": {"facecolor": "#333333", "edgecolor": "#000000", "linewidth": 1.2},
    "changes": {"facecolor": "#FFF9D0", "edgecolor": "#333333", "linewidth": 1.2},
    "unchanged": {"facecolor": "#FFFFFF", "edgecolor": "#AAAAAA", "linewidth": 0.8},
}
_LEGEND = {"held": "contingency (held)", "changes": "changes as a result"}
_MAX_NODES = 40
_MAX_LABEL = 24
_FONT_SIZE = 9
_LAYER_INCHES, _BOX_INCHES, _INCHES_PER_LETTER = 0.78, 0.42, 0.088


def _axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: install it, or this package's `plot` extra.") from error
    return ax if ax is not None else pyplot.subplots(figsize=size, layout="constrained")[1]


def _short(value: Any) -> str:
    text = " ".join(show(value).split())
    return text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "…"


def _roles(scene: Scene, cause: ActualCause | None, world: Sequence[Any] | None) -> list[str]:
    roles = []
    for node, name in enumerate(scene.names):
        if cause is not None and name in cause.cause:
            roles.append("cause")
        elif cause is not None and name in cause.contingency:
            roles.append("held")
        elif node in scene.outcome:
            roles.append("outcome")
        else:
            moved = world is not None and scene.actual[node] is not None and world[node] != scene.actual[node]
            roles.append("changes" if moved else "unchanged")
    return roles


def _shown(scene: Scene, roles: Sequence[str]) -> list[int]:
    """The nodes that take part and those between them, then their other parents, then the rest if few."""
    downstream: set[int] = set()
    chosen = []
    for node, parents in enumerate(scene.parents):
        if roles[node] != "unchanged" or downstream.intersection(parents):
            downstream.add(node)
    for role in _STYLES:
        chosen += [node for node in sorted(downstream, reverse=True) if roles[node] == role]
    chosen = [*scene.outcome, *chosen, *(parent for node in chosen for parent in scene.parents[node])]
    if len(roles) <= _MAX_NODES // 3 or "cause" not in roles:
        chosen += reversed(range(len(roles)))
    return sorted(list(dict.fromkeys(chosen))[:_MAX_NODES])


def _states(scene: Scene, node: int, role: str, world: Sequence[Any] | None) -> str:
    actual = scene.actual[node]
    if actual is None:
        return "held as it was" if role == "held" else "unobserved"
    text = _short(scene.state(node, actual))
    if world is not None and world[node] != actual:
        return f"{text} → {_short(scene.state(node, world[node]))}"
    return f"held at {text}" if role == "held" else text


def draw_graph(
    scene: Scene, cause: ActualCause | None, world: Sequence[Any] | None, title: str, ax: Axes | None
) -> Axes:
    roles = _roles(scene, cause, world)
    nodes = _shown(scene, roles)
    layout = layered({node: [parent for parent in scene.parents[node] if parent in nodes] for node in nodes})
    labels = {node: (_short(scene.names[node]), _states(scene, node, roles[node], world)) for node in nodes}
    widths = {node: 0.22 + _INCHES_PER_LETTER * max(4, *map(len, label)) for node, label in labels.items()}
    slot = max(widths.values()) + 0.18

    def inches(point: tuple[float, int]) -> tuple[float, float]:
        return point[0] * slot, -point[1] * _LAYER_INCHES

    points = np.array(
        [inches(p) for p in [*layout.positions.values(), *(p for r in layout.routes.values() for p in r)]]
    )
    centre, span = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0)
    width, height = max(span[0] + slot, 5.2), span[1] + _LAYER_INCHES
    title = "\n".join(textwrap.fill(line, int(width * 11)) for line in title.split("\n"))
    ax = _axes(ax, (width + 0.2, height + 0.75 + 0.2 * title.count("\n")))
    ax.set(
        xlim=(centre[0] - width / 2, centre[0] + width / 2),
        ylim=(centre[1] - height / 2, centre[1] + height / 2),
    )
    ax.set_axis_off()
    # On a smaller Axes than the picture wants, the text shrinks with the boxes.
    room = np.multiply(ax.get_position().size, ax.figure.bbox.size) / ax.figure.dpi
    font = _FONT_SIZE * min(1.0, 1.35 * room[0] / width, 1.6 * room[1] / height)

    for (parent, child), route in layout.routes.items():
        carries = roles[parent] in ("cause", "changes") and roles[child] != "cause"
        _draw_edge(
            ax,
            [inches(p) for p in (layout.positions[parent], *route, layout.positions[child])],
            widths[child],
            carries,
        )
    for node in nodes:
        _draw_node(ax, inches(layout.positions[node]), widths[node], labels[node], roles[node], font)
    _draw_legend(
        ax, [role for role in _STYLES if any(roles[node] == role for node in nodes)], len(roles) - len(nodes)
    )
    ax.set_title(title, fontsize=_FONT_SIZE + 1.5, parse_math=False)
    return ax


def _draw_edge(ax: Axes, centres: list[tuple[float, float]], end_width: float, carries: bool) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    half = _BOX_INCHES / 2
    # Edges land apart, on the side they come from, so that their heads stay distinct.
    landing = centres[-1][0] + np.clip(
        (centres[-2][0] - centres[-1][0]) * 0.25, -0.38 * end_width, 0.38 * end_width
    )
    vertices, codes = [(centres[0][0], centres[0][1] - half)], [Path.MOVETO]
    for (x0, y0), (x1, y1) in pairwise([*centres[:-1], (landing, centres[-1][1])]):
        last = y1 == centres[-1][1]
        vertices += [(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2 + 0.06 * last), (x1, y1 + half + 0.07 * last)]
        vertices.append((x1, y1 + half if last else y1 - half))
        codes += [Path.CURVE4] * 3 + [Path.LINETO]
    style: dict[str, Any] = (
        {"color": "#222222", "linewidth": 1.5} if carries else {"color": "#AAAAAA", "linewidth": 0.9}
    )
    ax.add_patch(
        FancyArrowPatch(
            path=Path(vertices, codes), arrowstyle="-|>", mutation_scale=9, zorder=1 + carries, **style
        )
    )


def _draw_node(
    ax: Axes, centre: tuple[float, float], width: float, label: tuple[str, str], role: str, font: float
) -> None:
    from matplotlib.patches import FancyBboxPatch

    x, y = centre
    corner = (x - width / 2, y - _BOX_INCHES / 2)
    ax.add_patch(
        FancyBboxPatch(
            corner, width, _BOX_INCHES, "round,pad=0,rounding_size=0.07", zorder=3, **_STYLES[role]
        )
    )
    colour = {"outcome": "#FFFFFF", "unchanged": "#555555"}.get(role, "#000000")
    for text, rise, weight in ((label[0], 0.085, "bold"), (label[1], -0.095, "normal")):
        ax.text(
            x,
            y + rise,
            text,
            ha="center",
            va="center",
            color=colour,
            size=font,
            weight=weight,
            zorder=4,
            parse_math=False,
        )


def _draw_legend(ax: Axes, roles: Sequence[str], left_out: int) -> None:
    from matplotlib.patches import Patch

    handles = [Patch(label=_LEGEND.get(role, role), **_STYLES[role]) for role in roles]
    note = "actual → counterfactual" + (f"; {left_out:,} more variables not shown" if left_out else "")
    ax.legend(
        handles=handles,
        title=note,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        ncols=len(handles),
        frameon=False,
        fontsize=_FONT_SIZE - 1.5,
        title_fontsize=_FONT_SIZE - 1.5,
        columnspacing=1.0,
        handletextpad=0.5,
    )


def draw_ranking(table: pd.DataFrame, *, top: int = 15, ax: Axes | None = None) -> Axes:
    """Bars for the facts with the most responsibility, with one standard error either way."""
    check_count("top", top)
    shown = (
        table[table["responsibility"] > 0]
        .sort_values("responsibility", ascending=False, kind="stable")
        .head(top)
    )
    ax = _axes(ax, (6.4, 1.4 + 0.3 * max(1, len(shown))))
    places = np.arange(len(shown))
    errors = (
        shown["responsibility_se"]
        if "responsibility_se" in shown and shown["responsibility_se"].any()
        else None
    )
    ax.barh(
        places,
        shown["responsibility"],
        xerr=errors,
        color="#0072B2",
        ecolor="#000000",
        label="responsibility",
    )
    if "probability" in shown:
        ax.plot(
            shown["probability"],
            places,
            "D",
            color="#D55E00",
            clip_on=False,
            label="probability of being part of a cause",
        )
    names = [
        _short(v) + ("" if s is None else f" = {_short(s)}")
        for v, s in zip(shown["variable"], shown["state"], strict=True)
    ]
    ax.set_yticks(places, names, parse_math=False)
    ax.set(xlim=(0, 1), ylim=(max(1, len(shown)) - 0.4, -0.6), axisbelow=True)
    ax.grid(axis="x", color="#DDDDDD")
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.9 / (1 + len(shown))),
        ncols=2,
        frameon=False,
        fontsize=_FONT_SIZE,
    )
    title = f"Responsibility for {table.attrs['outcome']}" if "outcome" in table.attrs else "Responsibility"
    cut = "complete" in table and not table["complete"].all()
    ax.set_title(title + " (search cut short)" * cut, fontsize=_FONT_SIZE + 2, parse_math=False)
    return ax
