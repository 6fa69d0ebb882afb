"""Outcomes of scans as a trajectory in TUM's format: seconds, x, y, z, qx, qy, qz, qw."""

from collections import Counter
from collections.abc import Iterator
from typing import TextIO

from ...core.pose import IDENTITY, Pose, chained
from ...stream.frames import nanoseconds
from ...stream.messages import coordinates
from ...stream.outcome import Outcome
from .outcome import ScanOutcome


class Trajectory:
    """The poses of one frame, which is the first that has one.

    Poses in a map are written as they are. Motions are chained, as far as the first gap.
    """

    def __init__(self, file: TextIO) -> None:
        self._file, self._frame_id = file, ""
        self._chained: Pose | None = None
        self._last_stamp: int | None = None
        self._broken = False
        self._after_gap = self._out_of_order = 0
        self._other_frames: Counter[str] = Counter()
        file.write("# timestamp tx ty tz qx qy qz qw\n")

    def write(self, outcome: Outcome) -> None:
        """It must be given every scan, in order."""
        if not isinstance(outcome, ScanOutcome):
            return
        if not outcome.accepted:
            # The next motion starts from any scan that was usable. Stamps may not show that.
            self._broken |= bool(self._chained) and outcome.view is not None
            return
        stamp, pose = nanoseconds(outcome.frame.header), outcome.hypotheses[0].as_pose()
        if outcome.since is None:
            self._add(stamp, outcome.child, pose)
        elif self._broken:
            self._after_gap += 1
        else:
            if not self._chained:
                self._add(outcome.since, outcome.parent, IDENTITY)
            self._chained = chained(self._chained or IDENTITY, pose)
            self._add(stamp, outcome.child, self._chained)

    def warnings(self) -> Iterator[str]:
        if self._after_gap and self._last_stamp is not None:
            yield (
                f"the trajectory ends at {_seconds(self._last_stamp)} s, as the next motion is "
                f"unknown; --csv has the {self._after_gap} later motions, and --map needs no chain"
            )
        if others := self._other_frames:
            yield (
                f"the trajectory is that of the frame {self._frame_id!r}, and leaves out "
                f"{others.total()} poses of {', '.join(map(repr, others))}; --base-frame joins them"
            )
        if self._out_of_order:
            yield (
                f"{self._out_of_order} stamps in the trajectory are no later than the one before, "
                "so they do not show when a pose held, or where one is missing"
            )

    def _add(self, stamp: int, frame_id: str, pose: Pose) -> None:
        if self._last_stamp is None:
            self._frame_id = frame_id
        elif frame_id.lstrip("/") != self._frame_id.lstrip("/"):
            self._other_frames[frame_id] += 1
            return
        else:
            self._out_of_order += stamp <= self._last_stamp
        print(_seconds(stamp), *coordinates(pose).values(), file=self._file)
        self._last_stamp = stamp


def _seconds(stamp: int) -> str:
    whole, part = divmod(abs(stamp), 10**9)
    return f"{'-' * (stamp < 0)}{whole}.{part:09d}"
