"""Subscriptions whose QoS a user can set, and whose faults name their topic."""

import copy
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import QoSProfile

from .outputs import QOS_OVERRIDES


def subscribe(
    node: Node, kind: Any, topic: str, receive: Callable[[Any], None], qos: QoSProfile | int
) -> Any:
    # rclpy writes the overrides into the profile that it is given.
    try:
        return node.create_subscription(
            kind, topic, receive, copy.copy(qos), qos_overriding_options=QOS_OVERRIDES
        )
    except (RuntimeError, NameValidationException) as error:
        raise ValueError(f"cannot subscribe to {topic}: {error}") from None
