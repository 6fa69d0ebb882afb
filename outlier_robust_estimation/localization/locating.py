"""From scans to poses: in a map, or each since the scan before."""

import functools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..assess.within_noise import lies_within_noise
from ..core.pose import FloatArray, Pose
from ..formats.cloud import decode_points
from ..formats.points.point_file import read_cloud
from ..scans import Scan
from ..scans.attempt import ScanAttempt
from ..stream.frames import Frame, nanoseconds
from ..stream.options import Options
from ..stream.outcome import Link, Outcome
from ..stream.solving import Report, Task, cause_of, solve_task
from .frame_tree import FrameTree
from .odometry import Odometry
from .options import ScanOptions
from .outcome import ScanOutcome
from .rigid import IDENTITY, chained, inverse, reframed

POINTS = "points"
"""The input that scans come on."""
_POLL_SECONDS = 0.005


def read_map(options: ScanOptions) -> FloatArray | None:
    if not options.map_file:
        return None
    try:
        return read_cloud(Path(options.map_file).expanduser(), options.voxel_size).points
    except (ValueError, OSError) as error:
        raise ValueError(f"the map cannot be read: {error}") from None


def describe_map(
    points: FloatArray, options: ScanOptions, progress: Callable[[float], None]
) -> Scan:
    described = Scan(points, options.voxel_size, "map", progress, viewpoint=False)
    if described.fault:
        raise ValueError(f"{options.map_file} cannot serve as a map. {described.fault}")
    return described


def _described(points: FloatArray, options: ScanOptions) -> Scan:
    near, far = options.ranges
    describe = functools.partial(
        Scan, points, options.voxel_size, "scan", min_range=near, max_range=far
    )
    scan = describe(viewpoint=(0.0, 0.0, 0.0))
    # A cloud in a fixed frame, such as the odometry's, would show free space where there is none.
    return describe() if scan.sight and not scan.sight.possible else scan


class _Target(NamedTuple):
    scan: Scan
    frame_id: str
    stamp: int | None = None
    """None for a map."""


class Localization:
    """Without a map it keeps the last usable scan, so frames must come in order."""

    def __init__(self, tree: FrameTree, odometry: Odometry, patience: float = 0.0) -> None:
        """`patience` is the seconds after a scan's arrival in which its odometry may still come."""
        self._tree, self._odometry, self._patience = tree, odometry, patience
        self._target: _Target | None = None

    def use_map(self, described: Scan, frame_id: str) -> None:
        self._target = _Target(described, frame_id)

    def solve(
        self,
        frame: Frame,
        options: Options,
        announce: Callable[[Outcome], None] = lambda _: None,
        cancel: threading.Event | None = None,
        next_frame: threading.Event | None = None,
    ) -> ScanOutcome:
        """With the promises of `solve_frame`."""
        assert isinstance(options, ScanOptions)
        target, sensor = self._target, frame.header.frame_id
        target_frame = target.frame_id if target else sensor
        parent = target_frame if options.map_file else options.base_frame or target_frame
        since = target.stamp if target else None
        child = options.base_frame or sensor
        outcome = ScanOutcome(
            frame, options, parent=parent, child=child, reference=target_frame, since=since
        )
        try:
            base = self._base_in(sensor, options)
            scan = _described(decode_points(frame.clouds[POINTS]), options)
            if scan.fault:
                raise ValueError(scan.fault)
            if not options.map_file:
                self._target = _Target(scan, sensor, nanoseconds(frame.header))
        except Exception as error:
            outcome = replace(outcome, refusal=cause_of(error))
        if outcome.refusal or target is None:
            outcome = replace(outcome, is_first=not outcome.refusal)
            announce(outcome)
            return outcome

        def begin() -> Task:
            before = IDENTITY if options.map_file else inverse(self._base_in(target_frame, options))
            bound = options.noise_bound or None
            attempt = ScanAttempt(scan, target.scan, options.settings(), cancel, bound)
            return Task(attempt.problem, attempt, functools.partial(reframed, before, after=base))

        outcome = replace(outcome, lever=math.hypot(*base.translation), points=scan.in_own_frame())
        return solve_task(outcome, begin, announce, next_frame, cancel, self._completed)

    def _base_in(self, sensor: str, options: ScanOptions) -> Pose:
        return self._tree.static_pose(options.base_frame or sensor, sensor)

    def _completed(self, outcome: ScanOutcome, reported: Report) -> ScanOutcome:
        if outcome.solved and outcome.verification:
            (problem, result), matched = outcome.solved, outcome.certified_pose
            departs = not lies_within_noise(problem, matched, result.hypotheses[0])
            outcome = replace(outcome, matched=reported(matched), departs=departs)
        if not (outcome.options.publish_tf and outcome.accepted):
            return outcome
        try:
            return replace(outcome, correction=self._correction(outcome))
        except ValueError as error:
            return replace(outcome, tf_conflict=f"Nothing goes on /tf: {str(error).rstrip('.')}.")

    def _correction(self, outcome: Outcome) -> Link:
        """The transform that REP 105 asks of a localiser."""
        stamp, (world, base) = nanoseconds(outcome.frame.header), outcome.frame_ids
        deadline = outcome.frame.arrived + self._patience if self._patience else -math.inf
        while self._odometry.is_about_to_reach(stamp) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        _, (odom, body), travelled = self._odometry.at(stamp)
        if not (odom and body) or odom == body:
            raise ValueError(f"the odometry needs two frame names, not {(odom, body)}")
        body_in_base = self._tree.static_pose(body, base)
        if conflict := self._tree.claim(world, odom, time.monotonic()):
            raise ValueError(conflict)
        pose = chained(outcome.hypotheses[0].as_pose(), body_in_base, inverse(travelled))
        return Link(world, odom, pose)
