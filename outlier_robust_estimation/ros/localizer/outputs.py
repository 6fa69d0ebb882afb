"""The localiser's publishers: the estimator's, and its own."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from ...core.pose import FloatArray
from ...localization.messages import ALIGNED, CLOUD_KIND, MATCHES, scan_messages, shown_cloud
from ...stream.messages import pose_messages
from ...stream.outcome import Outcome
from ..conversion import make
from ..outputs import DEPTH, Outputs

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ScanOutputs(Outputs):
    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._advertise(MATCHES, CLOUD_KIND, DEPTH)
        self._advertise(ALIGNED, CLOUD_KIND, 5)
        self._advertise("~/map", CLOUD_KIND, _LATCHED)
        self._initial_pose = node.create_publisher(PoseWithCovarianceStamped, "/initialpose", 1)

    def publish_map(self, points: FloatArray, frame_id: str) -> None:
        self._publishers["~/map"].publish(shown_cloud(make, Header(frame_id=frame_id), points))

    def publish_initial_pose(self, outcome: Outcome) -> None:
        self._initial_pose.publish(dict(pose_messages(make, outcome))["~/pose_with_covariance"])

    def with_tf_conflict(self, outcome: Outcome) -> Outcome:
        return outcome  # A scan's transform was checked before it went out.

    def show(self, outcome: Outcome) -> None:
        heard = [
            name for name in (MATCHES, ALIGNED) if self._publishers[name].get_subscription_count()
        ]
        for topic, message in scan_messages(make, outcome, heard):
            self._publishers[topic].publish(message)
        super().show(outcome)
