"""Plays the drive to a tracking localiser, and prints what it makes of each part."""

import itertools
import math
import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import serialize_message
from rclpy.time import Time
from std_msgs.msg import Header

from ...core.pose import Pose, rotation_error_degrees
from ...formats.bags.writer import BagWriter
from ...localization.frames.rigid import pose_from
from ...planar.plan import planar_pose
from ...scenes.drive import PERIOD, Moment, drive
from ...stream.frames import nanoseconds
from ...stream.messages import OUTPUTS, stamped_transform
from ...stream.outcome import Link
from ..conversion import make, message_type
from ..feeder import Feeder
from ..localizer.outputs import LATCHED
from ..parameters import require_tf
from ..process import Spinner
from .sensors import Sensor

_POSE_PATIENCE = 2.0
_WRONG_METRES, _WRONG_DEGREES = 0.3, 5.0
_TICKS_A_LINE = 10


class Drive:
    def __init__(self, spinner: Spinner, sensor: Sensor, bag: BagWriter | None) -> None:
        require_tf("the drive")
        self._spinner, self._sensor, self._bag = spinner, sensor, bag
        node, kind = spinner.node, message_type(OUTPUTS["/tf"])
        self._moving = node.create_publisher(kind, "/tf", 100)
        self._static = node.create_publisher(kind, "/tf_static", LATCHED)
        self._poses: dict[int, Any] = {}
        self._dated = 0
        node.create_subscription(PoseStamped, "localizer/pose", self._hear_pose, 10)
        node.create_subscription(kind, "/tf", self._hear_transforms, 100)
        self._feeder = Feeder(spinner, [sensor.topic], "localizer", message_type(sensor.kind))
        self._send(self._static, Header(), Link("base_link", "sensor", sensor.mount))
        self._feeder.connect()

    def play(self, frames: int) -> None:
        """All of it, if `frames` is 0. Raises ValueError after a wrong pose."""
        poses = wrong = 0
        said = None
        for tick, moment in enumerate(itertools.islice(drive(self._sensor.route), frames or None)):
            due, now = time.monotonic() + PERIOD, self._spinner.node.get_clock().now()
            verdict, pose = self._step(moment, now)
            served = self._dated >= now.nanoseconds
            error, truth = "no pose", planar_pose(*moment.truth)
            if pose:
                metres = math.dist(pose.translation, truth.translation)
                degrees = rotation_error_degrees(pose.rotation, truth.rotation)
                error, poses = f"{metres:.2f} m and {degrees:.1f}° from the truth", poses + 1
                wrong += metres > _WRONG_METRES or degrees > _WRONG_DEGREES
            if (state := (moment.act, bool(pose), served)) != said or tick % _TICKS_A_LINE == 0:
                transform = "is current" if served else "is not sent"
                print(
                    f"scan {tick + 1}, {moment.act}: {error}; map to odom {transform}\n  {verdict}",
                    flush=True,
                )
            said = state
            self._spinner.wait(due - time.monotonic())
        print(f"{poses} poses, of which {wrong} were wrong", flush=True)
        if wrong:
            raise ValueError("the localiser gave a wrong pose")

    def _step(self, moment: Moment, now: Time) -> tuple[str, Pose | None]:
        header, stamp = Header(stamp=now.to_msg(), frame_id="sensor"), now.nanoseconds
        self._send(self._moving, header, Link("odom", "base_link", planar_pose(*moment.odometry)))
        scan = self._sensor.scan(make, header, moment)
        self._record(self._sensor.topic, self._sensor.kind, scan)
        verdict = self._feeder.send({self._sensor.topic: scan}, stamp).status[0]
        if any((pair.key, pair.value) == ("status", "OK") for pair in verdict.values):
            # The pose was sent first, but two topics keep no order between them.
            self._spinner.until(lambda: stamp in self._poses, _POSE_PATIENCE)
        pose = self._poses.pop(stamp, None)
        return verdict.message, pose and pose_from(pose.position, pose.orientation, "the pose")

    def _send(self, publisher: Any, header: Any, link: Link) -> None:
        header = Header(stamp=header.stamp, frame_id=link.parent)
        message = make(OUTPUTS["/tf"], transforms=[stamped_transform(make, header, link)])
        publisher.publish(message)
        self._record(publisher.topic_name, OUTPUTS["/tf"], message)

    def _record(self, topic: str, kind: str, message: Any) -> None:
        if self._bag:
            node = self._spinner.node
            now = node.get_clock().now().nanoseconds
            self._bag.write(node.resolve_topic_name(topic), kind, now, serialize_message(message))

    def _hear_pose(self, message: PoseStamped) -> None:
        self._poses[nanoseconds(message.header)] = message.pose

    def _hear_transforms(self, message: Any) -> None:
        for link in message.transforms:
            if link.child_frame_id == "odom":
                self._dated = nanoseconds(link.header)
