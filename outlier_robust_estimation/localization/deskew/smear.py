"""What the covariance allows for a motion within the scan that is not known to be undone."""

from dataclasses import replace

import numpy as np

from ...core.pose import FloatArray, Pose
from ...core.result import Hypothesis
from .pace import Pace

# The seconds of a scan that has no times, unless scans come faster.
_LONGEST_SWEEP = 0.2
# A bent scan also settles aside and askew, by about this share of its smear.
_ASIDE = 0.25


def smear_of(pose: Pose, pace: Pace, seconds: float | None) -> FloatArray:
    """The motion in so many seconds, in the map's frame. A scan with no times has None."""
    if seconds is None:
        seconds = min(pace.period, _LONGEST_SWEEP) / 2
    return (seconds * pace.twist).reshape(2, 3).dot(pose.rotation.T).ravel()


def smeared(hypothesis: Hypothesis, smear: FloatArray) -> Hypothesis:
    """`smear` is one standard deviation, as a shift and a rotation vector in the map's frame."""
    added = np.outer(smear, smear)
    x, y, z, roll, pitch, yaw = (_ASIDE * smear).tolist()
    shift, turn = x * x + y * y + z * z, roll * roll + pitch * pitch + yaw * yaw
    is_planar = not (z or roll or pitch)
    aside = [shift, shift, 0, 0, 0, turn] if is_planar else [shift, shift, shift, turn, turn, turn]
    return replace(hypothesis, covariance=hypothesis.covariance + added + np.diag(aside))
