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
from ..kernels.rehearsal import rehearse
from ..planar import Plan
from ..planar.rehearsals import REHEARSAL as PLANAR
from ..problems.upright import Up
from ..scans import Scan
from ..stream.frames import Frame, nanoseconds
from .frames.robot import Robot
from .options import ScanOptions

POINTS, LASER = "points", "scan"
"""The inputs that scans come on."""
_ORIGIN = (0.0, 0.0, 0.0)
# A laser that is tilted further draws the floor or the ceiling within a few metres.
_MOST_TILT_DEGREES = 15.0


class View(NamedTuple):
    """Its frame is the sensor's; or for a planar scan, a level one on the floor beneath it."""

    cloud: Scan | Plan
    stamp: int
    sensor: Pose = IDENTITY
    """In the view's frame."""
    odometry: Pose | None = None
    """Of the view's frame, if it is known."""
    up: Up | None = None
    """In the view's frame and in its target's, if both are known."""
    frame_id: str = ""
    """The sensor's. Two sensors may share a topic."""


def view_of(frame: Frame, options: ScanOptions, voxel_size: float, robot: Robot) -> View:
    """Raises ValueError for a scan that cannot be used."""
    laser, stamp = LASER in frame.clouds, nanoseconds(frame.header)
    points = decode_laser(frame.clouds[LASER]) if laser else decode_points(frame.clouds[POINTS])
    options.check_voxel_size(voxel_size)
    view = None
    if laser or is_flat(points):
        rehearse([PLANAR])
        level = _level(frame, options, robot)
        with np.errstate(invalid="ignore"):
            turned = points @ level.rotation.T
        plan = Plan(turned, voxel_size, "scan", viewpoint=_ORIGIN, ranges=options.ranges)
        view = View(plan, stamp, level) if laser or not plan.is_filled else None
    view = view or View(_described(points, voxel_size, options), stamp)
    if view.cloud.fault:
        raise ValueError(view.cloud.fault)
    return view._replace(frame_id=frame.header.frame_id)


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


def _described(points: FloatArray, voxel_size: float, options: ScanOptions) -> Scan:
    near, far = options.ranges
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
