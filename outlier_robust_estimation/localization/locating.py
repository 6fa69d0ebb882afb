"""From scans to poses: in a map, or each since the scan before."""

import functools
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

from ..assess.within_noise import lies_within_noise
from ..core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ..core.result import Hypothesis
from ..planar import Plan
from ..planar.plan import flattened
from ..problems.upright import Up
from ..scans import Scan
from ..scans.kinds import mismatch
from ..stream.frames import Frame, nanoseconds
from ..stream.options import Options
from ..stream.outcome import Link, Outcome
from ..stream.solving import Report, Task, cause_of, solve_task
from .finding import Finished, attempted
from .frames.frame_tree import FrameTree
from .frames.odometry import Odometry
from .frames.rigid import reframed
from .frames.robot import Robot
from .inputs.maps import Target
from .inputs.viewer import Sighting, Viewer, with_smear
from .located import Located
from .options import ScanOptions
from .reports.outcome import ScanOutcome
from .track import Track
from .views import LASER, View

# Odometry drifts, so a scan is joined with none that is older. In nanoseconds.
_JOINED_WITHIN = 10 * 10**9
_NO_MAP = "there is no map yet: start map_server, or give localizer_node a map_file"


class Localization:
    """It keeps what it needs of the scans before, so frames must come in order."""

    def __init__(
        self,
        tree: FrameTree,
        odometry: Odometry,
        patience: float = 0.0,
        thread: Executor | None = None,
    ) -> None:
        """`patience` is as for `Robot`. With a `thread`, a track's global search runs on that."""
        self.robot, self.track = Robot(tree, odometry, patience), Track(thread)
        self._viewer = Viewer(self.robot)
        self.map: Target | None = None
        """Any thread may replace it."""
        self._used: Target | None = None
        self._before: tuple[Target, Pose] | None = None
        """The last usable scan, and the pose of the reported frame in its view."""
        self._initial_pose: tuple[float, ...] = ()
        self._earlier: deque[View] = deque()

    def use_map(self, described: Scan | Plan, frame_id: str) -> None:
        self.map = Target(described, frame_id)

    def is_in_map(self, frame: Frame, options: ScanOptions) -> bool:
        """If not, its pose is the motion since the scan before."""
        return options.needs_map or (LASER in frame.clouds and self.map is not None)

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
        started = time.monotonic()
        in_map = self.is_in_map(frame, options)
        target, before = (self.map, IDENTITY) if in_map else self._before or (None, IDENTITY)
        outcome = self._blank(frame, options, target, in_map)
        try:
            if in_map and target is None:
                raise ValueError(_NO_MAP)
            sighting = self._sighting(outcome, options, target, in_map)
        except Exception as error:
            outcome = replace(outcome, refusal=cause_of(error))
        if outcome.refusal or target is None:
            outcome = replace(outcome, is_first=not outcome.refusal)
            if options.tracking:
                stamp = nanoseconds(frame.header)
                state = self.track.state_without_scan(stamp, options.coast_limit)
                outcome = replace(outcome, tracked=state)
            announce(outcome)
            return outcome
        outcome = replace(outcome, view=sighting.view, notes=sighting.notes)
        findings: list[Located] = []

        def begin() -> Task:
            found = self._found(sighting, target.cloud, options, cancel, started)
            smear = found.sighting.note(found.estimate)
            after = self._in_view(outcome.child, found.sighting.view, frame)
            findings.append(found._replace(lever=math.hypot(*after.translation)))

            def reframe(hypothesis: Hypothesis) -> Hypothesis:
                return reframed(inverse(before), with_smear(hypothesis, smear), after)

            return Task(found.problem, found.attempt, reframe)

        def complete(outcome: ScanOutcome, reported: Report) -> ScanOutcome:
            return self._completed(findings[0].added_to(outcome), options, reported)

        return solve_task(outcome, begin, announce, next_frame, cancel, complete)

    def _sighting(
        self, outcome: ScanOutcome, options: ScanOptions, target: Target | None, in_map: bool
    ) -> Sighting:
        """Raises ValueError for an unusable scan."""
        frame, cloud = outcome.frame, target.cloud if target else None
        size = cloud.voxel_size if cloud else options.voxel_size
        sighting = self._viewer.sighting(frame, options, size, cloud if in_map else None)
        view = sighting.view
        base = self._in_view(outcome.child, view, frame)
        up, unlevel = self._up(view, frame, options)
        if not in_map:
            self._before = Target(view.cloud, frame.header.frame_id, view.stamp, up), base
        if target and (fault := mismatch(view.cloud, target.cloud)):
            raise ValueError(fault)
        if target and up is not None and target.up is not None:
            view = view._replace(up=Up(up, target.up))
        return sighting._replace(view=view, notes=sighting.notes + unlevel)

    def _found(
        self,
        sighting: Sighting,
        target: Scan | Plan,
        options: ScanOptions,
        cancel: threading.Event | None,
        started: float,
    ) -> Located:
        earlier = self._earlier_than(sighting.view, options)

        def find(sighting: Sighting) -> Located:
            if options.tracking:
                return self._tracked(sighting, earlier, target, options, started)
            problem, attempt = attempted(sighting.view, earlier, target, options, cancel)
            return Located(sighting, problem, attempt, attempt.estimate())

        found = find(sighting)
        if better := self._viewer.on_second_thought(
            sighting, found.likeliest, found.is_lost, options
        ):
            found = find(better).after(found)
        self._earlier = deque([*earlier, found.sighting.view], maxlen=options.accumulate - 1)
        return found

    def _tracked(
        self,
        sighting: Sighting,
        earlier: list[View],
        target: Scan | Plan,
        options: ScanOptions,
        started: float,
    ) -> Located:
        if options.initial_pose != self._initial_pose:
            self._initial_pose = options.initial_pose
            self.track.suggest(options.first_pose)
        view = sighting.view
        body = functools.partial(self._body_in_view, view, sighting.frame, options)
        moved = functools.partial(self._moved_since, sighting.frame, options)
        tracked = self.track.step(view, earlier, target, options, body, moved)
        problem, result = tracked.solved
        result = replace(result, solve_time=time.monotonic() - started)
        return Located(sighting, problem, Finished(result), result, tracked)

    def base_pose(self, outcome: ScanOutcome) -> Hypothesis:
        """An accepted pose as that of the robot's base, whichever frame was reported."""
        options, frame = outcome.options, outcome.frame
        assert isinstance(options, ScanOptions)
        body = self.robot.sure_body(frame.header.frame_id, options)
        lever = self.robot.tree.pose(body, outcome.child, nanoseconds(frame.header))
        return reframed(IDENTITY, outcome.hypotheses[0], lever)

    def _blank(
        self, frame: Frame, options: ScanOptions, target: Target | None, in_map: bool
    ) -> ScanOutcome:
        sensor = frame.header.frame_id
        reference = target.frame_id if target else options.map_frame if in_map else sensor
        is_new = in_map and self._used is not None and target is not self._used
        self._used = target if in_map else self._used
        is_reset = self.track.forget_if_asked()
        return ScanOutcome(
            frame,
            options,
            parent=reference if in_map else options.base_frame or reference,
            child=options.base_frame or sensor,
            reference=reference,
            since=target.stamp if target else None,
            is_motion=not in_map,
            lacks_map=in_map and target is None,
            starts_over=is_new or is_reset,
        )

    def _in_view(self, name: str, view: View, frame: Frame) -> Pose:
        return chained(view.sensor, self.robot.pose(name, frame.header.frame_id, frame))

    def _body_in_view(self, view: View, frame: Frame, options: ScanOptions) -> Pose:
        return self._in_view(self.robot.sure_body(frame.header.frame_id, options), view, frame)

    def _moved_since(self, frame: Frame, options: ScanOptions, stamp: int) -> Pose:
        """The base at this scan, as seen from itself at that stamp, if the odometry knows both."""
        try:
            body = self.robot.sure_body(frame.header.frame_id, options)
            then = self.robot.odometry_at(body, stamp, options)
            now = self.robot.odometry_at(body, nanoseconds(frame.header), options)
        except ValueError:
            return IDENTITY
        return chained(inverse(then), now)

    def _up(
        self, view: View, frame: Frame, options: ScanOptions
    ) -> tuple[FloatArray | None, tuple[str, ...]]:
        """A scan in space can do without, at a cost in speed, so it only gets a warning."""
        if not (options.up_frame and isinstance(view.cloud, Scan)):
            return None, ()
        try:
            return view.sensor.rotation @ self.robot.up(frame, options), ()
        except ValueError as error:
            return None, (f"The scan is sought without up_frame: {str(error).rstrip('.')}.",)

    def _earlier_than(self, view: View, options: ScanOptions) -> list[View]:
        """The scans to join with this one."""
        earlier = [each for each in self._earlier if 0 < view.stamp - each.stamp < _JOINED_WITHIN]
        return earlier[max(len(earlier) - options.accumulate + 1, 0) :]

    def _completed(
        self, outcome: ScanOutcome, options: ScanOptions, reported: Report
    ) -> ScanOutcome:
        if outcome.solved and outcome.verification:
            (problem, result), matched = outcome.solved, outcome.certified_pose
            departs = not lies_within_noise(problem, matched, result.hypotheses[0])
            outcome = replace(outcome, matched=reported(matched), departs=departs)
        if not (options.publish_tf and outcome.accepted):
            return outcome
        try:
            link = self._correction(outcome, options)
        except ValueError as error:
            return replace(outcome, tf_conflict=f"Nothing goes on /tf: {str(error).rstrip('.')}.")
        rival = (
            f"Another node publishes {link.parent} to {link.child} too, so the robot will jump "
            "between the two: stop AMCL or the SLAM node, or turn publish_tf off."
        )
        contested = self.robot.tree.has_rival(link.parent, link.child, time.monotonic())
        return replace(outcome, correction=link, tf_conflict=rival if contested else "")

    def _correction(self, outcome: ScanOutcome, options: ScanOptions) -> Link:
        """The transform that REP 105 asks of a localiser."""
        world, base = outcome.frame_ids
        odom, travelled = self.robot.odometry(base, outcome.frame, options)
        if conflict := self.robot.tree.claim(world, odom, time.monotonic()):
            raise ValueError(conflict)
        pose = outcome.hypotheses[0].as_pose()
        if outcome.view and isinstance(outcome.view.cloud, Plan):
            # A grid has no height, so the odometry's floor stays where it is.
            body = self.robot.pose(self.robot.body(base, options), base, outcome.frame)
            pose, travelled = (flattened(chained(each, body)) for each in (pose, travelled))
        return Link(world, odom, chained(pose, inverse(travelled)))
