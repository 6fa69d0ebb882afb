"""A real amcl process, and a node that plays its lifecycle manager and its map_server."""

import time

import yard_robot as robot
from bond.msg import Status
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from live_localizer import LATCHED
from live_node import LiveNode
from nav2_msgs.msg import ParticleCloud
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data

from outlier_robust_estimation.formats.grids import encode_grid
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.planar.plan import planar_pose
from outlier_robust_estimation.ros.conversion import make
from outlier_robust_estimation.scenes.floor import Floor
from outlier_robust_estimation.stream.messages import pose_message

OFFICES = Occupancy(*Floor().grid())


def guess(spot, seconds=0):
    message = PoseWithCovarianceStamped(header=robot.header(make, seconds, "map"))
    message.pose.pose = pose_message(make, planar_pose(*spot))
    return message


class LiveAmcl(LiveNode):
    node_name, inputs, defaults = "amcl", (), {"base_frame_id": "base_link"}

    def __init__(self, extra=(), env=None, **parameters):
        remaps = ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static", "-r", "/clock:=clock"]
        start = ["-m", "robust_pose_start", "amcl"]
        super().__init__(parameters, [*remaps, *extra], start, connect=False, env=env)
        self.poses, self.particles, self.beats = [], [], []
        subscribe = self.peer.create_subscription
        subscribe(PoseWithCovarianceStamped, "amcl_pose", self.poses.append, LATCHED)
        subscribe(ParticleCloud, "particle_cloud", self.particles.append, qos_profile_sensor_data)
        subscribe(Status, "bond", lambda beat: self.beats.append((time.monotonic(), beat)), 100)
        self.listen("tf", "tf2_msgs/TFMessage")
        self._maps = self.peer.create_publisher(OccupancyGrid, "map", LATCHED)
        self._change = self.peer.create_client(ChangeState, "amcl/change_state")
        self._state = self.peer.create_client(GetState, "amcl/get_state")

    def serve(self, grid=OFFICES, frame_id="map"):
        self._maps.publish(encode_grid(make, robot.header(make, 0, frame_id), grid))

    def try_to(self, transition):
        number = getattr(Transition, f"TRANSITION_{transition.upper()}")
        return self.call(
            self._change, ChangeState.Request(transition=Transition(id=number))
        ).success

    def go(self, *transitions):
        for transition in transitions:
            assert self.try_to(transition), self.log

    @property
    def stage(self):
        return self.call(self._state, GetState.Request()).current_state.label

    def ask(self, kind, service, **fields):
        return self.call(self.peer.create_client(kind, service), kind.Request(**fields))

    def hears_anything_within(self, seconds):
        """Of what it publishes, after what was on its way has come."""
        kept = [self.poses, self.particles, self.beats, *self.heard.values()]
        self.wait(0.3)
        for messages in kept:
            messages.clear()
        self.heard.clear()
        self.wait(seconds)
        links = [link for message in self.heard.pop("tf", []) for link in message.transforms]
        return (
            any(kept[:3])
            or any(self.heard.values())
            or any(x.header.frame_id == "map" for x in links)
        )
