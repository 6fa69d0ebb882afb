"""A real localiser process, and a node that plays its robot."""

from live_node import LiveNode, values
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from yard_robot import matrix_in

from outlier_robust_estimation.scenes.yard import VOXEL_SIZE

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class LiveLocalizer(LiveNode):
    node_name, inputs, defaults = "localizer", (), {"voxel_size": VOXEL_SIZE, "time_limit": 1.0}

    def __init__(self, module="localizer", extra=(), **parameters):
        # Other tests may share the domain, and its global topics with it.
        names = ("tf", "tf_static", "initialpose")
        remaps = [part for name in names for part in ("-r", f"/{name}:={name}")]
        super().__init__(parameters, [*remaps, *extra], module)
        driver = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.publishers = {
            "points": self.peer.create_publisher(PointCloud2, "points", driver),
            "odom": self.peer.create_publisher(Odometry, "odom", 10),
        }
        self.static = self.peer.create_publisher(TFMessage, "tf_static", LATCHED)
        self.listen("tf", "tf2_msgs/TFMessage")
        self.listen("initialpose", "geometry_msgs/PoseWithCovarianceStamped")
        for topic in ("~/aligned", "~/correspondences"):
            self.listen(topic, "sensor_msgs/PointCloud2")
        self._trigger = self.peer.create_client(Trigger, f"{self.name}/relocalize")

    def see(self, cloud, odometry=()):
        """The certificate's first status. Best effort can lose a cloud, which then goes again."""
        for message in odometry:
            self.publish(message, "odom")
        before = values(self.report())["received"]
        while True:
            self.publish(cloud, "points")
            if any(values(self.report())["received"] != before for _ in range(2)):
                return self.answer(cloud).status[0]

    def relocalize(self):
        return self.call(self._trigger, Trigger.Request())

    def correction(self, cloud):
        def sent():
            links = [link for message in self.heard["tf"] for link in message.transforms]
            return [link for link in links if link.header.stamp == cloud.header.stamp]

        (link,) = self.until(sent)
        assert (link.header.frame_id, link.child_frame_id) == ("map", "odom")
        return matrix_in(link.transform)
