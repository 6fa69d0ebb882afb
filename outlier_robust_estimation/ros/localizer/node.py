"""The localiser: scans in, and out a pose that has been checked against them."""

import functools
import importlib.util
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from ...core.pose import FloatArray, Pose
from ...localization.frames.odometry import Odometry
from ...localization.inputs.maps import describe_map, read_map
from ...localization.locating import Localization
from ...localization.options import ScanOptions
from ...localization.reports.outcome import ScanOutcome
from ...localization.views import LASER, POINTS
from ...planar import Occupancy, Plan
from ...stream.frames import Frame
from ...stream.outcome import Level
from ..health import LOSSY, Trouble
from ..outputs import DEPTH
from ..parameters import NodeOptions, Parameters, has_tf, require_tf
from ..process import Spinner, running
from ..solver_node import SolverNode
from .amcl import advice_on
from .grid_input import GridInput
from .initial_pose import InitialPose
from .inputs import ScanInput
from .outputs import LATCHED, ScanOutputs
from .transform import Repeater

_ODOMETRY_MEMORY_SECONDS, _ODOMETRY_PATIENCE_SECONDS = 60.0, 0.2
_PROGRESS_SECONDS = 2.0
_RELOCALIZE_SECONDS = 10.0
_KINDS = {POINTS: PointCloud2, LASER: LaserScan}


