"""The node's publishers."""

import copy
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
from .tf_listener import TfListener
from .views.markers import markers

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
        self._gate, self._is_open = threading.Lock(), True
        self._listener = TfListener(node)
        for topic, kind in OUTPUTS.items():
            if topic != "/tf":
                self._advertise(topic, kind, DEPTH)
        self._advertise("~/markers", "visualization_msgs/MarkerArray", 5)
        self._advertise("~/inliers", "sensor_msgs/PointCloud2", 5)

    @property
    def tree(self) -> FrameTree:
        return self._listener.tree

    @property
    def is_open(self) -> bool:
        return self._is_open

    def set_open(self, is_open: bool) -> None:
        """Once this has closed them, no thread publishes anything."""
        with self._gate:
            self._is_open = is_open

    def publish(self, topic: str, message: Any) -> None:
        with self._gate:
            if self._is_open:
                self._publishers[topic].publish(message)

    def _is_heard(self, topic: str) -> bool:
        return bool(self._publishers[topic].get_subscription_count())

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
            self.publish(topic, message)

    def publish_certificate(self, outcome: Outcome) -> None:
        topic, message = certificate_message(make, outcome, self._node.get_fully_qualified_name())
        self.publish(topic, message)

    def show(self, outcome: Outcome) -> None:
        """The pictures for RViz, which are built only while someone listens."""
        if self._is_heard("~/markers"):
            self.publish("~/markers", self._markers(outcome))
        if self._is_heard("~/inliers"):
            drawing = draw(outcome.solved, outcome.refusal)
            held = drawing.ranks > 0
            columns = columns_of({"target": drawing.points[held]})
            columns.update(
                rank=drawing.ranks[held].astype(float), index=drawing.rows[held].astype(float)
            )
            # RViz reads x, y and z as float32, whatever the cloud says.
            cloud = encode(make, target_header(make, outcome), columns, single=True)
            self.publish("~/inliers", cloud)

    def _markers(self, outcome: Outcome) -> Any:
        return markers(target_header(make, outcome), draw(outcome.solved, outcome.refusal))

    def _advertise(self, topic: str, kind: str, qos: QoSProfile | int) -> None:
        self._publishers[topic] = self._node.create_publisher(
            message_type(kind), topic, copy.copy(qos), qos_overriding_options=QOS_OVERRIDES
        )
