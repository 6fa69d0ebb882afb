"""A drive through the localiser, scan by scan, as `robust-pose replay --tracking` takes it."""

import math
import time
from typing import NamedTuple

import numpy as np

from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.formats.laser import encode_laser
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree
from outlier_robust_estimation.localization.frames.odometry import Odometry
from outlier_robust_estimation.localization.inputs.maps import describe_map
from outlier_robust_estimation.localization.locating import Localization
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.planar.plan import heading_of, planar_pose
from outlier_robust_estimation.stream.frames import Frame
from outlier_robust_estimation.stream.messages import stamped_transform
from outlier_robust_estimation.stream.outcome import Link

from .real_drives import Drive

WRONG_METRES, WRONG_DEGREES = 1.0, 20.0
_ELLIPSE_95 = -2 * math.log(0.05)


class Replayed(NamedTuple):
    """A row for each scan. Where there is no pose, its numbers are NaN."""

    errors: np.ndarray
    """x, y and yaw, less the reference's."""
    covariances: np.ndarray
    """Of x and y."""
    states: np.ndarray
    milliseconds: np.ndarray
    """Of CPU time, from the message to the pose."""

    @property
    def posed(self) -> np.ndarray:
        return np.isfinite(self.errors[:, 0])

    @property
    def metres(self) -> np.ndarray:
        return np.hypot(*self.errors[self.posed, :2].T)

    @property
    def wrong(self) -> int:
        degrees = np.degrees(np.abs(self.errors[self.posed, 2]))
        return int(np.sum((self.metres > WRONG_METRES) | (degrees > WRONG_DEGREES)))

    @property
    def within_ellipse(self) -> np.ndarray:
        off = self.errors[self.posed, :2, None]
        squared = off.transpose(0, 2, 1) @ np.linalg.solve(self.covariances[self.posed], off)
        return squared.ravel() <= _ELLIPSE_95


def replayed(
    drive: Drive, initial_pose: tuple[float, ...] = (), until_pose: bool = False
) -> Replayed:
    options = ScanOptions(
        tracking=True, base_frame="base_link", map_file="map.yaml", initial_pose=initial_pose
    )
    tree, count = FrameTree(), len(drive.stamps)
    tree.add_static([link_at(0.0, "base_link", "laser", planar_pose(*drive.mount))])
    moving = zip(drive.stamps, drive.odometry, strict=True)
    links = [link_at(at, "odom", "base_link", planar_pose(*pose)) for at, pose in moving]
    tree.add_moving(links, math.inf)
    localization = Localization(tree, Odometry())
    localization.use_map(describe_map(drive.grid, options), "map")
    poses, covariances = np.full((count, 3), np.nan), np.full((count, 2, 2), np.nan)
    states, spent = np.full(count, "", "U9"), np.full(count, np.nan)
    first, step = drive.bearings[0], drive.bearings[1] - drive.bearings[0]
    for k, (seconds, ranges) in enumerate(zip(drive.stamps, drive.ranges, strict=True)):
        scan = encode_laser(make, header_at(seconds, "laser"), ranges, first, step)
        scan.range_min, scan.range_max = 0.0, math.inf
        started = time.process_time()
        outcome = localization.solve(Frame({"scan": scan}, seconds), options)
        spent[k], states[k] = 1e3 * (time.process_time() - started), str(outcome.state)
        if "the solver failed" in outcome.refusal:
            raise RuntimeError(f"{drive.name}, scan {k}: {outcome.refusal}")
        if outcome.accepted:
            pose = outcome.hypotheses[0]
            poses[k] = *pose.translation[:2], heading_of(pose.as_pose())
            covariances[k] = pose.covariance[:2, :2]
            if until_pose:
                break
    return Replayed(drive.errors(poses), covariances, states, spent)


def header_at(seconds: float, frame_id: str):
    sec, nanosec = divmod(round(1e9 * (1000 + seconds)), 10**9)
    stamp = make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    return make("std_msgs/Header", stamp=stamp, frame_id=frame_id)


def link_at(seconds: float, parent: str, child: str, pose: Pose):
    return stamped_transform(make, header_at(seconds, parent), Link(parent, child, pose))
