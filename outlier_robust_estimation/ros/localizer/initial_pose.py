"""The topic `initialpose`, which holds a pose of the robot's base whichever way it goes."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovariance, PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ...core.pose import FloatArray, Pose
from ...core.result import Hypothesis
from ...localization.frames.rigid import pose_from
from ...localization.track.track import HAND_DRAWN
from ...stream.frames import nanoseconds
from ...stream.messages import pose_message
from ..conversion import make

_TOPIC = "initialpose"


class InitialPose:
    def __init__(self, node: Node, take: Callable[[str, Pose, FloatArray, int], None]) -> None:
        """`take` gets the frame, pose, covariance and stamp. It may raise ValueError."""
        self._log, self._take = node.get_logger(), take
        self._own: deque[Any] = deque(maxlen=10)
        self._node = node
        self._last_heard: tuple[Any, int] | None = None
        self._subscriptions = 0
        self.subscribe(QoSProfile(depth=10))

    def subscribe(self, qos: QoSProfile) -> None:
        """A message that comes by two subscriptions counts once."""
        self._subscriptions = number = self._subscriptions + 1

        def hear_once(message: Any) -> None:
            last, self._last_heard = self._last_heard, (message, number)
            if last and last[1] != number and last[0] == message:
                self._last_heard = None
            else:
                self.hear(message)

        self._node.create_subscription(PoseWithCovarianceStamped, _TOPIC, hear_once, qos)

    def advertise(self) -> None:
        self._publisher = self._node.create_publisher(PoseWithCovarianceStamped, _TOPIC, 1)

    def publish(self, stamp: Any, frame_id: str, base: Hypothesis) -> None:
        pose = PoseWithCovariance(pose=pose_message(make, base), covariance=base.covariance.ravel())
        message = PoseWithCovarianceStamped(pose=pose)
        message.header.stamp, message.header.frame_id = stamp, frame_id
        self._own.append((stamp, pose.pose))
        self._publisher.publish(message)

    def hear(self, message: Any) -> None:
        given = message.pose.pose
        if (message.header.stamp, given) in self._own:
            return
        variances = np.asarray(message.pose.covariance)[::7]
        stated = np.isfinite(variances) & (variances > 0)
        try:
            pose = pose_from(given.position, given.orientation, "it")
            self._take(
                message.header.frame_id,
                pose,
                np.diag(np.where(stated, variances, HAND_DRAWN.diagonal())),
                nanoseconds(message.header),
            )
        except ValueError as error:
            self._log.warning(f"The initialpose is ignored: {error}.")
