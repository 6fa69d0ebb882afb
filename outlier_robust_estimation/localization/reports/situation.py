"""The localiser's state with its reason, as the log, /diagnostics and RViz all give it."""

from typing import NamedTuple

from ...stream.outcome import Level
from ..track import State

_LEVELS = {State.TRACKING: Level.OK, State.LOST: Level.ERROR}


class Situation(NamedTuple):
    state: State
    reason: str

    @property
    def level(self) -> Level:
        return _LEVELS.get(self.state, Level.WARN)

    def __str__(self) -> str:
        return f"{self.state.capitalize()}. {self.reason}"
