"""The answer to "why did this happen?"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from pgmpy_actual.errors import OptionError, check_count
from pgmpy_actual.results import tables
from pgmpy_actual.results.cause import ActualCause, NearMiss
from pgmpy_actual.results.plots.graph import draw_graph
from pgmpy_actual.results.scene import Scene
from pgmpy_actual.results.storage import FORMAT_VERSION, Stored, json_ready
from pgmpy_actual.results.wording import (
    LIMITS,
    NOISE_MEANINGS,
    SETS_ANY_VALUES,
    cell,
    chance,
    facts,
    left_out,
    supposing,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_ROWS = 25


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

    def _drawn(self) -> Scene:
        if callable(self._scene):
            self._scene = self._scene()
        return self._scene

    def _fields(self) -> dict[str, Any]:
        return self.__dict__ | {"_scene": self._drawn()}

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
        lines = [self._sentence(cause) for cause in self._causes[:max_causes]]
        if len(lines) < len(self):
            lines.append(f"Not shown: {len(self) - len(lines):,} more.")
        if not self:
            lines.append(f"No cause of {self._question} was found.")
            lines += [
                f"The nearest miss: {supposing(miss, self.definition)} {self._fate(miss)}."
                for miss in self.near_misses[:1]
            ]
        lines += self._scope
        lines += [self._assumption] if self.epsilon is not None else []
        lines += [] if self.complete else [self._completeness]
        return "\n".join(lines)

    def plot(self, index: int = 0, *, ax: Axes | None = None) -> Axes:
        """Draw the relevant part of the graph under the witness of one cause. This needs matplotlib."""
        check_count("index", index, least=-len(self))
        if index >= max(1, len(self)):
            raise OptionError(f"index must be below the number of causes, {len(self)}; got {index}.")
        if not self:
            return draw_graph(self._drawn(), None, None, f"No cause of {self._question} was found", ax)
        cause = self[index]
        title = f"{facts(cause.cause)} caused {self._question}"
        if self.epsilon is not None:
            title += f"\nP(outcome) = {cause.p_outcome:.2f}, {self.noise} noise, likeliest states"
        return draw_graph(self._drawn(), cause, self._drawn().worlds[index], title, ax)

    @property
    def _question(self) -> str:
        return self.outcome if self.instead_of is None else f"{self.outcome} rather than {self.instead_of}"

    def _fate(self, cause: ActualCause) -> str:
        if self.epsilon is not None:
            return f"its probability would have been {chance(cause)}"
        if cause.p_outcome:
            return "it would still have happened"
        return "it would not have happened" + (
            ", but not in the way asked for" if isinstance(cause, NearMiss) else ""
        )

    def _sentence(self, cause: ActualCause) -> str:
        verb = "caused" if len(cause.cause) == 1 else "together caused"
        supposition = supposing(cause, self.definition)
        doubt = "" if cause.minimal else " A part of this may be enough."
        return f"{facts(cause.cause)} {verb} {self._question}: {supposition} {self._fate(cause)}.{doubt}"

    @property
    def _scope(self) -> list[str]:
        if self.unobserved:
            return [left_out(self.unobserved)]
        return (
            []
            if self.stats["candidates"]
            else ["There was no candidate: nothing that may change can influence the outcome."]
        )

    @property
    def _assumption(self) -> str:
        text = (
            f"Noise assumption: {self.noise} ({NOISE_MEANINGS[self.noise]}). "
            f"A cause brings P(outcome) below {self.epsilon:g}."
        )
        size = self.stats["effective_sample_size"]
        return text if size is None else f"{text} Unobserved variables: effective sample size {size:,.0f}."

    @property
    def _completeness(self) -> str:
        if self.complete:
            doubt = f" (error rate {self.stats['error_rate']:g})" if self.epsilon is not None else ""
            scope = ["the known facts"] * bool(self.unobserved)
            scope += ["the alternatives tried"] * bool(self.stats["continuous_candidates"])
            return f"The list is complete{' for ' * bool(scope)}{' and '.join(scope)}{doubt}."
        why = LIMITS.get(self.stopped_by or "", f"stopped by {self.stopped_by}")
        return f"The list may be incomplete: {why if self.stopped_by else 'this search proves nothing here'}."

    def _table(self, causes: Sequence[ActualCause], title: str, last: str | None) -> tables.Table:
        random = self.epsilon is not None
        rows = [
            [
                "",
                title,
                "had it been",
                "setting" if self.definition in SETS_ANY_VALUES else "holding",
                *["P(outcome)"] * random,
                *filter(None, [last]),
            ]
        ]
        for position, cause in enumerate(causes):
            row = [
                str(position),
                cell(cause.cause),
                cell(cause.counterfactual),
                cell(cause.contingency, held=self.definition not in SETS_ANY_VALUES),
            ]
            mark = cause.status if isinstance(cause, NearMiss) else "yes" if cause.minimal else "not proved"
            rows.append([*row, *[chance(cause)] * random, *[mark] * bool(last)])
        return rows

    def _blocks(self) -> list[str | tables.Table]:
        count = f"{len(self):,} actual cause{'s' * (len(self) != 1)}" if self else "No actual cause found"
        definition = "" if self.definition == "modified" else f" ({self.definition} definition)"
        blocks: list[str | tables.Table] = [f"{count} {'of' if self else 'for'} {self._question}{definition}"]
        shown = self._causes[:_SHOWN_ROWS]
        if shown:
            blocks.append(self._table(shown, "cause", None if all(c.minimal for c in shown) else "minimal"))
        if len(shown) < len(self):
            blocks.append(f"... and {len(self) - len(shown):,} more; to_dataframe() has them all.")
        if self.near_misses and not shown:
            blocks += ["Nearest misses:", self._table(self.near_misses, "fact", "status")]
        elif self.near_misses:
            blocks.append(f"Too close to call: {len(self.near_misses)} more, in near_misses.")
        blocks += self._scope
        if self.epsilon is not None:
            blocks.append(self._assumption)
        return [*blocks, self._completeness]

    def __repr__(self) -> str:
        return tables.as_text(self._blocks())

    def _repr_html_(self) -> str:
        return tables.as_html(self._blocks())
