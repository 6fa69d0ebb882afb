"""A subscription to scans that takes the reliability which their publisher offers.

Best effort hears every publisher, but loses large clouds. Reliable loses none, but hears no
best-effort publisher.
"""

import copy
import functools
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ...stream.frames import nanoseconds
from ..outputs import QOS_OVERRIDES
from ..parameters import given_names

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble's name
    from rclpy.qos_event import SubscriptionEventCallbacks

_DEPTH = 5
# The old subscription stays while the new one connects, so that no scan falls between them.
_OVERLAP_SECONDS = 2.0
# Fast DDS counts 2³¹ − 1 losses for some clouds that it has dropped half-way.
_ABSURD = 10_000


class ScanInput:
    """Call it from the executor's thread."""

    def __init__(self, node: Node, kind: Any, name: str, receive: Callable[[Any], None]) -> None:
        self._node, self._kind, self._name, self._receive = node, kind, name, receive
        self.topic = node.resolve_topic_name(name)
        self._chosen = f"qos_overrides.{self.topic}.subscription.reliability" in given_names(node)
        self.lost = 0
        """Scans that their publisher sent, and that never came."""
        self._leaving: tuple[Any, float] | None = None
        self._recent: deque[tuple[int, str, int]] = deque(maxlen=4 * _DEPTH)
        self._generation = 0
        offered = self._offered() or ReliabilityPolicy.BEST_EFFORT
        self.subscription = self._subscribed(
            QoSProfile(depth=_DEPTH, reliability=offered), qos_overriding_options=QOS_OVERRIDES
        )

    @property
    def is_reliable(self) -> bool:
        return bool(self.subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE)

    @property
    def has_publisher(self) -> bool:
        return self._offered() is not None

    def adapt(self) -> None:
        """To the publishers that there are now, unless the user has chosen."""
        if self._leaving and time.monotonic() > self._leaving[1]:
            self._node.destroy_subscription(self._leaving[0])
            self._leaving = None
        qos = copy.copy(self.subscription.qos_profile)
        if self._chosen or self._leaving or (offered := self._offered()) in (None, qos.reliability):
            return
        qos.reliability, self._generation = offered, self._generation + 1
        self._leaving = self.subscription, time.monotonic() + _OVERLAP_SECONDS
        self.subscription = self._subscribed(qos)

    def close(self) -> None:
        self._node.destroy_subscription(self.subscription)
        if self._leaving:
            self._node.destroy_subscription(self._leaving[0])

    def _offered(self) -> Any:
        """The strongest that hears all of them, or None if there are none."""
        offers = {
            each.qos_profile.reliability
            for each in self._node.get_publishers_info_by_topic(self.topic)
            if each.topic_type.endswith(self._kind.__name__)
        }
        if offers == {ReliabilityPolicy.RELIABLE}:
            return ReliabilityPolicy.RELIABLE
        return ReliabilityPolicy.BEST_EFFORT if offers else None

    def _subscribed(self, qos: QoSProfile, **options: Any) -> Any:
        receive, count = (
            functools.partial(each, self._generation) for each in (self._hear, self._miss)
        )
        subscribe = functools.partial(
            self._node.create_subscription, self._kind, self._name, lambda scan: receive(scan), qos
        )
        try:
            return subscribe(
                event_callbacks=SubscriptionEventCallbacks(message_lost=count), **options
            )
        except RuntimeError as error:
            if type(error).__name__ == "UnsupportedEventTypeError":
                return subscribe(**options)  # Not every middleware counts what it loses.
            raise ValueError(f"cannot subscribe to {self._name}: {error}") from None

    def _hear(self, generation: int, scan: Any) -> None:
        key = nanoseconds(scan.header), scan.header.frame_id
        twice = next((x for x in self._recent if x[:2] == key and x[2] != generation), None)
        if twice and self._leaving:
            self._recent.remove(twice)
            return
        self._recent.append((*key, generation))
        self._receive(scan)

    def _miss(self, generation: int, event: Any) -> None:
        if generation == self._generation and event.total_count_change < _ABSURD:
            self.lost += event.total_count_change
