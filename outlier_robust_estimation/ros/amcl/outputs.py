"""`amcl_pose` and `particle_cloud`."""

import threading

import numpy as np
from geometry_msgs.msg import PoseWithCovariance, PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from ...localization.reports.outcome import ScanOutcome
from ...planar.plan import flattened
from ...stream.messages import pose_message, target_header
from ..conversion import make, message_type
from ..localizer.outputs import LATCHED

# x, y and yaw, among a covariance's six axes.
_IN_THE_PLANE = np.array([1.0, 1.0, 0.0, 0.0, 0.0, 1.0])


class AmclOutputs:
    def __init__(self, node: Node) -> None:
        self._node, self._lock, self._is_open = node, threading.Lock(), False
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        cloud = message_type("nav2_msgs/ParticleCloud")
        self._particles = node.create_publisher(cloud, "particle_cloud", qos_profile_sensor_data)

    def set_open(self, is_open: bool) -> None:
        with self._lock:
            self._is_open = is_open

    def unlatch(self) -> None:
        """While it is closed. A script must not take the last pose for that of the next run."""
        self._node.destroy_publisher(self._pose)
        self._pose = self._node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)

    def publish(self, outcome: ScanOutcome) -> None:
        header = target_header(make, outcome)
        places = [pose_message(make, flattened(place)) for place in outcome.places]
        with self._lock:
            if not self._is_open:
                return
            if outcome.accepted:
                covariance = outcome.hypotheses[0].covariance * np.outer(
                    _IN_THE_PLANE, _IN_THE_PLANE
                )
                pose = PoseWithCovariance(pose=places[0], covariance=covariance.ravel())
                self._pose.publish(PoseWithCovarianceStamped(header=header, pose=pose))
            if self._particles.get_subscription_count():
                particles = [
                    make("nav2_msgs/Particle", pose=place, weight=1 / len(places))
                    for place in places
                ]
                cloud = make("nav2_msgs/ParticleCloud", header=header, particles=particles)
                self._particles.publish(cloud)
