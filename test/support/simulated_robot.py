"""A robot that gives its scans and its odometry to a `Localization`, with no ROS."""

import numpy as np
import yard_robot as robot

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.formats.laser import encode_laser
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree
from outlier_robust_estimation.localization.frames.odometry import Odometry
from outlier_robust_estimation.localization.inputs.maps import describe_map
from outlier_robust_estimation.localization.locating import Localization
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.localization.reports.messages import shown_cloud
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.stream.frames import Frame

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)


def placed(x, y, heading):
    return robot.matrix((x, y, 0), (0, 0, heading))


def matrix_of(pose):
    return np.vstack([np.c_[pose.rotation, pose.translation], [0, 0, 0, 1]])


def stamped(make, seconds, parent, child, pose):
    message = robot.links(make, (parent, child, pose))
    message.transforms[0].header = robot.header(make, seconds, parent)
    return message


class SimulatedRobot:
    def __init__(self, given_map, mount=None, thread=None, **options):
        named = "map.yaml" if isinstance(given_map, Occupancy) else "map.pcd"
        usual = {"tracking": True, "base_frame": "base", "map_file": named}
        self.options = ScanOptions(**usual | options)
        self.tree, self.seconds = FrameTree(), 100.0
        mount = np.eye(4) if mount is None else mount
        self.tree.add_static(robot.links(make, ("base", "sensor", mount)).transforms)
        self.localization = Localization(self.tree, Odometry(), thread=thread)
        self.use_map(given_map)

    def use_map(self, given):
        self.localization.use_map(describe_map(given, self.options), "map")

    def see(self, seen, odometry=None, sensor="sensor"):
        """`seen` is a cloud, or a laser's ranges at `ANGLES`. `odometry` is the base's 4×4 pose."""
        self.seconds += 0.1
        if odometry is not None:
            moved = stamped(make, self.seconds, "odom", "base", odometry)
            self.tree.add_moving(moved.transforms, self.seconds)
        header = robot.header(make, self.seconds, sensor)
        if seen.ndim == 1:
            clouds = {"scan": encode_laser(make, header, seen, ANGLES[0], ANGLES[1] - ANGLES[0])}
        else:
            clouds = {"points": shown_cloud(make, header, seen)}
        return self.localization.solve(Frame(clouds, 0.0), self.options)

    def stand(self, floor, spot, odometry=(0, 0, 0)):
        """With a laser at the base."""
        return self.see(floor.ranges(*spot[:2], spot[2] + ANGLES), odometry and placed(*odometry))
