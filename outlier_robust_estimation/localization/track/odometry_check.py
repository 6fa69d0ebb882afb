"""How good the odometry is, by the stretches on which the scans have held the pose."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ..frames.rigid import difference
from . import thresholds
from .belief import extent, is_near


class Accuracy(NamedTuple):
    """Of the odometry's way, or of its turns about the vertical."""

    errors: FloatArray
    """As shares of the motion that it claims, along each of the body's axes. A turn has one."""
    is_usable: bool = True
    is_proven: bool = False
    """Whether it has been seen to follow the robot."""
    fault: str = ""
    """What it does wrong, in a few words."""

    @property
    def error(self) -> float:
        return math.hypot(*self.errors.tolist())


class _Anchor(NamedTuple):
    shown: Pose
    claimed: Pose
    is_held: bool


class OdometryCheck:
    def __init__(self) -> None:
        self.way, self.turn = Accuracy(np.zeros(3)), Accuracy(np.zeros(1))
        self._anchor: _Anchor | None = None
        self._ways: deque[FloatArray] = deque(maxlen=thresholds.STRETCHES)
        self._turns: deque[FloatArray] = deque(maxlen=thresholds.STRETCHES)
        self._new_way, self._new_turn = np.zeros((2, 3)), np.zeros((2, 1))
        """What is still too short to be kept."""

    @property
    def complaint(self) -> str:
        way, turn = self.way, self.turn
        said = [f"The odometry's way {way.fault}."] if way.fault else []
        said += [f"The odometry's heading {turn.fault}."] if turn.fault else []
        if not way.is_usable:
            kept = ", but its turns are" if turn.is_usable else ""
            said += [f"Its way is not used{kept}, so there is no pose along a bare corridor."]
        return " ".join(said)

    def interrupt(self) -> None:
        """The next pose does not follow from the last one."""
        self._anchor = None

    def add(self, shown: Pose, claimed: Pose, is_held: bool) -> None:
        """The body in the map and in the odometry's frame, at a scan that goes on from the last."""
        anchor, here = self._anchor, _Anchor(shown, claimed, is_held)
        if not anchor or anchor.is_held != is_held:
            self._anchor = here
            return
        is_short = is_near(shown, anchor.shown, *thresholds.STRETCH)
        if is_held and is_short and is_near(claimed, anchor.claimed, *thresholds.STRETCH):
            return
        steps = chained(inverse(anchor.shown), shown), chained(inverse(anchor.claimed), claimed)
        (way, turn), (claimed_way, claimed_turn) = map(extent, steps)
        metres, radians = thresholds.STRETCH
        if not is_held and claimed_way < thresholds.STILL and self.way.is_usable:
            # Even a bare corridor shows a robot sway, and one that sways does not stand.
            sideways, about = thresholds.SWAY
            if way > sideways or (claimed_turn < thresholds.STILL and turn > about):
                self.way = self.way._replace(is_usable=False, fault=_STANDS_STILL)
        if max(way, claimed_way) < metres and max(turn, claimed_turn) < radians:
            return
        self._anchor = here
        if is_held:
            self._learn(np.array([difference(each, IDENTITY) for each in steps]), claimed)

    def _learn(self, steps: FloatArray, claimed: Pose) -> None:
        """`steps` has the scans' and then the odometry's."""
        metres, radians = thresholds.STRETCH
        (way_noise, turn_noise), (recent_way, recent_turn) = (
            thresholds.POSE_NOISE,
            thresholds.RECENT,
        )
        self._new_way += steps[:, :3]
        self._new_turn += steps[:, 3:] @ claimed.rotation[2, :, None]
        if np.abs(self._new_way).max() >= metres / 2:
            self._ways.appendleft(_forwards(self._new_way))
            self._new_way[:] = 0.0
            self.way = _accuracy(
                np.array(self._ways), way_noise, recent_way, thresholds.NAMED_IN_THE_WAY
            )
        if np.abs(self._new_turn).max() >= radians / 2:
            self._turns.appendleft(_forwards(self._new_turn))
            self._new_turn[:] = 0.0
            self.turn = _accuracy(
                np.array(self._turns), turn_noise, recent_turn, thresholds.NAMED_IN_THE_TURNS
            )


_STANDS_STILL = "stands still, though the scans show a motion"


def _forwards(steps: FloatArray) -> FloatArray:
    """So that errors add up, and do not cancel, when the robot goes to and fro."""
    shown, claimed = np.abs(steps).max(axis=1)
    leading = steps[0] if shown > claimed / 4 else steps[1]
    return steps * math.copysign(1.0, leading[np.abs(leading).argmax()])


def _accuracy(stretches: FloatArray, noise: float, recent: float, named: float) -> Accuracy:
    """By the worst run of stretches that ends now, so that a new fault shows at once.

    The newest stretch comes first. The poses' errors cancel along a run, but for those at its two
    ends, which come to `noise`.
    """
    shown, claimed = stretches.cumsum(axis=0).transpose(1, 0, 2)
    lengths = np.linalg.norm(stretches, axis=2).max(axis=1).cumsum()
    misses = np.abs(claimed - shown)
    claims = np.linalg.norm(stretches[:, 1], axis=1).cumsum().clip(min=lengths / 2)
    errors = ((misses - noise) / claims[:, None]).max(axis=0).clip(0.0, 1.0)
    if lengths[-1] >= recent:
        errors = np.maximum(errors, (misses[-1] / claims[-1]).clip(max=1.0))
    shares = (np.linalg.norm(misses, axis=1) - noise) / lengths
    last = min(int(np.searchsorted(lengths, recent)), len(lengths) - 1)
    if shares[last] > thresholds.USELESS:
        return Accuracy(errors, is_usable=False, fault=_fault(shown[last], claimed[last]))
    is_proven = lengths[-1] >= recent
    is_faulty = is_proven and shares[-1] > named and shares[last] > 0
    return Accuracy(errors, True, is_proven, _fault(shown[-1], claimed[-1]) if is_faulty else "")


def _fault(shown: FloatArray, claimed: FloatArray) -> str:
    length, claimed_length = math.hypot(*shown), math.hypot(*claimed)
    if claimed_length < length / 4:
        return _STANDS_STILL
    if length < claimed_length / 4:
        return "changes, though the scans show next to no motion, as when wheels spin"
    scale = float(claimed @ shown) / length**2
    aside = math.hypot(*(claimed - scale * shown)) / length
    if aside > abs(abs(scale) - 1) and aside > thresholds.NAMED_IN_THE_WAY:
        return "leads in another direction than the scans show; check the sensor's mount on tf"
    if scale < 0:
        return "has the wrong sign: it runs against the motion that the scans show"
    return f"has the wrong scale: it is {scale:.2g} times what the scans show"
