"""Where a robot's frames are at a scan's stamp, by /tf and by its odometry's topic."""

import math
import time
from collections.abc import Sequence

from ...core.pose import FloatArray, Pose, chained
from ...stream.frames import Frame, nanoseconds
from ..options import ScanOptions
from .frame_tree import FrameTree
from .history import OUTAGE_SECONDS, History
from .odometry import Odometry

_POLL_SECONDS = 0.002
_BASE_FRAMES = ("base_link", "base_footprint")
_FIXED_FRAMES = ("map", "world", "earth")


class Robot:
    """Every lookup raises ValueError, with the cause, if it cannot be made."""

    def __init__(self, tree: FrameTree, odometry: Odometry, patience: float = 0.0) -> None:
        """`patience` is the seconds after a scan's arrival in which a transform may still come."""
        self.tree, self._odometry, self._patience = tree, odometry, patience
        self._read_from_topic: int | None = None
        """The stamp of the last scan, if its odometry came from the topic."""

    def pose(self, name: str, seen_from: str, frame: Frame) -> Pose:
        return self._pose(name, seen_from, nanoseconds(frame.header), frame.arrived)

    def odometry(self, name: str, frame: Frame, options: ScanOptions) -> tuple[str, Pose]:
        """The odometry's frame, and the pose of the frame `name` in it.

        /tf comes first, since its users chain our transform with that one.
        """
        stamp = nanoseconds(frame.header)
        odom, pose, is_from_topic = self._travelled(name, stamp, frame.arrived, options)
        self._read_from_topic = stamp if is_from_topic else None
        return odom, pose

    def odometry_at(self, name: str, stamp: int, options: ScanOptions) -> Pose:
        """The same pose at any stamp, from what has come so far."""
        return self._travelled(name, stamp, -math.inf, options)[1]

    def odometry_link(self, name: str, odom: str, stamp: int) -> History | None:
        """The messages that the last scan's odometry came from, unless it is static."""
        if self._read_from_topic is not None:
            return self._odometry
        return next(reversed(self.tree.moving_links(name, odom, stamp)), None)

    def _pose(self, name: str, seen_from: str, stamp: int, arrived: float) -> Pose:
        if self._patience:
            self._wait_for(self.tree.moving_links(name, seen_from, stamp or None), stamp, arrived)
        return self.tree.pose(name, seen_from, stamp)

    def _travelled(
        self, name: str, stamp: int, arrived: float, options: ScanOptions
    ) -> tuple[str, Pose, bool]:
        """The odometry's frame, the pose in it, and whether the topic gave that."""
        odom = self._odom_frame(name, options, stamp)
        if odom in self.tree.ancestry(name, stamp)[1:]:
            try:
                pose = self._pose(name, odom, stamp, arrived)
                for own_link in self.tree.moving_links(name, odom, stamp)[-1:]:
                    own_link.at(stamp)  # It raises inside an outage, which tf2 interpolates over.
                return odom, pose, False
            except ValueError:
                if not self._odometry.frame_ids:
                    raise
        elif not self._odometry.frame_ids:
            raise ValueError(
                f"no odometry has come{self._odometry.fault}: /tf has no frame "
                f"{odom or 'odom'} above {name}, and the topic odom is silent"
            )
        self._wait_for([self._odometry], stamp, arrived)
        _, (parent, body), travelled = self._odometry.at(stamp)
        if not (parent and body) or parent == body:
            raise ValueError(f"the odometry needs two frame names, not {(parent, body)}")
        if parent != odom and options.odom_frame:
            raise ValueError(f"the odometry is in the frame {parent}, but odom_frame is {odom}")
        return parent, chained(travelled, self._pose(name, body, stamp, arrived)), True

    def up(self, frame: Frame, options: ScanOptions) -> FloatArray:
        """The z of `up_frame`, as the sensor sees it."""
        sensor, level = frame.header.frame_id, options.up_frame.lstrip("/")
        if level == self._odom_frame(sensor, options):
            return self.odometry(sensor, frame, options)[1].rotation[2]
        return self.pose(sensor, level, frame).rotation[2]

    def has_odometry(self, name: str, options: ScanOptions) -> bool:
        return bool(self._odom_frame(name, options))

    def has_odometry_on_tf(self, name: str, options: ScanOptions) -> bool:
        return self._odom_frame(name, options) in self.tree.ancestry(name)[1:]

    def newest_stamp(self, name: str, odom: str) -> int | None:
        """Of the odometry, which is when its users ask for our transform.

        The topic may keep another clock, so it counts only where it has taken the place of /tf.
        """
        try:
            links = self.tree.moving_links(name, odom)
        except ValueError:
            return self._odometry.newest
        on_tf, read = links[-1].newest if links else None, self._read_from_topic
        if read is not None and (on_tf is None or abs(read - on_tf) > 1e9 * OUTAGE_SECONDS):
            return self._odometry.newest
        return on_tf

    def named_base(self, sensor: str) -> str:
        """The nearest frame above it with a base's name, if there is one."""
        frames = self.tree.ancestry(sensor)
        return next((name for name in frames if name.split("/")[-1] in _BASE_FRAMES), "")

    def body(self, sensor: str, options: ScanOptions) -> str:
        """`base_frame`; or else a frame with a base's name, or the highest below the odometry."""
        if named := options.base_frame or self.named_base(sensor):
            return named
        fixed = {options.map_frame.lstrip("/"), self._odom_frame(sensor, options), *_FIXED_FRAMES}
        frames = self.tree.ancestry(sensor)
        height = next((k for k, name in enumerate(frames) if k and name in fixed), len(frames))
        return frames[height - 1]

    def sure_body(self, sensor: str, options: ScanOptions) -> str:
        """The same, unless a moving link on the way there may be odometry by another name."""
        body = self.body(sensor, options)
        known = options.base_frame or body.split("/")[-1] in _BASE_FRAMES
        if not (known or self._odom_frame(sensor, options)) and self.tree.moving_links(
            sensor, body
        ):
            raise ValueError(
                f"It is unclear which frame above {sensor} is the base: set base_frame."
            )
        return body

    def _odom_frame(self, name: str, options: ScanOptions, stamp: int | None = None) -> str:
        above = self.tree.ancestry(name, stamp)[1:]
        named = [each for each in above if "odom" in each.split("/")[-1]]
        named += (self._odometry.frame_ids or ())[:1]
        return options.odom_frame.lstrip("/") or next(iter(named), "")

    def _wait_for(self, links: Sequence[History], stamp: int, arrived: float) -> None:
        deadline = arrived + self._patience
        while (
            self._patience
            and any(link.is_about_to_reach(stamp) for link in links)
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_SECONDS)
