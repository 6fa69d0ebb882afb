"""The localiser's publishers: the estimator's, and its own."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from ...core.pose import FloatArray
from ...localization.reports.messages import (
    ALIGNED,
    CLOUD_KIND,
    MATCHES,
    scan_messages,
    shown_cloud,
)
from ...localization.reports.outcome import ScanOutcome
from ...stream.outcome import Outcome
from ..conversion import make
from ..outputs import DEPTH, Outputs

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ScanOutputs(Outputs):
    def __init__(self, node: Node, judged: Callable[[ScanOutcome], None]) -> None:
        """`judged` is told of each scan once its poses are out."""
        super().__init__(node)
        self._judged = judged
        self._advertise(MATCHES, CLOUD_KIND, DEPTH)
        self._advertise(ALIGNED, CLOUD_KIND, 5)
        self._advertise("~/map", CLOUD_KIND, LATCHED)

    def publish_map(self, points: FloatArray, frame_id: str) -> None:
        self._publishers["~/map"].publish(shown_cloud(make, Header(frame_id=frame_id), points))

    def publish_transform(self, message: Any) -> None:
        self._advertise_tf()
        self._publishers["/tf"].publish(message)

    def publish_poses(self, outcome: Outcome) -> None:
        super().publish_poses(outcome)
        if isinstance(outcome, ScanOutcome):
            self._judged(outcome)

    def with_tf_conflict(self, outcome: Outcome) -> Outcome:
        return outcome  # A scan's transform was checked before it went out.

    def show(self, outcome: Outcome) -> None:
        heard = [
            name for name in (MATCHES, ALIGNED) if self._publishers[name].get_subscription_count()
        ]
        for topic, message in scan_messages(make, outcome, heard):
            self._publishers[topic].publish(message)
        super().show(outcome)
