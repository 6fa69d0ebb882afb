"""The heartbeat by which Nav2's lifecycle manager knows that a node is alive."""

import threading
import uuid

from rclpy.node import Node

from ..conversion import message_type

_TIMEOUT_SECONDS = 4.0


class Bond:
    """It beats on a thread of its own, whatever the executor is busy with."""

    def __init__(self, node: Node) -> None:
        self._node, self._status = node, message_type("bond/Status")
        # The manager waits only 2 s for the first beat, so it must know this publisher by then.
        self._publisher = node.create_publisher(self._status, "bond", 5)
        self._breaking = threading.Event()
        self._thread: threading.Thread | None = None

    def form(self, period: float) -> None:
        if period > 0:
            self._breaking.clear()
            self._thread = threading.Thread(
                target=self._beat, args=[period], name="bond", daemon=True
            )
            self._thread.start()

    def break_off(self) -> None:
        self._breaking.set()
        if self._thread:
            self._thread.join()

    def _beat(self, period: float) -> None:
        status = self._status(
            id=self._node.get_name(),
            instance_id=str(uuid.uuid4()),
            heartbeat_timeout=_TIMEOUT_SECONDS,
            heartbeat_period=float(period),
        )
        while True:
            # The last beat says that the bond is broken, so that the manager need not wait.
            status.active = not self._breaking.is_set()
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
            if not status.active:
                return
            self._breaking.wait(period)
