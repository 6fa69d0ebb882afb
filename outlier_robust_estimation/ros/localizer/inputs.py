"""The subscriptions to scans, odometry and the grid, and which of them a mode needs."""

import functools
import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from ...localization.frames.odometry import Odometry
from ...localization.locating import Localization
from ...localization.options import ScanOptions
from ...localization.views import LASER, POINTS
from ...planar import Plan
from ...stream.frames import Frame
from ..outputs import DEPTH
from ..subscribing import subscribe
from .outputs import LATCHED
from .scan_input import ScanInput

_KINDS = {POINTS: PointCloud2, LASER: LaserScan}
# A best-effort subscription hears both kinds of publisher.
_READINGS = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)


class Inputs:
    """Call it from the executor's thread."""

    def __init__(
        self,
        node: Node,
        localization: Localization,
        options: Callable[[], ScanOptions],
        submit: Callable[[Frame], None],
    ) -> None:
        self._node, self._localization = node, localization
        self._options, self._submit = options, submit
        self._scans: dict[str, ScanInput] = {}
        self._used: list[ScanInput] = []
        self._odom: Any = None
        self._map: Any = None
        self.newest: Frame | None = None

    def subscribe(self, scan_topics: Mapping[str, str], odometry: Odometry) -> None:
        """`scan_topics` has the topic for each kind of scan."""
        from nav_msgs.msg import Odometry as OdometryMessage

        # One topic cannot have two types, so one that both names lead to goes by the map.
        for name in sorted(scan_topics, key=lambda name: name != self._suited_input()):
            try:
                topic = self._node.resolve_topic_name(scan_topics[name])
            except RuntimeError:
                raise ValueError(f"{scan_topics[name]!r} is no valid name for a topic") from None
            if all(topic != each.topic for each in self._scans.values()):
                receive = functools.partial(self._receive, name)
                self._scans[name] = ScanInput(self._node, _KINDS[name], scan_topics[name], receive)
        self._odom = subscribe(self._node, OdometryMessage, "odom", odometry.add, _READINGS)
        self.adapt()

    def subscribe_to_grids(self, topic: str, receive: Callable[[Any], None]) -> None:
        from nav_msgs.msg import OccupancyGrid

        self._map = subscribe(self._node, OccupancyGrid, topic, receive, LATCHED)

    def unsubscribe(self) -> None:
        for each in self._scans.values():
            each.close()
        if self._odom:
            self._node.destroy_subscription(self._odom)
        self._scans, self._used = {}, []
        self._odom = self.newest = None

    def unsubscribe_from_grids(self) -> None:
        if self._map:
            self._node.destroy_subscription(self._map)
        self._map = None

    def adapt(self) -> None:
        """A robot may have both kinds of sensor. The other counts only if this one is absent."""
        suited = self._scans.get(self._suited_input())
        self._used = [suited] if suited and suited.has_publisher else list(self._scans.values())
        for each in self._used:
            each.adapt()

    @property
    def scan_topics(self) -> str:
        return " or ".join(each.topic for each in self._scans.values())

    @property
    def map_topic(self) -> str:
        return str(self._map.topic_name) if self._map else ""

    @property
    def lost(self) -> int:
        return sum(each.lost for each in self._scans.values())

    @property
    def has_laser(self) -> bool:
        return self.newest is not None and LASER in self.newest.clouds

    def silent_topic(self) -> str:
        """One with a best-effort publisher, while no scan has come at all."""
        silent = (each.topic for each in self._used if each.has_publisher and not each.is_reliable)
        return "" if self.newest else next(silent, "")

    def watched(self) -> list[Any]:
        """What others publish under the name of a topic that this mode can spare is no fault."""
        watched = [each.subscription for each in self._needed_scans()]
        if self._odom and self._needs_odom_topic():
            watched.append(self._odom)
        if self._map and self._needs_map_topic():
            watched.append(self._map)
        return watched

    def _receive(self, name: str, scan: Any) -> None:
        if name == self._suited_input() or self._scans.get(name) in self._used:
            self.newest = Frame({name: scan}, time.monotonic())
            self._submit(self.newest)

    def _suited_input(self) -> str:
        options, target = self._options(), self._localization.map
        planar = isinstance(target.cloud, Plan) if target else not options.map_file
        return LASER if planar and options.needs_map else POINTS

    def _needed_scans(self) -> list[ScanInput]:
        offered = [each for each in self._used if each.has_publisher]
        suited = self._scans.get(self._suited_input())
        if suited is None:
            return self._used
        return offered if offered and not self._options().needs_map else [suited, *offered]

    def _needs_odom_topic(self) -> bool:
        options, robot = self._options(), self._localization.robot
        shows_up = options.up_frame and (options.odom_frame or "odom") in options.up_frame
        if not (options.publish_tf or options.tracking or options.accumulate > 1 or shows_up):
            return False
        sensors = [self.newest.header.frame_id] if self.newest else robot.tree.children
        return not any(robot.has_odometry_on_tf(sensor, options) for sensor in sensors)

    def _needs_map_topic(self) -> bool:
        """A laser can do without, but is placed in a grid if one is on offer."""
        if self._options().needs_map:
            return True
        publishers = self._node.get_publishers_info_by_topic(self.map_topic)
        only_grids = all(each.topic_type.endswith("/OccupancyGrid") for each in publishers)
        return only_grids and self.has_laser
