"""Outcomes of scans as a trajectory in TUM's format: seconds, x, y, z, qx, qy, qz, qw."""

from typing import TextIO

from ..core.pose import Pose
from ..stream.frames import nanoseconds
from ..stream.messages import coordinates
from ..stream.outcome import Outcome
from .outcome import ScanOutcome
from .rigid import IDENTITY, chained


class Trajectory:
    """Poses in a map are written as they are. Motions are chained, as far as the first gap."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._end: tuple[int, Pose] | None = None
        self._left_out = 0
        file.write("# timestamp tx ty tz qx qy qz qw\n")

    def write(self, outcome: Outcome) -> None:
        if not (isinstance(outcome, ScanOutcome) and outcome.accepted):
            return
        stamp, pose = nanoseconds(outcome.frame.header), outcome.hypotheses[0].as_pose()
        if (since := outcome.since) is None:
            self._add(stamp, pose)
            return
        end_stamp, end_pose = self._end or self._add(since, IDENTITY)
        if self._left_out or since != end_stamp:
            self._left_out += 1
        else:
            self._add(stamp, chained(end_pose, pose))

    @property
    def warning(self) -> str:
        if not (self._left_out and self._end):
            return ""
        return (
            f"the trajectory ends at {_seconds(self._end[0])} s, as the next motion is unknown; "
            f"--csv has the {self._left_out} later motions, and --map needs no chain"
        )

    def _add(self, stamp: int, pose: Pose) -> tuple[int, Pose]:
        print(_seconds(stamp), *coordinates(pose).values(), file=self._file)
        self._end = stamp, pose
        return self._end


def _seconds(stamp: int) -> str:
    whole, part = divmod(abs(stamp), 10**9)
    return f"{'-' * (stamp < 0)}{whole}.{part:09d}"
