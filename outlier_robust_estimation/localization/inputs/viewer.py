"""From a scan's message to its view: decoded, undone of its motion, and placed on the robot."""

import functools
import math
from typing import NamedTuple

from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ...core.result import Hypothesis, Result
from ...kernels.rehearsal import rehearse
from ...planar import Plan
from ...planar.plan import flattened
from ...scans import Scan
from ...stream.frames import Frame, nanoseconds
from ..deskew.deskewer import Deskewed, Deskewer
from ..deskew.pace import Origin
from ..deskew.path import OdometryPath
from ..deskew.rehearsals import REHEARSAL as DESKEW
from ..deskew.smear import smeared
from ..frames.jumps import JumpRemover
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

    def note(self, result: Result) -> FloatArray | None:
        """What has become of it. Returns its smear, which `with_smear` takes."""
        if not self.deskewer:
            return None
        return self.deskewer.note(self.deskewed, self.view, self.path, result)


class Viewer:
    def __init__(self, robot: Robot) -> None:
        self._robot, self._jumps = robot, JumpRemover()
        self._deskewers: dict[str, Deskewer] = {}

    def sighting(
        self, frame: Frame, options: ScanOptions, voxel_size: float, in_map: Scan | Plan | None
    ) -> Sighting:
        """Raises ValueError for a scan that cannot be used."""
        sweep = sweep_of(frame, options, voxel_size, self._robot)
        suits = in_map is not None and isinstance(in_map, Plan) == bool(sweep.level)
        is_undone = bool(suits and sweep.times and options.deskew == "auto")
        deskewer = None
        if in_map and suits:
            # A scan that stands alone gives the same whichever process gets it.
            is_alone = not (is_undone or options.tracking)
            deskewer = Deskewer(in_map) if is_alone else self._deskewer(sweep.frame_id, in_map)
        odom, odometry, notes = self._odometry(frame, options, suits)
        path = self._path(sweep, odom, odometry, options) if deskewer and odometry else None
        deskewed = Deskewed(sweep, sweep.times.seconds / 2 if sweep.times else None)
        if deskewer and sweep.times and is_undone:
            rehearse([DESKEW])
            deskewed = deskewer.deskewed(sweep, sweep.times, path)
        view = self._view(frame, deskewed, odometry, options, voxel_size)
        return Sighting(frame, sweep, odometry, path, notes, deskewer, deskewed, view)

    def on_second_thought(
        self, first: Sighting, found: Origin | None, is_lost: bool, options: ScanOptions
    ) -> Sighting | None:
        """A scan that no earlier pose led to can only be put on trial once it has been sought."""
        deskewer = first.deskewer
        deskewed = deskewer and deskewer.on_second_thought(first.deskewed, found, is_lost)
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
        self, frame: Frame, options: ScanOptions, is_in_map: bool
    ) -> tuple[str, Pose | None, tuple[str, ...]]:
        """A track can do without, so a robot that has none gets no warning for it."""
        sensor, is_joined = frame.header.frame_id, options.accumulate > 1
        if not (options.tracking or is_joined or is_in_map):
            return "", None, ()
        try:
            odom, pose = self._robot.odometry(sensor, frame, options)
            stamp = nanoseconds(frame.header)
            if link := self._robot.odometry_link(sensor, odom, stamp):
                self._jumps.read(link, stamp)
            look_up = functools.partial(self._robot.odometry_at, sensor, options=options)
            return (
                odom,
                self._jumps.mended(lambda at: pose if at == stamp else look_up(at), stamp),
                (),
            )
        except ValueError as error:
            is_missed = is_joined or (
                options.tracking and self._robot.has_odometry(sensor, options)
            )
            said = f"The scan is placed without odometry: {str(error).rstrip('.')}."
            return "", None, (said,) if is_missed and not options.publish_tf else ()

    def _path(self, sweep: Sweep, odom: str, at_stamp: Pose, options: ScanOptions) -> OdometryPath:
        as_it_is = functools.partial(self._robot.odometry_at, sweep.frame_id, options=options)

        def of_sweep(sensor: Pose) -> Pose:
            return flattened(chained(sensor, inverse(sweep.level))) if sweep.level else sensor

        def look_up(seconds: float) -> Pose:
            stamp = sweep.stamp + round(1e9 * seconds)
            return of_sweep(self._jumps.mended(as_it_is, stamp))

        def newest() -> float:
            stamp = self._robot.newest_stamp(sweep.frame_id, odom)
            return math.inf if stamp is None else (stamp - sweep.stamp) / 1e9

        return OdometryPath(look_up, newest, lambda: of_sweep(at_stamp))

    def _view(
        self, frame: Frame, scan: Deskewed, odometry: Pose | None, options: ScanOptions, size: float
    ) -> View:
        view = view_of(scan.sweep, size)._replace(found=scan.found, is_retimed=scan.is_retimed)
        if odometry:
            placed, mending = (
                chained(odometry, inverse(view.sensor)),
                self._jumps.mending(view.stamp),
            )
            view = view._replace(odometry=placed, mending=mending)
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
