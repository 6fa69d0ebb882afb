"""Candidates for rotation search and registration: find a pose, set its matches aside, repeat."""

import math

import numpy as np

from ..core.budget import Budget
from ..core.goal import GAIN, TRIMMED
from ..core.pose import Mask, Pose
from ..core.settings import Settings
from ..core.solvers import gain
from ..problems.point_pairs import PointPairs
from .climb import raise_consensus, raise_gain
from .refine import refine, scored
from .seeds import strongest_pose
from .selection import EXPLAINED_WITHIN, Proposal, Scored, novelty, rival_share

_RESTARTS = 6
_MAX_CONTENDERS = 8
# A pose with this much of the best gain may yet win, and so may the next one.
_CONTENDING = 0.85
# Weaker poses than this, relative to a contender, are not reported.
_NOTABLE = 0.25
_LEAST_RIVAL = 0.3
# Tried for a rival even past the deadline, as a pose means nothing without one.
# Each costs a pass over the matches, so large sets get fewer.
_LEAST_SEEDS, _MATCHES_FOR_ALL_SEEDS = 64, 1000


def propose_for_pairs(problem: PointPairs, settings: Settings, budget: Budget) -> Proposal:
    packed, listing = problem.packed, settings.rule.lists
    quorum = settings.quorum(len(problem))
    left = np.ones(packed.pairs.shape[1], dtype=bool)
    contending = sought = float(quorum) if listing else 0.0
    least_seeds = min(_LEAST_SEEDS, 1 + _LEAST_SEEDS * _MATCHES_FOR_ALL_SEEDS // len(problem))
    best_gain = unseen = 0.0
    candidates: list[Scored] = []
    decoys: list[Scored] = []
    for _ in range(1 + len(problem) // novelty(quorum) if listing else _MAX_CONTENDERS):
        motion, first, late = np.empty((3, 4)), not candidates, budget.spent()
        deadline = budget.share(0.45 if first else 0.9).step_end()
        columns, seeds = left.nonzero()[0], 1 if first else least_seeds
        inliers, hidden = strongest_pose(
            packed.pairs, columns, problem.freedom, sought, deadline, motion, seeds
        )
        unseen = min(unseen, hidden)
        if not first:
            # On the matches that are left, or it would only slide back to the winner.
            raise_gain(packed.pairs.compress(left, axis=1), motion, problem.freedom, 0, math.inf)
            decoys.append(scored(problem, packed.to_pose(motion)))
            if (inliers := float(np.count_nonzero(decoys[-1].inliers))) < 0.7 * contending:
                if inliers >= max(_NOTABLE * contending, problem.minimal_size + 2):
                    candidates.append(decoys[-1])
                break
        restarts = _RESTARTS if inliers >= contending else 0
        raise_gain(packed.pairs, motion, problem.freedom, restarts, budget.step_end())
        summit = scored(problem, packed.to_pose(motion))
        inliers, found = float(np.count_nonzero(summit.inliers)), gain(summit.squared)
        decoys.append(summit)
        improvable = inliers >= 0.7 * contending and not (listing and inliers >= quorum)
        if improvable and settings.rule.kind != GAIN:
            candidates.append(scored(problem, _for_solver(problem, settings, summit.pose, budget)))
        else:
            candidates.append(summit)

        left &= summit.squared[problem.finite] > EXPLAINED_WITHIN**2
        if listing:
            promising, leads = inliers >= 0.7 * quorum, first
        else:
            promising, leads = found >= _CONTENDING * best_gain and inliers > 0, found > best_gain
            best_gain, contending = max(best_gain, found), max(contending, _CONTENDING * inliers)
        if listing or leads:
            sought = inliers * rival_share(found, settings, _LEAST_RIVAL)
            sought = min(sought, float(quorum)) if listing else sought
        if np.count_nonzero(left) < problem.minimal_size:
            return Proposal(candidates, decoys)
        if not promising:
            break
        if listing or leads:
            unseen = math.inf  # Until the next search has seen what is left.
        if late and not leads:
            break
    return Proposal(candidates, decoys, min(unseen, float(np.count_nonzero(left))), sought)


def strongest_among(problem: PointPairs, left: Mask, sought: float) -> Scored:
    """The best pose of these matches alone, whatever the deadline."""
    packed, motion, left = problem.packed, np.empty((3, 4)), left[problem.finite]
    strongest_pose(packed.pairs, left.nonzero()[0], problem.freedom, sought, math.inf, motion, 1)
    raise_gain(packed.pairs.compress(left, axis=1), motion, problem.freedom, 0, math.inf)
    return scored(problem, packed.to_pose(motion))


def strongest_from(problem: PointPairs, known: Scored, budget: Budget) -> Scored:
    """The summit nearest to a known pose, or another that has clearly more inliers."""
    packed, found = problem.packed, np.empty((3, 4))
    columns, wanted = np.arange(packed.pairs.shape[1]), float(np.count_nonzero(known.inliers))
    strongest_pose(
        packed.pairs, columns, problem.freedom, wanted, budget.step_end(), found, _LEAST_SEEDS
    )
    summits = []
    for motion in (packed.to_motion(known.pose), found):
        raise_gain(packed.pairs, motion, problem.freedom, 0, math.inf)
        summits.append(scored(problem, packed.to_pose(motion)))
    return max(summits, key=lambda summit: gain(summit.squared))


def improve(problem: PointPairs, settings: Settings, pose: Pose, budget: Budget) -> Pose:
    """A local optimum of the solver's objective near `pose`."""
    if settings.rule.kind != GAIN:
        return _for_solver(problem, settings, pose, budget)
    packed = problem.packed
    motion = packed.to_motion(pose)
    raise_gain(packed.pairs, motion, problem.freedom, 0, budget.step_end())
    return packed.to_pose(motion)


def _for_solver(problem: PointPairs, settings: Settings, pose: Pose, budget: Budget) -> Pose:
    """Carry a TLS optimum on to one of the solver's own objective."""
    if settings.rule.kind == GAIN:
        return pose
    if settings.rule.kind == TRIMMED:
        return refine(problem, settings, pose, budget)
    packed = problem.packed
    motion = packed.to_motion(pose)
    raise_consensus(packed.pairs, motion, problem.freedom, budget.step_end())
    return packed.to_pose(motion)
