"""The localiser's publishers: the estimator's, and its own."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from ...core.pose import Pose
from ...formats.grids import encode_grid
from ...localization.reports.messages import (
    ALIGNED,
    CLOUD_KIND,
    MATCHES,
    scan_messages,
    shown_cloud,
)
from ...localization.reports.outcome import ScanOutcome
from ...localization.reports.situation import Situation
from ...planar import Plan
from ...plots.drawing import draw
from ...scans import Scan
from ...stream.messages import target_header
from ...stream.outcome import Outcome
from ..conversion import make
from ..outputs import DEPTH, Outputs
from ..views.framing import UNMAPPED, framing_of
from ..views.markers import markers
from ..views.robot_markers import caption, robot_markers

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MAP, _GRID, _MARKERS = "~/map", "~/grid", "~/markers"
_IDLE_CAPTION_SECONDS = 1.0


class ScanOutputs(Outputs):
    def __init__(self, node: Node, judged: Callable[[ScanOutcome], None]) -> None:
        """`judged` is told of each scan once its poses are out."""
        super().__init__(node)
        self._judged = judged
        self._advertise(MATCHES, CLOUD_KIND, DEPTH)
        self._advertise(ALIGNED, CLOUD_KIND, 5)
        self._advertise(_MAP, CLOUD_KIND, LATCHED)
        self._advertise(_GRID, "nav_msgs/OccupancyGrid", LATCHED)
        self._map_lock = threading.Lock()
        self._unsent_map: dict[str, Any] = {}
        self._framing, self._map_frame = UNMAPPED, ""
        self._last_pose: Pose | None = None
        self._aligned_is_shown = False
        self._captioned = -np.inf

    def set_open(self, is_open: bool) -> None:
        super().set_open(is_open)
        self._send_map()

    def show_map(self, described: Scan | Plan, frame_id: str) -> None:
        """At once, or when the outputs open."""
        header, points = Header(frame_id=frame_id), described.in_own_frame()
        messages = {_MAP: shown_cloud(make, header, points)}
        if isinstance(described, Plan) and described.occupancy:
            messages[_GRID] = encode_grid(make, header, described.occupancy)
        with self._map_lock:
            self._framing, self._map_frame = framing_of(points), frame_id
            self._unsent_map, self._last_pose = messages, None
        self._send_map()

    def _send_map(self) -> None:
        with self._map_lock:
            while self.is_open and self._unsent_map:
                self.publish(*self._unsent_map.popitem())

    def publish_transform(self, message: Any) -> None:
        self._advertise_tf()
        self.publish("/tf", message)

    def publish_poses(self, outcome: Outcome) -> None:
        super().publish_poses(outcome)
        if isinstance(outcome, ScanOutcome):
            self._judged(outcome)

    def with_tf_conflict(self, outcome: Outcome) -> Outcome:
        return outcome  # A scan's transform was checked before it went out.

    def show(self, outcome: Outcome) -> None:
        if outcome.accepted:
            self._last_pose = outcome.hypotheses[0].as_pose()
        else:
            self._clear_aligned(target_header(make, outcome))
        heard = [name for name in (MATCHES, ALIGNED) if self._is_heard(name)]
        for topic, message in scan_messages(make, outcome, heard):
            self._aligned_is_shown |= topic == ALIGNED
            self.publish(topic, message)
        super().show(outcome)

    def show_without_scan(self, situation: Situation, map_frame: str) -> None:
        """Again and again, for an RViz that starts later."""
        header, now = Header(frame_id=self._map_frame or map_frame), time.monotonic()
        self._clear_aligned(header)
        if now - self._captioned >= _IDLE_CAPTION_SECONDS and self._is_heard(_MARKERS):
            self._captioned = now
            shown = robot_markers(header, self._framing, situation, None, self._last_pose)
            self.publish(_MARKERS, shown)

    def _markers(self, outcome: Outcome) -> Any:
        assert isinstance(outcome, ScanOutcome)
        header, situation = target_header(make, outcome), Situation(outcome.state, outcome.reason)
        if outcome.is_motion:
            drawing = draw(outcome.solved)._replace(caption=caption(situation, outcome))
            return markers(header, drawing)
        return robot_markers(header, self._framing, situation, outcome, self._last_pose)

    def _clear_aligned(self, header: Any) -> None:
        """RViz keeps a cloud until the next comes, so a lost robot would look well."""
        if self._aligned_is_shown:
            self._aligned_is_shown = False
            self.publish(ALIGNED, shown_cloud(make, header, np.empty((0, 3))))
