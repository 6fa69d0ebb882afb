"""Whether other poses differ from one by no more than the noise.

They do if they move its inliers by at most one noise bound, in the root mean square. The bound on
that motion is strict for matched points, and holds to first order for the other models.
"""

import math

import numpy as np

from ..core.result import Enclosure, Hypothesis
from ..problems.base import Linearisation, Problem


def encloses_within_noise(problem: Problem, pose: Hypothesis, enclosure: Enclosure) -> bool:
    local, turn = _linearised(problem, pose), math.radians(enclosure.degrees)
    # The enclosure limits the motion of each frame's origin, and the turn adds its lever arm.
    shift = min(
        enclosure.metres + turn * math.dist(local.pivot, pose.translation),
        enclosure.inverse_metres + turn * math.hypot(*local.pivot),
    )
    return _is_slight(local, pose, shift, turn)


def lies_within_noise(problem: Problem, pose: Hypothesis, other: Hypothesis) -> bool:
    local, between = _linearised(problem, pose), other.rotation @ pose.rotation.T
    turn = math.acos(np.clip((np.trace(between) - 1) / 2, -1, 1))
    moved = between @ (local.pivot - pose.translation) + other.translation
    return _is_slight(local, pose, math.dist(moved, local.pivot), turn)


def _linearised(problem: Problem, pose: Hypothesis) -> Linearisation:
    return problem.linearise(pose.as_pose(), pose.inliers)


def _is_slight(local: Linearisation, pose: Hypothesis, shift: float, turn: float) -> bool:
    """For a shift of the pivot and a turn about it, each in its worst direction."""
    information = local.information
    if not np.isfinite(information).all():
        return False
    motion = turn * math.sqrt(np.linalg.norm(information[-3:, -3:], 2))
    if len(information) > 3:
        motion += shift * math.sqrt(np.linalg.norm(information[:3, :3], 2))
    return motion <= math.sqrt(np.count_nonzero(pose.inliers))
