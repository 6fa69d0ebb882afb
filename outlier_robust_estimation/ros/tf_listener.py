"""Keeps a tree of frames up to date, without tf2_ros."""

import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..localization.frames.frame_tree import FrameTree
from ..stream.messages import OUTPUTS
from .conversion import message_type

_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Best effort hears both kinds of publisher.
_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class TfListener:
    def __init__(self, node: Node) -> None:
        self.tree = FrameTree()
        self._node = node
        self._subscriptions: list[Any] = []

    def listen(self, wanted: bool) -> None:
        """Call it from the executor's thread.

        It never stops, as the events executor can crash if a subscription is destroyed mid-spin.
        """
        if wanted and not self._subscriptions:
            kind, subscribe = message_type(OUTPUTS["/tf"]), self._node.create_subscription
            self._subscriptions = [
                subscribe(kind, "/tf_static", self._hear_static, _LATCHED),
                subscribe(kind, "/tf", self._hear_moving, _MOVING),
            ]

    def _hear_static(self, message: Any) -> None:
        self.tree.add_static(message.transforms)

    def _hear_moving(self, message: Any) -> None:
        self.tree.add_moving(message.transforms, time.monotonic())
