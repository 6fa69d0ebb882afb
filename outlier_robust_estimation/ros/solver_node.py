"""What the estimator and the localiser both are: inputs, one worker, and /diagnostics."""

import difflib
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from ..stream.outcome import Level
from .health import Health, Trouble
from .outputs import Outputs
from .parameters import HasOptions, given_names
from .worker import SolveFrame, Worker

_REMINDER_SECONDS = 30.0


class SolverNode:
    def __init__(
        self, node: Node, parameters: HasOptions, outputs: Outputs, solve: SolveFrame
    ) -> None:
        self._node, self._log = node, node.get_logger()
        self._parameters, self._outputs = parameters, outputs
        self._health = Health(node.get_fully_qualified_name())
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._unknown: list[str] = []
        self._every(1.0, self._report)
        self.worker = Worker(node, parameters, outputs, self._health, solve)

    def _every(self, seconds: float, callback: Callable[[], None]) -> None:
        # Simulated time can be zero or paused, and the node must still report.
        self._node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def name_unknown_parameters(self, advice_on: Callable[[str], str] = lambda _: "") -> None:
        """Once all are declared, which subscribing does too."""
        known = [name for name in self._node.get_parameters_by_prefix("") if "/" not in name]
        named = self._unknown
        self._unknown = [x for x in given_names(self._node) if not self._node.has_parameter(x)]
        for name in (x for x in self._unknown if x not in named):
            alike = "".join(f"did you mean {x}?" for x in difflib.get_close_matches(name, known, 1))
            advice = advice_on(name) or alike
            self._log.warning(
                f"The parameter {name} is unknown, and ignored{'; ' * bool(advice)}{advice}"
            )

    def _report(self) -> None:
        if self._outputs.is_open:
            report = DiagnosticArray(status=self._statuses())
            report.header.stamp = self._node.get_clock().now().to_msg()
            self._diagnostics.publish(report)

    def _statuses(self, shortfall: str = "") -> list[Any]:
        options, unknown = self._parameters.current, " ".join(self._unknown)
        return self._health.statuses(self._counts(), options, self._trouble(), unknown, shortfall)

    def _counts(self) -> dict[str, int]:
        return self.worker.counts()

    def _watched(self) -> list[Any]:
        """The subscriptions whose publishers must be heard."""
        raise NotImplementedError

    def _trouble(self) -> Trouble | None:
        for subscription in self._watched():
            for publisher in self._node.get_publishers_info_by_topic(subscription.topic_name):
                if unheard := _why_unheard(publisher, subscription):
                    self._log.error(unheard, throttle_duration_sec=_REMINDER_SECONDS)
                    return Trouble(Level.ERROR, unheard)
        return None


def _why_unheard(publisher: Any, subscription: Any) -> str:
    topic, wanted = subscription.topic_name, subscription.msg_type.__name__
    if publisher.topic_type.rpartition("/")[2] != wanted:
        return (
            f"{publisher.node_name} publishes {topic} as {publisher.topic_type}, not as {wanted}."
        )
    verdict, why = qos_check_compatible(publisher.qos_profile, subscription.qos_profile)
    if verdict != QoSCompatibility.ERROR:
        return ""
    return (
        f"{publisher.node_name} publishes {topic} with incompatible QoS ({why}); restart with "
        f"qos_overrides.{topic}.subscription.reliability or .durability set to match."
    )
