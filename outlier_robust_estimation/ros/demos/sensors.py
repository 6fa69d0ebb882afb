"""The two robots of the drive: one with a lidar in the yard, one with a laser in the offices."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.pose import Pose, chained
from ...formats.cloud import Make
from ...formats.grids import write_grid
from ...formats.laser import encode_laser
from ...formats.points.point_file import write_points
from ...localization.reports.messages import shown_cloud
from ...localization.views import LASER, POINTS
from ...planar import Occupancy
from ...planar.plan import heading_of, planar_pose
from ...scenes.drive import BLIND, OUTSIDE, Moment, Spot, round_the_yard, through_the_offices
from ...scenes.floor import BEAMS, Floor
from ...scenes.yard import Yard


class Sensor(NamedTuple):
    topic: str
    kind: str
    mount: Pose
    """On the robot's base."""
    route: Callable[[float], Spot]
    scan: Callable[[Make, Any, Moment], Any]
    """The message with this header."""
    map_name: str
    write_map: Callable[[Path], None]


def _spot(mount: Pose, moment: Moment) -> Spot:
    pose = chained(planar_pose(*moment.truth), mount)
    return float(pose.translation[0]), float(pose.translation[1]), heading_of(pose)


def lidar() -> Sensor:
    """It faces backwards, as an Ouster's frame does."""
    yards = Yard(), Yard(seed=1)
    mount = Pose(planar_pose(0, 0, math.pi).rotation, np.array([0.2, 0.0, 1.8]))

    def scan(make: Make, header: Any, moment: Moment) -> Any:
        points = yards[moment.act == OUTSIDE].scan(*_spot(mount, moment))[0]
        return shown_cloud(make, header, points * np.nan if moment.act == BLIND else points)

    def write_map(path: Path) -> None:
        write_points(path, Yard().map_points())

    return Sensor(
        POINTS, "sensor_msgs/PointCloud2", mount, round_the_yard, scan, "map.pcd", write_map
    )


def laser() -> Sensor:
    """It hangs upside down, off the centre."""
    floors, step = (Floor(), Floor(seed=1)), math.tau / BEAMS
    mount = Pose(np.diag([1.0, -1.0, -1.0]), np.array([0.15, 0.05, 0.3]))

    def scan(make: Make, header: Any, moment: Moment) -> Any:
        x, y, heading = _spot(mount, moment)
        ranges = floors[moment.act == OUTSIDE].ranges(
            x, y, heading + math.pi - step * np.arange(BEAMS)
        )
        ranges = np.full(BEAMS, -np.inf) if moment.act == BLIND else ranges
        return encode_laser(make, header, ranges, -math.pi, step)

    def write_map(path: Path) -> None:
        write_grid(path, Occupancy(*Floor().grid()))

    return Sensor(
        LASER, "sensor_msgs/LaserScan", mount, through_the_offices, scan, "map.yaml", write_map
    )


SENSORS = {"lidar": lidar, "laser": laser}
