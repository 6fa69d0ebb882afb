"""Keeps a tree of frames up to date, without tf2_ros."""

import math
import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.serialization import deserialize_message

from ..localization.frame_tree import FrameTree
from ..stream.messages import OUTPUTS
from .conversion import message_type

_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A robot's /tf can be too busy to decode in Python, and its links repeat.
_SAMPLE_SECONDS = 0.01


class TfListener:
    def __init__(self, node: Node) -> None:
        self.tree = FrameTree()
        self._node, self._sampled = node, -math.inf
        self._subscriptions: list[Any] = []

    def listen(self, wanted: bool) -> None:
        """Call it from the executor's thread.

        It never stops, as the events executor can crash if a subscription is destroyed mid-spin.
        """
        if wanted and not self._subscriptions:
            kind, subscribe = message_type(OUTPUTS["/tf"]), self._node.create_subscription
            self._subscriptions = [
                subscribe(kind, "/tf_static", self._hear_static, _LATCHED),
                subscribe(kind, "/tf", self._hear_moving, qos_profile_sensor_data, raw=True),
            ]

    def _hear_static(self, message: Any) -> None:
        self.tree.add_static(message.transforms)

    def _hear_moving(self, data: Any) -> None:
        if (now := time.monotonic()) - self._sampled < _SAMPLE_SECONDS:
            return
        self._sampled = now
        try:
            message = deserialize_message(data, message_type(OUTPUTS["/tf"]))
        except (RuntimeError, ValueError):  # Another node's bad message must not end this one.
            return
        self.tree.add_moving(message.transforms, now)
