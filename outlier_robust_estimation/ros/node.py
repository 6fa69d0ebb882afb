"""The estimator: callbacks hand frames to one worker thread, which solves and publishes."""

import functools
import gc
import os
import threading
import time
import traceback
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible
from sensor_msgs.msg import PointCloud2

from ..stream.frames import INPUTS, Assembler, Frame
from ..stream.outcome import Outcome, solve_frame
from ..stream.preparation import is_prepared, prepare
from .health import Health
from .inbox import Inbox
from .outputs import DEPTH, QOS_OVERRIDES, Outputs
from .parameters import NodeOptions, Parameters
from .process import running

_SHUTDOWN_SECONDS = 1.0


class Estimator:
    def __init__(self, node: Node) -> None:
        self.ready = threading.Event()
        self._node, self._log = node, node.get_logger()
        self._parameters = Parameters(node)
        self._outputs = Outputs(node)
        self._health = Health(node.get_fully_qualified_name())
        self._assembler, self._inbox = Assembler(), Inbox()
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # Simulated time can be zero or paused, and the node must still report.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(1.0, self._report, clock=steady)
        node.create_timer(0.25, self._tidy, clock=steady)
        self._inputs: list[Any] = []
        self._cancel = threading.Event()
        self._worker = threading.Thread(target=self._work, name="solver", daemon=True)
        self._worker.start()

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

    def stop(self) -> None:
        self._cancel.set()
        self._inbox.close()
        self._worker.join(_SHUTDOWN_SECONDS)
        counts = ", ".join(f"{name} {count}" for name, count in self._inbox.counts().items())
        self._log.info(f"Stopped: {counts}.")
        if self._worker.is_alive():
            # The compiler cannot be cancelled, and an ordinary exit could crash under it.
            os._exit(0)

    def _receive(self, topic: str, cloud: PointCloud2) -> None:
        arrived = time.monotonic()
        self._health.heard(arrived)
        self._route(self._assembler.add(topic, cloud, arrived))

    def _tidy(self) -> None:
        patience = self._parameters.current.pair_timeout
        self._route(self._assembler.expire(time.monotonic() - patience))
        if self._parameters.current.publish_tf:
            self._outputs.advertise_tf()

    def _route(self, frames: list[Frame]) -> None:
        options = self._parameters.current
        for frame in frames:
            if frame.fault:
                # Answered here, so that it neither displaces a good frame nor goes unreported.
                self._inbox.admit()
                self._answer(solve_frame(frame, options))
            else:
                self._inbox.put(frame, options.backlog)

    def _work(self) -> None:
        self._prepare(self._parameters.current)
        self.ready.set()
        while frame := self._inbox.take():
            options = self._parameters.current
            self._prepare(options)
            outcome = solve_frame(frame, options, self._cancel)
            if not self._cancel.is_set():
                self._answer(outcome)

    def _prepare(self, options: NodeOptions) -> None:
        if is_prepared(options):
            return
        self._health.compiling, started = True, time.monotonic()
        self._log.info("Compiling kernels: up to a minute the first time, then they are cached.")
        try:
            prepare(options, self._cancel)
            self._log.info(f"Kernels ready in {time.monotonic() - started:.1f} s.")
        except Exception:
            self._log.error(f"The kernels could not be prepared.\n{traceback.format_exc()}")
        # numba leaves so many objects that each full collection would stall a frame.
        gc.collect()
        gc.freeze()
        self._health.compiling = False

    def _answer(self, outcome: Outcome) -> None:
        try:
            self._outputs.publish(outcome)
            self._health.answered(outcome)
            self._outputs.show(outcome)
        except Exception:
            self._log.error(f"A frame could not be published.\n{traceback.format_exc()}")
        self._inbox.settle("solved" if outcome.solved else "refused")
        if outcome.solved is None:
            self._log.error(outcome.message, throttle_duration_sec=2.0)
        elif warnings := outcome.warnings:
            self._log.warning(" ".join(warnings), throttle_duration_sec=10.0)

    def _report(self) -> None:
        statuses = self._health.statuses(
            self._inbox.counts(), self._parameters.current, self._unheard_publisher()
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
            spinner.until(estimator.ready.is_set)
            estimator.subscribe()
            spinner.wait()
        finally:
            estimator.stop()


if __name__ == "__main__":
    main()
