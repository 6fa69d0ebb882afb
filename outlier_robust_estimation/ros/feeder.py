"""The other end of a node's topics, for the demos and the bag player."""

from collections.abc import Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import PointCloud2

from ..stream.frames import nanoseconds
from .process import Spinner

_SETTLE_SECONDS = 0.5
_REMINDER_SECONDS = 10.0


class Feeder:
    """Sends one frame at a time and waits for its certificate, so that none is lost."""

    def __init__(
        self,
        spinner: Spinner,
        inputs: Iterable[str],
        peer: str = "estimator",
        kind: Any = PointCloud2,
    ) -> None:
        self._peer = peer
        self._spinner, node = spinner, spinner.node
        self._publishers = {name: node.create_publisher(kind, name, 10) for name in inputs}
        self._certificate: DiagnosticArray | None = None
        self._answers = node.create_subscription(
            DiagnosticArray, f"{peer}/certificate", self._receive, 10
        )

    def connect(self) -> None:
        topics = " and ".join(each.topic_name for each in self._publishers.values())
        while True:
            self._spinner.node.get_logger().info(
                f"Waiting for the {self._peer}: a node that subscribes to {topics} and publishes "
                f"{self._answers.topic_name}. On its first start it compiles for up to a minute."
            )
            if self._spinner.until(self._connected, _REMINDER_SECONDS):
                break
        # Discovery is not symmetric: give the other node time to see this side too.
        self._spinner.wait(_SETTLE_SECONDS)

    def send(self, clouds: dict[str, Any], stamp: int) -> DiagnosticArray:
        """Publish messages, or their serialised bytes, and return the certificate of `stamp`."""
        self._certificate = None
        for topic, cloud in clouds.items():
            self._publishers[topic].publish(cloud)

        def answered() -> bool:
            return self._certificate is not None and nanoseconds(self._certificate.header) == stamp

        self._spinner.until(lambda: answered() or not self._connected())
        if not answered():
            raise ConnectionError(f"the {self._peer} went away before it answered")
        return self._certificate

    def _connected(self) -> bool:
        # RViz or a recorder may subscribe too, so look for the node that has both ends.
        node = self._spinner.node
        sides = [node.get_publishers_info_by_topic(self._answers.topic_name)]
        for publisher in self._publishers.values():
            sides.append(node.get_subscriptions_info_by_topic(publisher.topic_name))
        names = [{(end.node_namespace, end.node_name) for end in side} for side in sides]
        return bool(set.intersection(*names))

    def _receive(self, certificate: DiagnosticArray) -> None:
        self._certificate = certificate
