"""The estimator: callbacks hand frames to one worker thread, which solves and publishes."""

import functools
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible
from sensor_msgs.msg import PointCloud2

from ..stream.frames import INPUTS, Assembler, Frame
from ..stream.solving import solve_frame
from .health import Health
from .outputs import DEPTH, QOS_OVERRIDES, Outputs
from .parameters import Parameters
from .process import running
from .worker import Worker


class Estimator:
    def __init__(self, node: Node) -> None:
        self._node, self._log = node, node.get_logger()
        self._parameters = Parameters(node)
        self._outputs = Outputs(node)
        self._health = Health(node.get_fully_qualified_name())
        self._assembler = Assembler()
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # Simulated time can be zero or paused, and the node must still report.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(1.0, self._report, clock=steady)
        node.create_timer(0.25, self._tidy, clock=steady)
        self._inputs: list[Any] = []
        self.worker = Worker(node, self._parameters, self._outputs, self._health, solve_frame)

    def subscribe(self) -> None:
        for topic in INPUTS:
            receive = functools.partial(self._receive, topic)
            try:
                subscription = self._node.create_subscription(
                    PointCloud2, topic, receive, DEPTH, qos_overriding_options=QOS_OVERRIDES
                )
            except RuntimeError as error:
                raise ValueError(f"cannot subscribe to {topic}: {error}") from None
            self._inputs.append(subscription)
        options = self._parameters.current
        self._log.info(
            f"Ready: {options.problem} by {options.solver} and {options.engine}, "
            f"on {self._inputs[0].topic_name}."
        )
        if not options.noise_bound:
            self._log.warning("noise_bound is not set, so each cloud must have a field for it.")

    def _receive(self, topic: str, cloud: PointCloud2) -> None:
        arrived = time.monotonic()
        self._health.heard(arrived)
        self._route(self._assembler.add(topic, cloud, arrived))

    def _tidy(self) -> None:
        patience = self._parameters.current.pair_timeout
        self._route(self._assembler.expire(time.monotonic() - patience))
        self._outputs.follow_tf(self._parameters.current.publish_tf)

    def _route(self, frames: list[Frame]) -> None:
        for frame in frames:
            self.worker.submit(frame)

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


def main() -> None:
    with running("estimator") as spinner:
        estimator = Estimator(spinner.node)
        try:
            spinner.until(estimator.worker.ready.is_set)
            estimator.subscribe()
            spinner.wait()
        finally:
            estimator.worker.stop()


if __name__ == "__main__":
    main()
