"""A robot in the generated yard: its scans, frames and odometry, for rclpy or for a bag."""

import functools
import math

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.formats.points.point_file import write_points
from outlier_robust_estimation.localization.reports.messages import shown_cloud
from outlier_robust_estimation.scenes.yard import ROAD_RADIUS, Yard


def matrix(translation, turn=(0, 0, 0)):
    """4×4, so that the tests share no algebra with the code."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_rotvec(turn).as_matrix(), translation
    return pose


def matrix_of(x, y, z, *quaternion):
    return matrix((x, y, z), Rotation.from_quat(quaternion).as_rotvec())


def matrix_in(message):
    """Of a Pose or a Transform."""
    p, q = (getattr(message, name) for name in _parts(hasattr(message, "position")))
    return matrix_of(p.x, p.y, p.z, q.x, q.y, q.z, q.w)


def assert_near(found, truth, metres=0.1):
    np.testing.assert_allclose(found[:3, 3], truth[:3, 3], atol=metres)
    np.testing.assert_allclose(found[:3, :3], truth[:3, :3], atol=metres / 10)


FOOT_BASE, BASE_LIDAR = matrix((0, 0, 0.2), (0, 0, -0.4)), matrix((0.6, -0.2, 1.1), (0.1, 0.2, 1.0))
MAP_ODOM = matrix((3.0, -2.0, 0.0), (0, 0, 0.7))


def write_map(path):
    write_points(path, Yard().map_points())
    return path


@functools.cache
def view(angle, seed=0):
    """The points and the lidar's pose, at this angle along the road."""
    place = ROAD_RADIUS * math.cos(angle), ROAD_RADIUS * math.sin(angle)
    points, pose = Yard(seed).scan(*place, angle + 1.5)
    return points, matrix(pose.translation, Rotation.from_matrix(pose.rotation).as_rotvec())


def base_at(angle):
    return view(angle)[1] @ np.linalg.inv(BASE_LIDAR)


def header(make, seconds, frame_id):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    stamp = make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    return make("std_msgs/Header", stamp=stamp, frame_id=frame_id)


def scan(make, seconds, angle, seed=0, frame_id="lidar"):
    return shown_cloud(make, header(make, seconds, frame_id), view(angle, seed)[0])


def links(make, *triples):
    """A TFMessage of parents, children and poses."""
    transforms = [
        make(
            "geometry_msgs/TransformStamped",
            header=header(make, 0, parent),
            child_frame_id=child,
            transform=_message(make, pose, as_pose=False),
        )
        for parent, child, pose in triples
    ]
    return make("tf2_msgs/TFMessage", transforms=transforms)


def mounting(make):
    return links(make, ("foot", "base", FOOT_BASE), ("base", "lidar", BASE_LIDAR))


def odometry(make, seconds, pose):
    still = make("geometry_msgs/Vector3", x=0.0, y=0.0, z=0.0)
    twist, unknown = make("geometry_msgs/Twist", linear=still, angular=still), np.zeros(36)
    return make(
        "nav_msgs/Odometry",
        header=header(make, seconds, "odom"),
        child_frame_id="foot",
        pose=make(
            "geometry_msgs/PoseWithCovariance", pose=_message(make, pose), covariance=unknown
        ),
        twist=make("geometry_msgs/TwistWithCovariance", twist=twist, covariance=unknown),
    )


def odometry_around(make, seconds, angle, map_odom=MAP_ODOM):
    """Two messages, of which neither has the pose at `seconds`."""
    foot = np.linalg.inv(map_odom) @ base_at(angle) @ np.linalg.inv(FOOT_BASE)
    return [
        odometry(make, seconds + step, foot @ matrix((5 * step, 0, 0), (0, 0, step)))
        for step in (-0.1, 0.3)
    ]


def _parts(as_pose):
    return ("position", "orientation") if as_pose else ("translation", "rotation")


def _message(make, pose, as_pose=True):
    whole, part = ("Pose", "Point") if as_pose else ("Transform", "Vector3")
    quaternion = Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()
    values = (
        make(f"geometry_msgs/{part}", **dict(zip("xyz", pose[:3, 3].tolist(), strict=True))),
        make("geometry_msgs/Quaternion", **dict(zip("xyzw", quaternion, strict=True))),
    )
    return make(f"geometry_msgs/{whole}", **dict(zip(_parts(as_pose), values, strict=True)))
