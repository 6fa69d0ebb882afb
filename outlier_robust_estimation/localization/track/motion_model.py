"""How far the sensor has moved since the newest key scan: by odometry, or else at its last pace."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ..frames.jumps import Mending
from ..frames.rigid import between, squared_up
from ..views import View
from . import thresholds
from .belief import Belief, extent, independent, is_near
from .odometry_check import OdometryCheck
from .sensor_model import Match


class _Shown(NamedTuple):
    """Where the scans have put a view, from the key scan."""

    view: View
    pose: Pose


class MotionModel:
    _view: View
    """The newest."""

    def __init__(self) -> None:
        self.check = OdometryCheck()
        self.jumped: tuple[int, Pose] | None = None
        """The stamp and the step of the odometry's last jump."""
        self.has_stopped_dead = False
        """Whether the odometry has, since the scans last held the pose."""
        self._mending: Mending | None = None
        self._last: View | None = None
        self._since_key = IDENTITY
        self._claimed: Pose | None = None
        """The same by the odometry, if that has jumped to this scan."""
        self._odometry_frame: Pose | None = None
        """In the key scan's frame. It is kept through a gap in the odometry, and so bridges it."""
        self._shown: list[_Shown] = []
        """Of the last scans, as far back as each has shown its motion."""
        self._guessed_seconds = 0.0
        """For which neither the odometry nor the scans have shown the motion."""
        self._unheld = 0.0
        """The way since the scans last held every motion."""
        self._lost_metres = 0.0
        """By which the odometry is known to have erred, from the last held pose to the key scan."""

    @property
    def is_aided(self) -> bool:
        """Whether the odometry can still be relied on for a motion that the scans leave free."""
        if self.has_stopped_dead or not (self._view.odometry and self.check.way.is_usable):
            return False
        is_faulty = self.check.way.fault
        most = thresholds.MOST_ERROR_IF_FAULTY if is_faulty else thresholds.MOST_ODOMETRY_ERROR
        return self._lost_metres + self._lost_since_key() <= most

    @property
    def has_bridged(self) -> bool:
        """Whether the odometry has jumped to the newest scan."""
        return self._claimed is not None

    def advance(self, view: View) -> Belief:
        last, self._last, self._view = self._last or view, view, view
        self._shown = self._shown[-2:] if self._shown and self._shown[-1].view is last else []
        seconds, self._claimed = (view.stamp - last.stamp) / 1e9, None
        if view.is_retimed:
            self.check.interrupt()
        if view.odometry:
            self._note_faults(view.odometry, view.mending)
        is_usable = self.check.way.is_usable and self.check.turn.is_usable
        if view.odometry and self._odometry_frame and is_usable:
            self._since_key = chained(self._odometry_frame, view.odometry)
            self._guessed_seconds = 0.0
            return Belief(self._since_key, self._covariance())
        guess = self._usable_part(_body_step(last, view), self._paced(seconds))
        self._since_key = chained(self._since_key, inverse(last.mount), guess, view.mount)
        self._guessed_seconds += abs(seconds)
        self._anchor()
        return Belief(self._since_key, self._covariance())

    def second_guess(self) -> Belief | None:
        """For a scan that does not fit the first. The odometry may be wrong, or its jump true."""
        if self._claimed:
            return Belief(self._claimed, self._covariance())
        if not (self._view.odometry and self._shown):
            return None
        view, (last, pose) = self._view, self._shown[-1]
        seconds = (view.stamp - last.stamp) / 1e9
        paced = chained(pose, inverse(last.mount), self._paced(seconds), view.mount)
        is_sound = self.check.way.is_proven and is_near(paced, self._since_key, *thresholds.SLIPPED)
        if is_sound or not 0 < seconds <= thresholds.LONGEST_SCAN_PERIOD:
            return None
        straying = thresholds.STRAYING * seconds
        return Belief(paced, self._covariance() + independent(straying, straying))

    def overrule(self, since_key: Pose) -> Belief:
        """The second guess was right."""
        if self._claimed:
            self.jumped = None
        self._since_key = squared_up(since_key)
        self._anchor()
        return Belief(self._since_key, self._covariance())

    def learn(self, since_key: Pose) -> None:
        """What the scans have shown of the motion. It stands in for odometry that is missing."""
        self._shown = [*(x for x in self._shown if x.view is not self._view)][-1:]
        self._shown.append(_Shown(self._view, since_key))
        if self._guessed_seconds:
            self._since_key, self._guessed_seconds = squared_up(since_key), 0.0
            self._anchor()

    def check_against(self, match: Match) -> None:
        """The track at a scan that goes on from the last one."""
        view, in_map, is_held = match.view, match.pose, not match.free
        if is_held:
            self.forgive()
        if view.odometry:
            to_body = inverse(view.mount)
            self.check.add(chained(in_map, to_body), chained(view.odometry, to_body), is_held)

    def relearn(self, steps: Sequence[Match]) -> None:
        """From scans that followed each other, of which the last has become the key scan."""
        self.check.interrupt()
        for match in steps:
            self.check_against(match)
        back = inverse(steps[-1].pose)
        self._shown = [_Shown(match.view, chained(back, match.pose)) for match in steps]

    def forgive(self) -> None:
        """The pose is known afresh, so the odometry's errors up to here do not count."""
        self._lost_metres, self.has_stopped_dead = 0.0, False

    def start_at_key(self, is_held: bool) -> None:
        """The newest scan has become a key scan. `is_held` says whether it held every motion."""
        self._unheld = 0.0 if is_held else self._unheld + extent(self._since_key)[0]
        self._lost_metres += 0.0 if is_held else self._lost_since_key()
        if self._odometry_frame:
            self._odometry_frame = squared_up(
                chained(inverse(self._since_key), self._odometry_frame)
            )
        if self._shown and self._shown[-1].view is self._view:
            back = inverse(self._shown[-1].pose)
            self._shown = [_Shown(view, chained(back, pose)) for view, pose in self._shown]
        else:
            self._shown = [_Shown(self._view, IDENTITY)]
        self._since_key, self._guessed_seconds = IDENTITY, 0.0
        self._anchor()

    def _note_faults(self, odometry: Pose, mending: Mending) -> None:
        before, self._mending = self._mending or mending, mending
        if mending.dead_stops > before.dead_stops:
            self.has_stopped_dead = True
        if mending.correction is before.correction or not self._odometry_frame:
            return
        with_jump = chained(before.correction, inverse(mending.correction), odometry)
        jump = chained(inverse(odometry), with_jump)
        if is_near(jump, IDENTITY, *thresholds.SLIPPED):
            return  # It has jumped back.
        self.jumped, self._claimed = (
            (self._view.stamp, jump),
            chained(self._odometry_frame, with_jump),
        )
        self._lost_metres += thresholds.BRIDGE_ERROR
        self.check.interrupt()

    def _paced(self, seconds: float) -> Pose:
        """The body's step, if it keeps the pace that the last two scans have shown."""
        shown = [each for each in self._shown if each.view is not self._view]
        if len(shown) < 2:
            return IDENTITY
        first, last = (chained(pose, inverse(view.mount)) for view, pose in shown)
        paced_seconds = (shown[1].view.stamp - shown[0].view.stamp) / 1e9
        if not 0 < seconds <= thresholds.PACE_KEPT * paced_seconds:
            return IDENTITY
        return between(IDENTITY, chained(inverse(first), last), seconds / paced_seconds)

    def _usable_part(self, step: Pose | None, paced: Pose) -> Pose:
        if not step:
            return paced
        if not self.check.way.is_usable:
            self._lost_metres = math.inf
        return Pose(
            step.rotation if self.check.turn.is_usable else paced.rotation,
            step.translation if self.check.way.is_usable else paced.translation,
        )

    def _lost_since_key(self) -> float:
        """Along the way. A mount that is turned makes an error across it, which walls undo."""
        way = self._view.mount.rotation.dot(self._since_key.translation)
        return math.hypot(*(self.check.way.errors * way).tolist())

    def _anchor(self) -> None:
        if self._view.odometry:
            self._odometry_frame = chained(self._since_key, inverse(self._view.odometry))

    def _covariance(self) -> FloatArray:
        way, turn = extent(self._since_key)
        straying = thresholds.STRAYING * self._guessed_seconds
        turn_drift = max(thresholds.TURN_DRIFT, self.check.turn.error)
        metres = thresholds.JITTER_METRES + thresholds.DRIFT * way
        radians = thresholds.JITTER_RADIANS + turn_drift * turn + thresholds.VEER * way
        covariance = independent(metres + straying, radians + straying)
        drift = max(thresholds.DRIFT, self.check.way.error)
        if drift > thresholds.DRIFT and self.check.way.is_usable:
            axes, errors = self._view.mount.rotation, self.check.way.errors
            excess = (drift**2 - thresholds.DRIFT**2) * way**2 * errors**2 / errors.dot(errors)
            covariance[:3, :3] += (axes.T * excess) @ axes
        if way and self._unheld:
            # An error of scale does not average out, so along a corridor the deviations add up.
            ahead = self._since_key.translation
            drift = max(thresholds.DRIFT, self._lost_since_key() / way)
            covariance[:3, :3] += 2 * drift**2 * self._unheld / way * np.outer(ahead, ahead)
        return covariance


def _body_step(last: View, view: View) -> Pose | None:
    if not (last.odometry and view.odometry):
        return None
    return chained(last.mount, inverse(last.odometry), view.odometry, inverse(view.mount))
