"""What the estimator and the localiser both are: inputs, one worker, and /diagnostics."""

from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible

from .health import Health
from .outputs import QOS_OVERRIDES, Outputs
from .parameters import Parameters
from .worker import SolveFrame, Worker


class SolverNode:
    def __init__(
        self, node: Node, parameters: Parameters, outputs: Outputs, solve: SolveFrame
    ) -> None:
        self._node, self._log = node, node.get_logger()
        self._parameters, self._outputs = parameters, outputs
        self._health = Health(node.get_fully_qualified_name())
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._inputs: list[Any] = []
        self._every(1.0, self._report)
        self.worker = Worker(node, parameters, outputs, self._health, solve)

    def _every(self, seconds: float, callback: Callable[[], None]) -> None:
        # Simulated time can be zero or paused, and the node must still report.
        self._node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _subscribe(
        self, kind: Any, topic: str, receive: Callable[[Any], None], qos: QoSProfile | int
    ) -> None:
        try:
            subscription = self._node.create_subscription(
                kind, topic, receive, qos, qos_overriding_options=QOS_OVERRIDES
            )
        except RuntimeError as error:
            raise ValueError(f"cannot subscribe to {topic}: {error}") from None
        self._inputs.append(subscription)

    def _report(self) -> None:
        statuses = self._health.statuses(
            self.worker.counts(), self._parameters.current, self._unheard_publisher()
        )
        report = DiagnosticArray(status=statuses)
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _unheard_publisher(self) -> str:
        for subscription in self._inputs:
            topic = subscription.topic_name
            for publisher in self._node.get_publishers_info_by_topic(topic):
                verdict, why = qos_check_compatible(publisher.qos_profile, subscription.qos_profile)
                if verdict == QoSCompatibility.ERROR:
                    return (
                        f"{publisher.node_name} publishes {topic} with incompatible QoS ({why}); "
                        f"restart with qos_overrides.{topic}.subscription.reliability or "
                        ".durability set to match."
                    )
        return ""