@dataclass(frozen=True)
class LocalizerOptions(ScanOptions, NodeOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.base_frame:
            require_tf("base_frame")


class Localizer(SolverNode):
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._scan_outputs = outputs = ScanOutputs(node, self._judge)
        self._odometry = Odometry(_ODOMETRY_MEMORY_SECONDS)
        self._searching = ThreadPoolExecutor(1, "search")
        self._localization = localization = Localization(
            outputs.tree, self._odometry, _ODOMETRY_PATIENCE_SECONDS, self._searching
        )
        self._scans: dict[str, ScanInput] = {}
        self._used: list[ScanInput] = []
        self._odom_subscription: Any = None
        self._map_subscription: Any = None
        self._grids = GridInput(node, self._use_map)
        self._initial_pose = InitialPose(node, self._suggest)
        self._newest: Frame | None = None
        self._verdict: ScanOutcome | None = None
        self._judged = threading.Condition()
        super().__init__(node, parameters, outputs, localization.solve)
        self._repeater = Repeater(
            node, localization.robot, lambda: self._options, outputs.publish_transform
        )
        if has_tf():
            outputs.hear_tf()
        self._every(0.25, self._tidy)

    @property
    def _options(self) -> LocalizerOptions:
        return cast(LocalizerOptions, self._parameters.current)

    def load_map(self, given: FloatArray | Occupancy, spinner: Spinner) -> None:
        def progress(share: float) -> None:
            self._log.info(
                f"Describing the map: {share:.0%}.", throttle_duration_sec=_PROGRESS_SECONDS
            )
            spinner.wait(1e-4)  # So that /diagnostics goes on, and Ctrl-C is heard.

        self._use_map(given, "", progress)

    def _use_map(self, given: FloatArray | Occupancy, frame_id: str, *progress: Any) -> None:
        described = describe_map(given, self._options, *progress)
        frame_id = frame_id or self._options.map_frame
        self._localization.use_map(described, frame_id)
        self._localization.track.searcher.hurry()
        self._scan_outputs.publish_map(described.in_own_frame(), frame_id)

    def subscribe(self) -> None:
        from nav_msgs.msg import OccupancyGrid
        from nav_msgs.msg import Odometry as OdometryMessage
        from std_srvs.srv import Trigger

        node = self._node
        # One topic cannot have two types, so one that both names lead to goes by the map.
        for name in sorted(_KINDS, key=lambda name: name != self._suited_input()):
            if all(node.resolve_topic_name(name) != each.topic for each in self._scans.values()):
                receive = functools.partial(self._receive, name)
                self._scans[name] = ScanInput(node, _KINDS[name], name, receive)
        # A best-effort subscription hears both kinds of publisher.
        readings = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._odom_subscription = self._subscribe(
            OdometryMessage, "odom", self._odometry.add, readings
        )
        against = self._options.map_file
        if not against:
            self._map_subscription = self._subscribe(
                OccupancyGrid, "map", self._grids.receive, LATCHED
            )
            grid = f"the grid on {self._map_subscription.topic_name}"
            against = grid if self._options.needs_map else "the scan before"
        node.create_service(Trigger, "~/relocalize", self._relocalize)
        self._tidy()
        self._name_unknown_parameters(advice_on)
        self._log.info(f"Ready: scans on {self._topics()}, against {against}.")

    def stop(self) -> None:
        self._repeater.stop()
        self._localization.track.searcher.close()
        self.worker.stop()
        self._searching.shutdown()
        self._grids.stop()

    def _topics(self) -> str:
        return " or ".join(each.topic for each in self._scans.values())

    def _suited_input(self) -> str:
        options, target = self._options, self._localization.map
        planar = isinstance(target.cloud, Plan) if target else not options.map_file
        return LASER if planar and options.needs_map else POINTS

    def _used_inputs(self) -> list[ScanInput]:
        """A robot may have both kinds of sensor. The other counts only if this one is absent."""
        suited = self._scans.get(self._suited_input())
        return [suited] if suited and suited.has_publisher else list(self._scans.values())

    def _tidy(self) -> None:
        if self._options.publish_tf:
            self._outputs.follow_tf(True)
        self._used = self._used_inputs()
        for each in self._used:
            each.adapt()

    def _receive(self, name: str, scan: Any) -> None:
        if name == self._suited_input() or self._scans[name] in self._used:
            self._newest = Frame({name: scan}, time.monotonic())
            self._health.heard(self._newest.arrived)
            self.worker.submit(self._newest)

    def _watched(self) -> list[Any]:
        """What others publish under the name of a topic that this mode can spare is no fault."""
        watched = [each.subscription for each in self._needed_inputs()]
        if self._odom_subscription and self._needs_odom_topic():
            watched.append(self._odom_subscription)
        if self._map_subscription and self._needs_map_topic():
            watched.append(self._map_subscription)
        return watched

    def _needed_inputs(self) -> list[ScanInput]:
        offered = [each for each in self._used if each.has_publisher]
        suited = self._scans.get(self._suited_input())
        if suited is None:
            return self._used
        return offered if offered and not self._options.needs_map else [suited, *offered]

    def _needs_odom_topic(self) -> bool:
        options, robot = self._options, self._localization.robot
        shows_up = options.up_frame and (options.odom_frame or "odom") in options.up_frame
        if not (options.publish_tf or options.tracking or options.accumulate > 1 or shows_up):
            return False
        sensors = [self._newest.header.frame_id] if self._newest else robot.tree.children
        return not any(robot.has_odometry_on_tf(sensor, options) for sensor in sensors)

    def _needs_map_topic(self) -> bool:
        """A laser can do without, but is placed in a grid if one is on offer."""
        if self._options.needs_map:
            return True
        publishers = self._node.get_publishers_info_by_topic(self._map_subscription.topic_name)
        only_grids = all(each.topic_type.endswith("/OccupancyGrid") for each in publishers)
        return only_grids and self._newest is not None and LASER in self._newest.clouds

    def _counts(self) -> dict[str, int]:
        return super()._counts() | {"lost": sum(each.lost for each in self._scans.values())}

    def _trouble(self) -> Trouble | None:
        if trouble := super()._trouble():
            return trouble
        wants_grid = self._options.needs_map or (self._newest and LASER in self._newest.clouds)
        if self._grids.fault and wants_grid:
            return Trouble(Level.ERROR, self._grids.fault)
        if self._options.publish_tf and self._repeater.is_stopped():
            return Trouble(
                Level.ERROR, "The robot is lost: map to odom has stopped, after coast_limit."
            )
        silent = [each for each in self._used if each.has_publisher and not each.is_reliable]
        if silent and self._newest is None:
            return Trouble(
                Level.WARN, f"No input yet, though {silent[0].topic} has a publisher. {LOSSY}"
            )
        return None

    def _suggest(self, frame_id: str, base: Pose, covariance: FloatArray) -> None:
        target = self._localization.map
        if not self._options.tracking:
            raise ValueError("without tracking, every scan is searched for in the whole map")
        wanted = (target.frame_id if target else self._options.map_frame).lstrip("/")
        if frame_id.lstrip("/") not in (wanted, ""):
            raise ValueError(f"it is in the frame {frame_id}, and the map's is {wanted}")
        self._localization.track.suggest(base, covariance)

    def _judge(self, outcome: ScanOutcome) -> None:
        self._repeater.after(outcome)
        if outcome.news:
            self._log.info(outcome.news)
        with self._judged:
            self._verdict = outcome
            self._judged.notify()

    def _relocalize(self, _: Any, response: Any) -> Any:
        try:
            outcome = self._newest_outcome()
            if outcome.accepted:
                base = self._localization.base_pose(outcome)
                self._initial_pose.publish(outcome.frame.header.stamp, outcome.parent, base)
        except ValueError as error:
            response.message = str(error)
            return response
        response.success, response.message = outcome.accepted, outcome.verdict
        return response

    def _newest_outcome(self) -> ScanOutcome:
        """It holds up the executor, so no later scan can displace the one that it waits for."""
        newest, options = self._newest, self._options
        if not self._localization.map or (
            newest and not self._localization.is_in_map(newest, options)
        ):
            raise ValueError("There is no map to localise in: start the node with map_file.")
        if newest is None:
            raise ValueError(f"No scan has come on {self._topics()}.")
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
        options = cast(LocalizerOptions, parameters.current)
        if options.map_file:
            spinner.node.get_logger().info(f"Reading {options.map_file}.")
        given = read_map(options, spinner.node.get_logger().warning)
        localizer = Localizer(spinner.node, parameters)
        try:
            spinner.until(localizer.worker.ready.is_set)
            if given is not None:
                localizer.load_map(given, spinner)
            del given  # Only the thinned map is kept.
            localizer.subscribe()
            spinner.wait()
        finally:
            localizer.stop()
