"""A scan as the localiser works on it: thinned, level if it is planar, and placed by odometry."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clouds.arguments import is_flat
from ..core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ..formats.cloud import decode_points
from ..formats.laser import decode_laser
from ..formats.point_times import PointTimes, cloud_times, laser_times
from ..kernels.rehearsal import rehearse
from ..planar import Plan
from ..planar.rehearsals import REHEARSAL as PLANAR
from ..problems.upright import Up
from ..scans import Scan
from ..stream.frames import Frame, nanoseconds
from .frames.jumps import Mending
from .frames.robot import Robot
from .options import ScanOptions

POINTS, LASER = "points", "scan"
"""The inputs that scans come on."""
_ORIGIN, _SOUND = (0.0, 0.0, 0.0), Mending()
# A laser that is tilted further draws the floor or the ceiling within a few metres.
_MOST_TILT_DEGREES = 15.0


class View(NamedTuple):
    """Its frame is the sensor's; or for a planar scan, a level one on the floor beneath it.

    If the motion within the scan has been undone, that is the frame in the middle of the sweep.
    """

    cloud: Scan | Plan
    stamp: int
    sensor: Pose = IDENTITY
    """At the stamp, in the view's frame."""
    odometry: Pose | None = None
    """Of the view's frame, if it is known."""
    up: Up | None = None
    """In the view's frame and in its target's, if both are known."""
    frame_id: str = ""
    """The sensor's. Two sensors may share a topic."""
    mount: Pose = IDENTITY
    """Of the view's frame, on the robot's body."""
    mending: Mending = _SOUND
    """What has been taken out of `odometry`."""
    found: Pose | None = None
    """Where it lies in the map, if undoing its motion has shown that."""
    is_retimed: bool = False
    """Whether its times are read in a new way, so its odometry does not go on from the last."""


class Sweep(NamedTuple):
    """A scan's points before they are thinned. Its frame is as a view's."""

    points: FloatArray
    stamp: int
    frame_id: str
    ranges: tuple[float, float]
    """Of the points that count."""
    times: PointTimes | None
    level: Pose | None = None
    """For a planar scan, the sensor's pose in the sweep's frame."""
    at_stamp: Pose = IDENTITY
    """Once its motion is undone: where its frame was at the stamp, in that of its points."""


def decoded(frame: Frame) -> tuple[FloatArray, PointTimes | None]:
    """Raises ValueError for a message that cannot be read."""
    if LASER in frame.clouds:
        return decode_laser(frame.clouds[LASER]), laser_times(frame.clouds[LASER])
    points = decode_points(frame.clouds[POINTS])
    return points, cloud_times(frame.clouds[POINTS], points)


def sweep_of(frame: Frame, options: ScanOptions, voxel_size: float, robot: Robot) -> Sweep:
    """Raises ValueError for a scan that cannot be used."""
    (points, times), is_laser = decoded(frame), LASER in frame.clouds
    options.check_voxel_size(voxel_size)
    sweep = Sweep(points, nanoseconds(frame.header), frame.header.frame_id, options.ranges, times)
    if not (is_laser or is_flat(points)):
        return sweep
    rehearse([PLANAR])
    level = _level(frame, options, robot)
    with np.errstate(invalid="ignore"):
        planar = sweep._replace(points=points @ level.rotation.T * (1, 1, 0), level=level)
    return planar if is_laser or not _plan(planar, voxel_size).is_filled else sweep


def view_of(sweep: Sweep, voxel_size: float) -> View:
    """Raises ValueError for a scan that cannot be used."""
    cloud = _plan(sweep, voxel_size) if sweep.level else _described(sweep, voxel_size)
    if cloud.fault:
        raise ValueError(cloud.fault)
    sensor = chained(sweep.at_stamp, sweep.level) if sweep.level else sweep.at_stamp
    return View(cloud, sweep.stamp, sensor, frame_id=sweep.frame_id)


def _level(frame: Frame, options: ScanOptions, robot: Robot) -> Pose:
    """The laser's pose above its foot on the base's plane, which turns an upside-down one over."""
    sensor = frame.header.frame_id
    body = robot.body(sensor, options)
    rotation, (_, _, height) = robot.pose(sensor, body, frame)[:2]
    if (tilt := math.degrees(math.acos(min(abs(rotation[2, 2]), 1.0)))) > _MOST_TILT_DEGREES:
        raise ValueError(
            f"the laser's plane is tilted by {tilt:.0f} degrees in {body}, and a planar scan must "
            "be level: upright or upside down"
        )
    return Pose(rotation, np.array([0.0, 0.0, height]))


def _plan(sweep: Sweep, voxel_size: float) -> Plan:
    return Plan(sweep.points, voxel_size, "scan", viewpoint=_ORIGIN, ranges=sweep.ranges)


def _described(sweep: Sweep, voxel_size: float) -> Scan:
    points, (near, far) = sweep.points, sweep.ranges
    describe = functools.partial(Scan, points, voxel_size, "scan", min_range=near, max_range=far)
    scan = describe(viewpoint=_ORIGIN)
    # A cloud in a fixed frame, such as the odometry's, would show free space where there is none.
    return describe() if scan.sight and not scan.sight.possible else scan


def joined(view: View, earlier: Sequence[View]) -> Scan | Plan:
    """With those of the earlier scans that the odometry places."""
    newest, parts = view.cloud, []
    for each in earlier:
        if view.odometry and each.odometry and type(each.cloud) is type(newest):
            rotation, translation, _ = chained(inverse(view.odometry), each.odometry)
            parts.append(each.cloud.in_own_frame() @ rotation.T + translation)
    if not parts:
        return newest
    points = np.vstack([newest.in_own_frame(), *parts])
    if isinstance(newest, Scan):
        seen = False if newest.sight is None else newest.viewpoint
        return Scan(points, newest.voxel_size, "joined scan", viewpoint=seen)
    plan = Plan(points, newest.voxel_size, "joined scan", viewpoint=_ORIGIN)
    plan.beams = newest.beams
    return plan
