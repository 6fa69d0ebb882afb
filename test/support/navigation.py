"""A robot as Nav2 has one: odometry on tf, a mounted sensor, and a localiser in its namespace."""

import contextlib

import numpy as np
import rclpy
import yard_robot as robot
from live_localizer import LATCHED, LiveLocalizer
from live_node import PATIENCE, values
from rclpy.executors import SingleThreadedExecutor
from simulated_robot import matrix_of, placed, stamped
from tf2_msgs.msg import TFMessage

from outlier_robust_estimation.ros.conversion import make, message_type
from outlier_robust_estimation.scenes.drive import DRIVING, PERIOD, Moment
from outlier_robust_estimation.stream.frames import nanoseconds

NAVIGATION = {"tracking": True, "publish_tf": True, "base_frame": "base_link"}


class LiveNavigator(LiveLocalizer):
    """Only the process. Its scans come from a `Driver`."""

    defaults = NAVIGATION

    def __init__(self, extra=(), **parameters):
        super().__init__(extra=extra, **parameters)
        for name in ("points", "odom"):
            self.peer.destroy_publisher(self.publishers.pop(name))


class Driver(contextlib.AbstractContextManager):
    """It sends a scan when the last one has been answered, so its stamps are on its own clock."""

    def __init__(self, sensor, namespace, name="localizer"):
        self.peer = peer = rclpy.create_node("driver", namespace=namespace)
        self._sensor, self.seconds = sensor, 1000.0
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(peer)
        self.scans = peer.create_publisher(message_type(sensor.kind), sensor.topic, 5)
        self.moving = peer.create_publisher(TFMessage, "tf", 100)
        self._static = peer.create_publisher(TFMessage, "tf_static", LATCHED)
        self._static.publish(robot.links(make, ("base_link", "sensor", matrix_of(sensor.mount))))
        self.corrections, self._poses, self._answers = [], {}, {}
        peer.create_subscription(TFMessage, "tf", self._hear_transforms, 100)
        for topic, kind, kept in (
            ("pose", "geometry_msgs/PoseStamped", self._poses),
            ("certificate", "diagnostic_msgs/DiagnosticArray", self._answers),
        ):
            keep = self._keeper(kept)
            peer.create_subscription(message_type(kind), f"{name}/{topic}", keep, 100)
        assert self.until(self.scans.get_subscription_count), "no localiser came"
        self.until(lambda: False, 1.0)

    def __exit__(self, *_):
        self._executor.shutdown()
        self.peer.destroy_node()

    @staticmethod
    def _keeper(kept):
        return lambda message: kept.update({nanoseconds(message.header): message})

    def _hear_transforms(self, message):
        for link in message.transforms:
            if (link.header.frame_id, link.child_frame_id) == ("map", "odom"):
                self.corrections.append(
                    (nanoseconds(link.header) / 1e9, robot.matrix_in(link.transform))
                )

    def until(self, condition, seconds=PATIENCE):
        clock = self.peer.get_clock()
        deadline = clock.now().nanoseconds + 1e9 * seconds
        while not (result := condition()) and clock.now().nanoseconds < deadline:
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def send(self, moment):
        """The odometry and the scan. Returns their stamp."""
        self.seconds += PERIOD
        self.moving.publish(
            stamped(make, self.seconds, "odom", "base_link", placed(*moment.odometry))
        )
        header = robot.header(make, self.seconds, "sensor")
        self.scans.publish(self._sensor.scan(make, header, moment))
        return nanoseconds(header)

    def step(self, moment):
        """The certificate's first status, and the pose or None."""
        stamp = self.send(moment)
        status = self.until(lambda: self._answers.get(stamp)).status[0]
        given = values(status)["status"] == "OK"
        pose = self.until(lambda: self._poses.get(stamp), PATIENCE if given else 0.002)
        return status, pose and robot.matrix_in(pose.pose)

    def stand(self, metres):
        return self.step(Moment(DRIVING, self._sensor.route(metres), (0.0, 0.0, 0.0)))

    def assert_found_at(self, metres):
        truth = placed(*self._sensor.route(metres))
        poses = (self.stand(metres)[1] for _ in range(100))
        robot.assert_near(next(pose for pose in poses if pose is not None), truth)
        assert self.until(lambda: self.stand(metres) and np.allclose(self._last(), truth, atol=0.1))

    def _last(self):
        return self.corrections[-1][1] if self.corrections else np.nan
