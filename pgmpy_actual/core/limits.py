"""The reasons for which a search can leave something out."""

from __future__ import annotations

from enum import Enum


class Limit(Enum):
    """Why an answer may be incomplete. Users see the value, as `stopped_by`."""

    MAX_CAUSES = "max_causes"
    MAX_SIZE = "max_size"
    TIME_LIMIT = "time_limit"
    BEAM_SIZE = "beam_size"
    MAX_STEPS = "max_steps"
    EARLY_STOP = "early_stop"
    BUDGET = "budget"  # there were too many interventions to try them all
    MAX_SAMPLES = "max_samples"  # the draws could not settle some intervention
    DATA = "data"  # some witness rests on too few rows of data
    PROBING = "probing"  # only some points of a number's range could be tried
    INTERRUPT = "interrupt"
    SEARCH = "search"  # the search ended, but may not have found each smallest contingency


def name_of(limit: Limit | None) -> str | None:
    return None if limit is None else limit.value


class LimitReached(Exception):
    """Unwinds a search that must stop now."""

    def __init__(self, limit: Limit) -> None:
        super().__init__(limit)
        self.limit = limit


class Inapplicable(Exception):
    """An exact method cannot take this model or this question. The argument says why."""
