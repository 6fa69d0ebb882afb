"""Candidates for rotation search and registration: find a pose, set its matches aside, repeat."""

import numpy as np

from ..core.budget import Budget
from ..core.goal import GAIN, TRIMMED
from ..core.pose import Pose
from ..core.settings import Settings
from ..core.solvers import gain
from ..problems.point_pairs import PointPairs
from .climb import raise_consensus, raise_gain
from .refine import refine
from .seeds import strongest_pose
from .selection import EXPLAINED_WITHIN, novelty

_RESTARTS = 6
_MAX_CONTENDERS = 8
# A pose with this much of the best gain may yet win, and so may the next one.
_CONTENDING = 0.85
# Weaker poses than this, relative to what was looked for, are no rivals.
_NOTABLE = 0.25


def propose_for_pairs(problem: PointPairs, settings: Settings, budget: Budget) -> list[Pose]:
    packed = problem.packed
    listing = settings.rule.lists
    quorum = settings.quorum(len(problem))
    left = np.ones(packed.pairs.shape[1], dtype=bool)
    wanted = float(quorum) if listing else 0.0
    best_gain = 0.0
    poses: list[Pose] = []
    for _ in range(len(problem) // novelty(quorum) if listing else _MAX_CONTENDERS):
        motion = np.empty((3, 4))
        columns = left.nonzero()[0]
        # A winner means little unless its rival was looked for just as long.
        deadline = budget.share(0.8 if poses else 0.45).step_end()
        inliers = strongest_pose(
            packed.pairs, columns, problem.translates, wanted, deadline, motion
        )
        if poses and inliers < min(wanted, max(_NOTABLE * wanted, problem.minimal_size + 2)):
            break
        restarts = _RESTARTS if inliers >= wanted else 0
        raise_gain(packed.pairs, motion, problem.translates, restarts, budget.step_end())
        pose = packed.to_pose(motion)
        squared = problem.squared_residuals(pose)
        inliers = float(np.count_nonzero(squared <= 1.0))
        if inliers >= 0.7 * wanted and not (listing and inliers >= quorum):
            pose = _for_solver(problem, settings, pose, budget)
        poses.append(pose)

        left &= squared[problem.finite] > EXPLAINED_WITHIN**2
        if listing:
            promising = inliers >= 0.7 * quorum
        else:
            best_gain = max(best_gain, found := gain(squared))
            wanted = max(wanted, _CONTENDING * inliers)
            promising = found >= _CONTENDING * best_gain and inliers > 0
        if not promising or budget.spent() or np.count_nonzero(left) < problem.minimal_size:
            break
    return poses


def improve(problem: PointPairs, settings: Settings, pose: Pose, budget: Budget) -> Pose:
    """A local optimum of the solver's objective near `pose`."""
    if settings.rule.kind != GAIN:
        return _for_solver(problem, settings, pose, budget)
    packed = problem.packed
    motion = packed.to_motion(pose)
    raise_gain(packed.pairs, motion, problem.translates, 0, budget.step_end())
    return packed.to_pose(motion)


def _for_solver(problem: PointPairs, settings: Settings, pose: Pose, budget: Budget) -> Pose:
    """Carry a TLS optimum on to one of the solver's own objective."""
    if settings.rule.kind == GAIN:
        return pose
    if settings.rule.kind == TRIMMED:
        return refine(problem, settings, pose, budget)
    packed = problem.packed
    motion = packed.to_motion(pose)
    raise_consensus(packed.pairs, motion, problem.translates, budget.step_end())
    return packed.to_pose(motion)
