"""What the localiser is doing, in the words that its certificate uses."""

from enum import Enum


class State(str, Enum):
    WAITING = "waiting"
    """For a map, or for a first usable scan."""
    UNDECIDED = "undecided"
    """Some places fit, but the drive has not yet singled one out."""
    TRACKING = "tracking"
    """The scan has a pose."""
    COASTING = "coasting"
    """The scan does not fit the track, which the odometry carries for now."""
    LOST = "lost"
    """No place fits."""

    def __str__(self) -> str:
        return self.value
