"""The node's publishers."""

import threading
import time
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions

from ..formats.cloud import encode
from ..formats.matches.fields import columns_of
from ..localization.frames.frame_tree import FrameTree
from ..plots.drawing import draw
from ..stream.messages import OUTPUTS, certificate_message, pose_messages, target_header
from ..stream.outcome import Outcome
from .conversion import make, message_type
from .markers import markers
from .tf_listener import TfListener

DEPTH = 100
QOS_OVERRIDES = QoSOverridingOptions(
    (
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
    )
)


class Outputs:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publishers: dict[str, Any] = {}
        self._advertising = threading.Lock()
        self._listener = TfListener(node)
        for topic, kind in OUTPUTS.items():
            if topic != "/tf":
                self._advertise(topic, kind, DEPTH)
        self._advertise("~/markers", "visualization_msgs/MarkerArray", 5)
        self._advertise("~/inliers", "sensor_msgs/PointCloud2", 5)

    @property
    def tree(self) -> FrameTree:
        return self._listener.tree

    def hear_tf(self) -> None:
        """Keep `tree` up to date. Call it from the executor's thread."""
        self._listener.listen(True)

    def follow_tf(self, published: bool) -> None:
        """Keep up with `publish_tf`. Call it from the executor's thread."""
        self._listener.listen(published)
        if published:
            self._advertise_tf()

    def with_tf_conflict(self, outcome: Outcome) -> Outcome:
        """The pose has gone on /tf regardless."""
        if not outcome.link:
            return outcome
        conflict = self.tree.claim(*outcome.frame_ids, time.monotonic())
        return replace(outcome, tf_conflict=conflict)

    def _advertise_tf(self) -> None:
        """Only once it is asked for, since tf2_msgs may be absent."""
        with self._advertising:
            if "/tf" not in self._publishers:
                kind = message_type(OUTPUTS["/tf"])
                self._publishers["/tf"] = self._node.create_publisher(kind, "/tf", DEPTH)

    def publish_poses(self, outcome: Outcome) -> None:
        if outcome.options.publish_tf:
            self._advertise_tf()
        for topic, message in pose_messages(make, outcome):
            self._publishers[topic].publish(message)

    def publish_certificate(self, outcome: Outcome) -> None:
        topic, message = certificate_message(make, outcome, self._node.get_fully_qualified_name())
        self._publishers[topic].publish(message)

    def show(self, outcome: Outcome) -> None:
        """The pictures for RViz, which are built only while someone listens."""
        as_markers, as_cloud = self._publishers["~/markers"], self._publishers["~/inliers"]
        if not (as_markers.get_subscription_count() or as_cloud.get_subscription_count()):
            return
        header, drawing = target_header(make, outcome), draw(outcome.solved, outcome.refusal)
        if as_markers.get_subscription_count():
            as_markers.publish(markers(header, drawing))
        if as_cloud.get_subscription_count():
            held = drawing.ranks > 0
            columns = columns_of({"target": drawing.points[held]})
            columns.update(
                rank=drawing.ranks[held].astype(float), index=drawing.rows[held].astype(float)
            )
            # RViz reads x, y and z as float32, whatever the cloud says.
            as_cloud.publish(encode(make, header, columns, single=True))

    def _advertise(self, topic: str, kind: str, qos: QoSProfile | int) -> None:
        self._publishers[topic] = self._node.create_publisher(
            message_type(kind), topic, qos, qos_overriding_options=QOS_OVERRIDES
        )
