"""The localiser: scans in, and out a pose that has been checked against them."""

import importlib.util
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from ...core.budget import Interrupt
from ...core.pose import FloatArray
from ...localization.locating import POINTS, Localization, describe_map, read_map
from ...localization.odometry import Odometry
from ...localization.options import ScanOptions
from ...stream.frames import Frame
from ...stream.outcome import Outcome
from ..outputs import DEPTH
from ..parameters import NodeOptions, Parameters, require_tf
from ..process import Spinner, running
from ..solver_node import SolverNode
from .outputs import ScanOutputs

_ODOMETRY_MEMORY_SECONDS, _ODOMETRY_PATIENCE_SECONDS = 60.0, 0.2
_PROGRESS_SECONDS = 2.0
_RELOCALIZE_SECONDS = 10.0


@dataclass(frozen=True)
class LocalizerOptions(ScanOptions, NodeOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.base_frame:
            require_tf("base_frame")


class Localizer(SolverNode):
    def __init__(self, node: Node, parameters: Parameters, options: LocalizerOptions) -> None:
        self._fixed = options
        self._scan_outputs = outputs = ScanOutputs(node)
        self._odometry = Odometry(_ODOMETRY_MEMORY_SECONDS)
        self._localization = Localization(outputs.tree, self._odometry, _ODOMETRY_PATIENCE_SECONDS)
        self._newest: Frame | None = None
        self._verdict: Outcome | None = None
        self._judged = threading.Condition()
        super().__init__(node, parameters, outputs, self._solve)
        self._follow_tf()
        self._every(0.25, self._follow_tf)

    def load_map(self, points: FloatArray, spinner: Spinner) -> None:
        def progress(share: float) -> None:
            text = f"Describing the map's {len(points):,} points: {share:.0%}."
            self._log.info(text, throttle_duration_sec=_PROGRESS_SECONDS)
            spinner.wait(1e-4)  # So that /diagnostics goes on, and Ctrl-C is heard.

        described = describe_map(points, self._fixed, progress)
        self._localization.use_map(described, self._fixed.map_frame)
        self._scan_outputs.publish_map(described.in_own_frame(), self._fixed.map_frame)

    def subscribe(self) -> None:
        from nav_msgs.msg import Odometry as OdometryMessage
        from std_srvs.srv import Trigger

        # A best-effort subscription hears both kinds of publisher.
        scans, readings = (
            QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
            for depth in (5, DEPTH)
        )
        self._subscribe(PointCloud2, POINTS, self._receive, scans)
        self._subscribe(OdometryMessage, "odom", self._odometry.add, readings)
        self._node.create_service(Trigger, "~/relocalize", self._relocalize)
        against = self._fixed.map_file or "the scan before"
        self._log.info(f"Ready: scans on {self._inputs[0].topic_name}, against {against}.")

    def _follow_tf(self) -> None:
        options = self._parameters.current
        if options.publish_tf:
            self._outputs.follow_tf(True)
        elif isinstance(options, ScanOptions) and options.base_frame:
            self._outputs.hear_tf()

    def _receive(self, cloud: PointCloud2) -> None:
        self._newest = Frame({POINTS: cloud}, time.monotonic())
        self._health.heard(self._newest.arrived)
        self.worker.submit(self._newest)

    def _solve(
        self,
        frame: Frame,
        options: NodeOptions,
        announce: Callable[[Outcome], None],
        cancel: Interrupt,
        next_frame: Interrupt | None,
    ) -> Outcome:
        def announce_and_keep(outcome: Outcome) -> None:
            announce(outcome)
            with self._judged:
                self._verdict = outcome
                self._judged.notify()

        return self._localization.solve(frame, options, announce_and_keep, cancel, next_frame)

    def _relocalize(self, _: Any, response: Any) -> Any:
        try:
            outcome = self._newest_outcome()
        except ValueError as error:
            response.message = str(error)
            return response
        if outcome.accepted:
            self._scan_outputs.publish_initial_pose(outcome)
        response.success, response.message = outcome.accepted, outcome.verdict
        return response

    def _newest_outcome(self) -> Outcome:
        """It holds up the executor, so no later scan can displace the one that it waits for."""
        newest, options = self._newest, self._parameters.current
        if not self._fixed.map_file:
            raise ValueError("There is no map to localise in: start the node with map_file.")
        if newest is None:
            raise ValueError(f"No scan has come on {self._inputs[0].topic_name}.")
        if 0 < options.stale_timeout < (age := time.monotonic() - newest.arrived):
            raise ValueError(f"The newest scan came {age:.1f} s ago, longer than stale_timeout.")
        with self._judged:
            last = self._verdict
            if last and last.frame is newest and (last.refusal or last.options != options):
                # A transform that has come since, or a new setting, may change the answer.
                self._verdict = None
                self.worker.submit(newest)
            outcome = self._judged.wait_for(
                lambda: self._verdict if self._verdict and self._verdict.frame is newest else None,
                _RELOCALIZE_SECONDS,
            )
        if outcome is None:
            raise ValueError(f"The newest scan was not localised in {_RELOCALIZE_SECONDS:.0f} s.")
        return outcome


def main() -> None:
    with running("localizer") as spinner:
        for package in ("nav_msgs", "std_srvs"):
            if not importlib.util.find_spec(package):
                name = f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"
                raise ValueError(f"the localiser needs {package}: install {name}")
        parameters = Parameters(spinner.node, LocalizerOptions)
        options = parameters.current
        assert isinstance(options, LocalizerOptions)
        if options.map_file:
            spinner.node.get_logger().info(f"Reading {options.map_file}.")
        points = read_map(options)
        localizer = Localizer(spinner.node, parameters, options)
        try:
            spinner.until(localizer.worker.ready.is_set)
            if points is not None:
                localizer.load_map(points, spinner)
            del points  # Only the thinned map is kept.
            localizer.subscribe()
            spinner.wait()
        finally:
            localizer.worker.stop()
