"""Sensors that move while they scan, and their messages through the localiser."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.formats.cloud import encode
from outlier_robust_estimation.formats.laser import encode_laser
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree
from outlier_robust_estimation.localization.frames.odometry import Odometry
from outlier_robust_estimation.localization.inputs.maps import describe_map
from outlier_robust_estimation.localization.locating import Localization
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.scenes.floor import Floor
from outlier_robust_estimation.stream.frames import Frame

from .lidar import Lidar
from .replaying import header_at, link_at
from .worlds import World

Path = Callable[[np.ndarray], np.ndarray]
"""From an array of seconds to the base's 4×4 poses."""


def poses(x=0.0, y=0.0, z=0.0, yaw=0.0, pitch=0.0, roll=0.0) -> np.ndarray:
    columns = np.column_stack(np.broadcast_arrays(*np.atleast_1d(x, y, z, yaw, pitch, roll)))
    result = np.tile(np.eye(4), (len(columns), 1, 1))
    result[:, :3, :3] = Rotation.from_euler("ZYX", columns[:, 3:]).as_matrix()
    result[:, :3, 3] = columns[:, :3]
    return result


class LaserDriver(NamedTuple):
    """How it really orders and stamps its rays. Its message always says first to last."""

    is_reversed: bool = False
    has_seam: bool = False
    stamped_at: float = 0.0
    """In sweeps from the sweep's start."""
    is_instant: bool = False
    """As a simulator's."""


LASER_DRIVERS = {
    "as the message defines it (Hokuyo)": LaserDriver(),
    "reversed (Slamtec's rplidar)": LaserDriver(True),
    "reversed, from the middle (flip_x_axis)": LaserDriver(True, True),
    "from the middle (YDLidar)": LaserDriver(False, True),
    "stamped at the end (LDLidar STL-27L)": LaserDriver(stamped_at=1.0),
    "reversed, stamped at the end (LDLidar, LDS)": LaserDriver(True, stamped_at=1.0),
    "reversed, stamped later still (TurtleBot 4)": LaserDriver(True, stamped_at=1.22),
    "all rays at once (a simulator)": LaserDriver(is_instant=True),
}


def laser_scans(floor: Floor, path: Path, stamps: np.ndarray, driver: LaserDriver) -> list[Frame]:
    period, rays = stamps[1] - stamps[0], 360
    bearings, shares = np.linspace(-np.pi, np.pi, rays, endpoint=False), np.arange(rays) / rays
    shares = (shares + 0.5 * driver.has_seam) % 1
    shares = (1 - shares if driver.is_reversed else shares) - driver.stamped_at
    frames = []
    for stamp in stamps:
        at = path(stamp + period * shares * (not driver.is_instant))
        headings = np.arctan2(at[:, 1, 0], at[:, 0, 0])
        ranges = floor.ranges(at[:, 0, 3], at[:, 1, 3], headings + bearings)
        scan = encode_laser(make, header_at(stamp, "base_link"), ranges, -np.pi, math.tau / rays)
        scan.time_increment, scan.scan_time = period / rays, period
        frames.append(Frame({"scan": scan}, stamp))
    return frames


def clouds(
    world: World,
    path: Path,
    stamps: np.ndarray,
    lidar: Lidar,
    is_bent: bool = True,
    has_times: bool = True,
    frame_id: str = "base_link",
) -> list[Frame]:
    """Each sweep takes 0.1 s from its stamp."""
    frames = []
    for stamp in stamps:
        points, seconds = lidar.sweep(world.things, lambda t, at=stamp: path(at + t * is_bent))
        columns = dict(zip("xyz", points.T, strict=True)) | ({"time": seconds} if has_times else {})
        cloud = encode(make, header_at(stamp, frame_id), columns, single=True)
        frames.append(Frame({"points": cloud}, stamp))
    return frames


class Run(NamedTuple):
    """A row for each scan. Where there is no pose, its errors are NaN."""

    metres: np.ndarray
    degrees: np.ndarray
    deviations: np.ndarray
    """The largest error of an axis, over the standard deviation that was stated for it."""
    milliseconds: np.ndarray
    outcomes: list

    @property
    def posed(self) -> np.ndarray:
        return np.isfinite(self.metres)

    @property
    def news(self) -> list[str]:
        return [outcome.news for outcome in self.outcomes if outcome.news]

    @property
    def warnings(self) -> str:
        return " ".join(dict.fromkeys(x for outcome in self.outcomes for x in outcome.warnings))


def localised(
    place: World | Floor,
    frames: list[Frame],
    truth: Path,
    odometry: Path | None = None,
    mounts: dict[str, np.ndarray] | None = None,
    **chosen,
) -> Run:
    """As `replay` does it. The odometry comes at 50 Hz."""
    if isinstance(place, Floor):
        given, usual = Occupancy(*place.grid()), {"map_file": "map.yaml"}
    else:
        given, usual = place.map_points, {"map_file": "map.pcd", "voxel_size": place.voxel_size}
    options = ScanOptions(**usual | {"tracking": True, "base_frame": "base_link"} | chosen)
    stamps, tree = np.array([frame.arrived for frame in frames]), FrameTree()
    tree.add_static(link_at(0, "base_link", name, _pose(x)) for name, x in (mounts or {}).items())
    if odometry:
        times = np.arange(stamps[0] - 0.5, stamps[-1] + 0.5, 0.02)
        moving = zip(times, odometry(times), strict=True)
        tree.add_moving([link_at(t, "odom", "base_link", _pose(x)) for t, x in moving], math.inf)
    localization = Localization(tree, Odometry())
    localization.use_map(describe_map(given, options), "map")
    rows, outcomes = [], []
    for frame, true in zip(frames, truth(stamps), strict=True):
        started = time.process_time()
        outcomes.append(outcome := localization.solve(frame, options))
        spent = 1e3 * (time.process_time() - started)
        if "the solver failed" in outcome.refusal:
            raise RuntimeError(outcome.refusal)
        rows.append((*_errors(outcome.hypotheses[0] if outcome.accepted else None, true), spent))
    return Run(*np.array(rows).T, outcomes)


def _errors(pose, true: np.ndarray) -> tuple[float, float, float]:
    if pose is None:
        return math.nan, math.nan, math.nan
    shift = pose.translation - true[:3, 3]
    turn = Rotation.from_matrix(pose.rotation @ true[:3, :3].T).as_rotvec()
    deviations = np.abs(np.r_[shift, turn]) / np.sqrt(pose.covariance.diagonal())
    return math.hypot(*shift), math.degrees(math.hypot(*turn)), deviations.max()


def _pose(matrix: np.ndarray) -> Pose:
    return Pose(matrix[:3, :3], matrix[:3, 3])
