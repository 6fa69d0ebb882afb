"""Poses as the links between coordinate frames."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...clouds.holding import lever
from ...core.pose import FloatArray, Pose, chained
from ...core.result import Hypothesis
from ...core.transforms import mat2quat
from ...kernels.vectors import rotation_matrix

Numbers = tuple[float, ...]
"""x, y, z, and then a quaternion as w, x, y, z."""
# tf2 allows as much in a quaternion's squared length.
_UNIT_TOLERANCE = 1e-2
# In metres: what lies farther off counts as infinite, since its square may overflow.
_FARTHEST = 1e12


def numbers_of(position: Any, orientation: Any, name: str) -> Numbers:
    """From the two parts of a Pose or Transform message, which an error calls `name`."""
    x, y, z, q = position.x, position.y, position.z, orientation
    length = q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z
    if not (abs(x) + abs(y) + abs(z) < _FARTHEST and abs(length - 1) < _UNIT_TOLERANCE):
        raise ValueError(f"{name} needs a finite position and a quaternion of unit length")
    return x, y, z, q.w, q.x, q.y, q.z


def pose_of(numbers: Numbers) -> Pose:
    x, y, z, qw, qx, qy, qz = numbers
    return Pose(np.array(rotation_matrix((qw, qx, qy, qz))), np.array([x, y, z], dtype=float))


def pose_from(position: Any, orientation: Any, name: str) -> Pose:
    return pose_of(numbers_of(position, orientation, name))


def difference(pose: Pose, start: Pose) -> FloatArray:
    """The shift, and the turn about the fixed axes, that lead from `start` to `pose`."""
    rotation = pose.rotation.dot(start.rotation.T)
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    # A multiple of the quaternion. Near a half turn it vanishes, and only the slow way is exact.
    w, *axis = 1 + xx + yy + zz, zy - yz, xz - zx, yx - xy
    if w < 0.1:
        w, *axis = mat2quat(rotation).tolist()
    sine = math.hypot(*axis)
    factor = 2 * math.atan2(sine, w) / sine if sine else 0.0
    shift = (pose.translation - start.translation).tolist()
    return np.array([*shift, *(factor * each for each in axis)])


def nudged(start: Pose, step: FloatArray) -> Pose:
    """By a step as `difference` gives it."""
    x, y, z = step[3:].tolist()
    angle = math.hypot(x, y, z)
    half = math.sin(angle / 2) / angle if angle else 0.5
    turn: FloatArray = np.array(
        rotation_matrix((math.cos(angle / 2), half * x, half * y, half * z))
    )
    return Pose(turn.dot(start.rotation), start.translation + step[:3])


def between(first: Pose, last: Pose, share: float) -> Pose:
    return nudged(first, share * difference(last, first))


def numbers_between(first: Numbers, last: Numbers, share: float) -> Numbers:
    """The same for two messages, several times as fast."""
    cosine = sum(a * b for a, b in zip(first[3:], last[3:], strict=True))
    angle = math.acos(min(abs(cosine) / math.hypot(*first[3:]) / math.hypot(*last[3:]), 1.0))
    # The quaternion needs no unit length, so the two sines are not divided by a third.
    before, after = (math.sin(each * angle) if angle else each for each in (1 - share, share))
    before /= math.hypot(*first[3:])
    after /= math.copysign(math.hypot(*last[3:]), cosine)
    position = (a + share * (b - a) for a, b in zip(first[:3], last[:3], strict=True))
    return *position, *(before * a + after * b for a, b in zip(first[3:], last[3:], strict=True))


def squared_up(pose: Pose) -> Pose:
    """With the rounding error of a long chain taken out of its rotation."""
    rotation = pose.rotation
    return Pose(1.5 * rotation - 0.5 * rotation @ rotation.T @ rotation, pose.translation)


def reframed(before: Pose, hypothesis: Hypothesis, after: Pose) -> Hypothesis:
    """The chain of the three, with the covariance that it has if the outer two are exact."""
    pose = chained(before, hypothesis.as_pose(), after)
    swing = lever(hypothesis.rotation @ after.translation)
    jacobian = np.vstack([before.rotation @ swing[:3], before.rotation @ swing[3:]])
    covariance = jacobian @ hypothesis.covariance @ jacobian.T
    return replace(
        hypothesis,
        rotation=pose.rotation,
        translation=pose.translation,
        covariance=(covariance + covariance.T) / 2,
    )
