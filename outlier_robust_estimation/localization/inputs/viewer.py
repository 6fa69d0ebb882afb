"""From a scan's message to its view: decoded, undone of its motion, and placed on the robot."""

import math
from typing import NamedTuple

from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ...core.result import Hypothesis
from ...kernels.rehearsal import rehearse
from ...planar import Plan
from ...planar.plan import flattened
from ...scans import Scan
from ...stream.frames import Frame
from ..deskew.deskewer import Deskewed, Deskewer
from ..deskew.path import OdometryPath
from ..deskew.rehearsals import REHEARSAL as DESKEW
from ..deskew.smear import smeared
from ..frames.robot import Robot
from ..options import ScanOptions
from ..views import Sweep, View, sweep_of, view_of

# For memory: a driver may give each scan a frame of its own.
_MOST_SENSORS = 16


class Sighting(NamedTuple):
    """One scan, at each stage of its way in."""

    frame: Frame
    sweep: Sweep
    odometry: Pose | None
    """Of the sensor, at the stamp."""
    path: OdometryPath | None
    notes: tuple[str, ...]
    deskewer: Deskewer | None
    """There is none without a map."""
    deskewed: Deskewed
    view: View

    def note(self, pose: Pose | None, is_accepted: bool) -> FloatArray | None:
        """The view's likeliest pose. Returns its smear, which `with_smear` takes."""
        if not self.deskewer:
            return None
        return self.deskewer.note(self.deskewed, self.path, pose, is_accepted)


class Viewer:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._deskewers: dict[str, Deskewer] = {}

    def sighting(
        self, frame: Frame, options: ScanOptions, voxel_size: float, in_map: Scan | Plan | None
    ) -> Sighting:
        """Raises ValueError for a scan that cannot be used."""
        sweep = sweep_of(frame, options, voxel_size, self._robot)
        suits = in_map is not None and isinstance(in_map, Plan) == bool(sweep.level)
        deskewer = self._deskewer(sweep.frame_id, in_map) if in_map and suits else None
        is_undone = bool(deskewer and sweep.times and options.deskew == "auto")
        odom, odometry, notes = self._odometry(frame, options, is_undone)
        path = self._path(sweep, odom, odometry, options) if deskewer and odometry else None
        deskewed = Deskewed(sweep, sweep.times.seconds / 2 if sweep.times else None)
        if deskewer and sweep.times and is_undone:
            rehearse([DESKEW])
            deskewed = deskewer.deskewed(sweep, sweep.times, path)
        view = self._view(frame, deskewed, odometry, options, voxel_size)
        return Sighting(frame, sweep, odometry, path, notes, deskewer, deskewed, view)

    def on_second_thought(
        self, first: Sighting, pose: Pose | None, is_lost: bool, options: ScanOptions
    ) -> Sighting | None:
        """A scan that no earlier pose led to can only be put on trial once it has been sought."""
        deskewer = first.deskewer
        deskewed = deskewer and deskewer.on_second_thought(first.deskewed, pose, is_lost)
        if not deskewed:
            return None
        size = first.view.cloud.voxel_size
        try:
            view = self._view(first.frame, deskewed, first.odometry, options, size)
        except ValueError:
            return None
        return first._replace(deskewed=deskewed, view=view._replace(up=first.view.up))

    def _deskewer(self, sensor: str, target: Scan | Plan) -> Deskewer:
        if sensor not in self._deskewers:
            self._deskewers = dict(list(self._deskewers.items())[1 - _MOST_SENSORS :])
            self._deskewers[sensor] = Deskewer(target)
        self._deskewers[sensor].use_map(target)
        return self._deskewers[sensor]

    def _odometry(
        self, frame: Frame, options: ScanOptions, is_undone: bool
    ) -> tuple[str, Pose | None, tuple[str, ...]]:
        """A track can do without, so a robot that has none gets no warning for it."""
        sensor, is_joined = frame.header.frame_id, options.accumulate > 1
        if not (options.tracking or is_joined or is_undone):
            return "", None, ()
        try:
            return *self._robot.odometry(sensor, frame, options), ()
        except ValueError as error:
            is_missed = is_joined or (
                options.tracking and self._robot.has_odometry(sensor, options)
            )
            said = f"The scan is placed without odometry: {str(error).rstrip('.')}."
            return "", None, (said,) if is_missed and not options.publish_tf else ()

    def _path(self, sweep: Sweep, odom: str, at_stamp: Pose, options: ScanOptions) -> OdometryPath:
        def of_sweep(sensor: Pose) -> Pose:
            return flattened(chained(sensor, inverse(sweep.level))) if sweep.level else sensor

        def look_up(seconds: float) -> Pose:
            stamp = sweep.stamp + round(1e9 * seconds)
            return of_sweep(self._robot.odometry_at(sweep.frame_id, stamp, options))

        def newest() -> float:
            stamp = self._robot.newest_stamp(sweep.frame_id, odom)
            return math.inf if stamp is None else (stamp - sweep.stamp) / 1e9

        return OdometryPath(look_up, newest, lambda: of_sweep(at_stamp))

    def _view(
        self, frame: Frame, scan: Deskewed, odometry: Pose | None, options: ScanOptions, size: float
    ) -> View:
        view = view_of(scan.sweep, size)._replace(is_retimed=scan.is_retimed)
        if odometry:
            view = view._replace(odometry=chained(odometry, inverse(view.sensor)))
        if options.tracking:
            view = view._replace(mount=self._mount(frame, scan.sweep, options))
        return view

    def _mount(self, frame: Frame, sweep: Sweep, options: ScanOptions) -> Pose:
        body = self._robot.body(sweep.frame_id, options)
        try:
            sensor = self._robot.pose(sweep.frame_id, body, frame)
        except ValueError:
            return IDENTITY
        return chained(sensor, inverse(sweep.level)) if sweep.level else sensor


def with_smear(hypothesis: Hypothesis, smear: FloatArray | None) -> Hypothesis:
    return hypothesis if smear is None else smeared(hypothesis, smear)
