"""The answer to "why did this happen?"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from pgmpy_actual.errors import OptionError, check_count
from pgmpy_actual.results import summary, tables
from pgmpy_actual.results.cause import ActualCause, NearMiss
from pgmpy_actual.results.plots.graph import draw_graph
from pgmpy_actual.results.scene import Scene
from pgmpy_actual.results.storage import FORMAT_VERSION, Stored, json_ready

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ActualCauseResult(Stored, Sequence[ActualCause]):
    """The causes of one outcome, smallest first. `ActualCauseInference.query` makes these.

    Attributes
    ----------
    complete : bool
        True only when it was proved that there is no other cause.
    stopped_by : str or None
        The limit that cut the search short.
    near_misses : tuple
        Interventions that the draws could not settle, and the closest ones if there is no cause. Each is
        like an `ActualCause`, with a `status`.
    unobserved : tuple
        The ancestors that were no candidates, because the evidence does not determine them.
    stats : dict
        What ran, and how much work it took.
    outcome, instead_of, noise, definition : str
        The question and its assumptions.
    epsilon : float or None
        The probability below which the outcome counted as cancelled; None when nothing was random.
    """

    def __init__(
        self,
        causes: Sequence[ActualCause],
        *,
        near_misses: tuple[NearMiss, ...],
        complete: bool,
        stopped_by: str | None,
        unobserved: tuple[Any, ...],
        outcome: str,
        instead_of: str | None,
        noise: str,
        epsilon: float | None,
        definition: str,
        stats: dict[str, Any],
        scene: Scene | Callable[[], Scene],
    ) -> None:
        self._causes = tuple(causes)
        self.near_misses = near_misses
        self.complete = complete
        self.stopped_by = stopped_by
        self.unobserved = unobserved
        self.outcome = outcome
        self.instead_of = instead_of
        self.noise = noise
        self.epsilon = epsilon
        self.definition = definition
        self.stats = stats
        self._scene = scene

    @overload
    def __getitem__(self, index: int) -> ActualCause: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[ActualCause, ...]: ...
    def __getitem__(self, index: int | slice) -> ActualCause | tuple[ActualCause, ...]:
        return self._causes[index]

    def __len__(self) -> int:
        return len(self._causes)

    def __iter__(self) -> Iterator[ActualCause]:
        return iter(self._causes)

    def _answer(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in ("stats", "_scene")}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ActualCauseResult) and self._answer() == other._answer()

    def _built_scene(self) -> Scene:
        """Building the scene runs the model, so it waits for the first plot or pickle."""
        if callable(self._scene):
            self._scene = self._scene()
        return self._scene

    def _fields(self) -> dict[str, Any]:
        return self.__dict__ | {"_scene": self._built_scene()}

    def to_dataframe(self) -> pd.DataFrame:
        """One row a cause, with a column for each attribute of `ActualCause`."""
        return pd.DataFrame(
            [asdict(cause) for cause in self], columns=[field.name for field in fields(ActualCause)]
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything but the picture, ready for `json.dumps`."""
        public = {name: value for name, value in self.__dict__.items() if not name.startswith("_")}
        lists = {
            "causes": [vars(cause) for cause in self],
            "near_misses": [vars(miss) for miss in self.near_misses],
        }
        return json_ready({"format_version": FORMAT_VERSION, **public, **lists})

    def explain(self, *, max_causes: int | None = 10) -> str:
        """The first causes in plain sentences, one a line, with what was assumed and what was not proved."""
        check_count("max_causes", max_causes, optional=True)
        return summary.explanation(self, max_causes)

    def plot(self, index: int = 0, *, ax: Axes | None = None) -> Axes:
        """Draw the relevant part of the graph under the witness of one cause. This needs matplotlib."""
        check_count("index", index, least=-len(self))
        if index >= max(1, len(self)):
            raise OptionError(f"index must be below the number of causes, {len(self)}; got {index}.")
        scene = self._built_scene()
        if not self:
            return draw_graph(scene, None, None, summary.plot_title(self, None), ax)
        cause = self[index]
        return draw_graph(scene, cause, scene.worlds[index], summary.plot_title(self, cause), ax)

    def __repr__(self) -> str:
        return tables.as_text(summary.printout(self))

    def _repr_html_(self) -> str:
        return tables.as_html(summary.printout(self))
