"""Drives a simulated lidar round a yard, and prints how far each pose lies from the truth."""

import itertools
import math
import time
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from ...core.pose import Pose, rotation_error_degrees
from ...core.transforms import quat2mat
from ...formats.bags.writer import BagWriter, writing_bag
from ...localization.reports.messages import shown_cloud
from ...scenes.yard import ROAD_RADIUS, Yard
from ...stream.frames import nanoseconds
from ..conversion import make
from ..feeder import Feeder
from ..process import Spinner, running
from .anchor import anchor
from .drive import Drive
from .sensors import SENSORS

_PARAMETERS = {
    "frames": (10, "How many scans to publish; 0 is without end"),
    "record": ("", "A new bag to write the scans, the odometry and map.pcd to"),
    "write_map": ("", "Only write the map to this file"),
    "drive": ("", "lidar or laser: a drive for a tracking localiser, with this sensor"),
}
_PERIOD, _STEP_METRES = 0.5, 1.5
_TURN_OVERSTATED = 1.1
_STRANGER_EVERY = 8
_POSE_PATIENCE = 2.0


class _Round:
    def __init__(self, spinner: Spinner, bag: BagWriter | None) -> None:
        self._spinner, self._node, self._bag = spinner, spinner.node, bag
        self._yard, self._elsewhere = Yard(), Yard(seed=1)
        self._odometry = self._node.create_publisher(Odometry, "odom", 10)
        self._poses: dict[int, Any] = {}
        self._node.create_subscription(PoseStamped, "localizer/pose", self._receive, 10)
        self._feeder = Feeder(spinner, ["points"], "localizer")
        self._feeder.connect()

    def step(self, frame: int) -> str:
        """Publish this frame, which counts from 1, and describe the answer."""
        metres, now = (frame - 1) * _STEP_METRES, self._node.get_clock().now().to_msg()
        header, stranger = Header(stamp=now, frame_id="lidar"), frame % _STRANGER_EVERY == 0
        place, reckoned = _along_circle(metres), _along_circle(metres, _TURN_OVERSTATED)
        odometry, stamp = _odometry(header, *reckoned), nanoseconds(header)
        self._odometry.publish(odometry)
        points, truth = (self._elsewhere if stranger else self._yard).scan(*place)
        cloud = shown_cloud(make, header, points)
        self._record("odom", "nav_msgs/Odometry", odometry)
        self._record("points", "sensor_msgs/PointCloud2", cloud)

        verdict = self._feeder.send({"points": cloud}, stamp).status[0]
        if any((pair.key, pair.value) == ("status", "OK") for pair in verdict.values):
            # The pose was sent first, but two topics keep no order between them.
            self._spinner.until(lambda: stamp in self._poses, _POSE_PATIENCE)
        pose = self._poses.pop(stamp, None)
        if stranger:
            answer = "a WRONG pose" if pose else "no pose"
            remark = "this scan is of another yard"
        else:
            answer = _error(pose, truth) if pose else "no pose"
            remark = f"odometry alone is {math.dist(place[:2], reckoned[:2]):.2f} m off"
        return f"frame {frame}: {verdict.message}\n  {answer}; {remark}"

    def _receive(self, message: PoseStamped) -> None:
        self._poses[nanoseconds(message.header)] = message.pose

    def _record(self, topic: str, kind: str, message: Any) -> None:
        if self._bag:
            topic = self._node.resolve_topic_name(topic)
            self._bag.write(topic, kind, nanoseconds(message.header), serialize_message(message))


def _along_circle(metres: float, turning: float = 1.0) -> tuple[float, float, float]:
    """x, y and heading after a drive from the road's start, turning this many times as fast."""
    radius = ROAD_RADIUS / turning
    angle = metres / radius
    x, y = ROAD_RADIUS - radius + radius * math.cos(angle), radius * math.sin(angle)
    return x, y, angle + math.pi / 2


def _odometry(scan: Header, x: float, y: float, heading: float) -> Odometry:
    message = Odometry(header=Header(stamp=scan.stamp, frame_id="odom"))
    message.child_frame_id, pose = scan.frame_id, message.pose.pose
    pose.position.x, pose.position.y = x, y
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return message


def _error(pose: Any, truth: Pose) -> str:
    at, turn = pose.position, pose.orientation
    metres = np.linalg.norm(truth.translation - (at.x, at.y, at.z))
    degrees = rotation_error_degrees(quat2mat([turn.w, turn.x, turn.y, turn.z]), truth.rotation)
    place = f"xyz ({at.x:.2f}, {at.y:.2f}, {at.z:.2f})"
    return f"{place}, {metres:.3f} m and {degrees:.2f}° from the truth"


def main() -> None:
    with running("scan_demo") as spinner:
        frames, record, write_map, driven = (
            spinner.node.declare_parameter(
                name, default, ParameterDescriptor(description=text, read_only=True)
            ).value
            for name, (default, text) in _PARAMETERS.items()
        )
        if driven not in ("", *SENSORS):
            raise ValueError(f"drive must be one of {', '.join(SENSORS)}, not {driven!r}")
        sensor = SENSORS[driven or "lidar"]()
        if write_map:
            sensor.write_map(Path(write_map))
            return
        anchor(spinner.node, "map")
        with writing_bag(Path(record)) if record else nullcontext() as bag:
            if bag:
                sensor.write_map(Path(record, sensor.map_name))
            if driven:
                Drive(spinner, sensor, bag).play(frames)
                return
            drive = _Round(spinner, bag)
            for frame in range(1, frames + 1) if frames else itertools.count(1):
                due = time.monotonic() + _PERIOD
                print(drive.step(frame), flush=True)
                spinner.wait(due - time.monotonic())


if __name__ == "__main__":
    main()
