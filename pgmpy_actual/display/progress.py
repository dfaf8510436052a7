"""A progress bar that appears only once work has gone on for a second, if pgmpy's setting allows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pgmpy import config
from tqdm.auto import tqdm

from pgmpy_actual.core.clock import Clock
from pgmpy_actual.errors import check_flag


class Progress:
    """The clock of one call, and the bar that shows how far its current stage has come."""

    def __init__(self, show: bool, time_limit: float | None = None) -> None:
        check_flag("show_progress", show)
        self.clock = Clock(time_limit, self._tick if show and config.SHOW_PROGRESS else None)
        self._bar: Any = None
        self.follow("Reading the evidence", "steps", lambda: 0)

    def follow(self, title: str, unit: str, done: Callable[[], int], total: int | None = None) -> None:
        self._close()
        self._title, self._unit, self._done, self._total = title, unit, done, total

    def _tick(self) -> None:
        if self._bar is None:
            self._bar = tqdm(
                desc=self._title, unit=f" {self._unit}", total=self._total, leave=False, miniters=0
            )
        self._bar.update(self._done() - self._bar.n)

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
        # A result may still use its oracle later, to draw itself.
        self.clock.stop()
