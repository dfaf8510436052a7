"""The version of all that users store: results, tables and fitted networks."""

from __future__ import annotations

from pgmpy_actual.errors import ActualCauseError

FORMAT_VERSION = 3


def require_readable(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise ActualCauseError(
            f"This {what} was stored in format {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade pgmpy-actual."
        )
