"""Where a robot's frames are at a scan's stamp, by /tf and by its odometry's topic."""

import time
from collections.abc import Sequence

from ...core.pose import FloatArray, Pose, chained
from ...stream.frames import Frame, nanoseconds
from ..options import ScanOptions
from .frame_tree import FrameTree
from .history import History
from .odometry import Odometry

_POLL_SECONDS = 0.002
_BASE_FRAMES = ("base_link", "base_footprint")
_FIXED_FRAMES = ("map", "world", "earth")


class Robot:
    """Every lookup raises ValueError, with the cause, if it cannot be made."""

    def __init__(self, tree: FrameTree, odometry: Odometry, patience: float = 0.0) -> None:
        """`patience` is the seconds after a scan's arrival in which a transform may still come."""
        self.tree, self._odometry, self._patience = tree, odometry, patience

    def pose(self, name: str, seen_from: str, frame: Frame) -> Pose:
        if self._patience:
            self._wait_for(self.tree.moving_links(name, seen_from), frame)
        return self.tree.pose(name, seen_from, nanoseconds(frame.header))

    def odometry(self, name: str, frame: Frame, options: ScanOptions) -> tuple[str, Pose]:
        """The odometry's frame, and the pose of the frame `name` in it.

        /tf comes first, since its users chain our transform with that one.
        """
        odom = self._odom_frame(name, options)
        if odom in self.tree.ancestry(name)[1:]:
            try:
                return odom, self.pose(name, odom, frame)
            except ValueError:
                if not self._odometry.frame_ids:
                    raise
        elif not self._odometry.frame_ids:
            raise ValueError(
                f"no odometry has come{self._odometry.fault}: /tf has no frame "
                f"{odom or 'odom'} above {name}, and the topic odom is silent"
            )
        self._wait_for([self._odometry], frame)
        _, (parent, body), travelled = self._odometry.at(nanoseconds(frame.header))
        if not (parent and body) or parent == body:
            raise ValueError(f"the odometry needs two frame names, not {(parent, body)}")
        if parent != odom and options.odom_frame:
            raise ValueError(f"the odometry is in the frame {parent}, but odom_frame is {odom}")
        return parent, chained(travelled, self.pose(name, body, frame))

    def up(self, frame: Frame, options: ScanOptions) -> FloatArray:
        """The z of `up_frame`, as the sensor sees it."""
        sensor, level = frame.header.frame_id, options.up_frame.lstrip("/")
        if level == self._odom_frame(sensor, options):
            return self.odometry(sensor, frame, options)[1].rotation[2]
        return self.pose(sensor, level, frame).rotation[2]

    def has_odometry(self, name: str, options: ScanOptions) -> bool:
        return bool(self._odom_frame(name, options))

    def newest_stamp(self, name: str, odom: str) -> int | None:
        """Of the odometry, which is when its users ask for our transform."""
        try:
            links = self.tree.moving_links(name, odom)[-1:]
        except ValueError:
            links = []
        stamps = (each.newest for each in (*links, self._odometry))
        return max((stamp for stamp in stamps if stamp is not None), default=None)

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

    def _odom_frame(self, name: str, options: ScanOptions) -> str:
        named = [each for each in self.tree.ancestry(name)[1:] if "odom" in each.split("/")[-1]]
        named += (self._odometry.frame_ids or ())[:1]
        return options.odom_frame.lstrip("/") or next(iter(named), "")

    def _wait_for(self, links: Sequence[History], frame: Frame) -> None:
        stamp, deadline = nanoseconds(frame.header), frame.arrived + self._patience
        while (
            self._patience
            and any(link.is_about_to_reach(stamp) for link in links)
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_SECONDS)
