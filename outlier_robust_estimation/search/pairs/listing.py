"""Proving the list of `slide` complete, on point pairs."""

import numpy as np

from ...budget import Budget
from ...engine import ListProof
from ...estimate.point_pairs import improve
from ...estimate.selection import novelty, score, unexplained
from ...pose import Mask, Pose
from ...problems.point_pairs import PointPairs
from ...settings import Settings
from .frame import frame_about
from .relaxation import COUNT, Goal
from .screening import MAX_EXTENT, extent, screen
from .tree import Tree


def prove_list(
    problem: PointPairs, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    """The bound is the most unexplained inliers of any pose that has a quorum."""
    allowed = novelty(settings.quorum(len(problem))) - 1
    while True:
        left = unexplained(problem, score(problem, listed))
        missing, bound = _find_missing(problem, settings, left, budget)
        if missing is None:
            return ListProof(listed, allowed, max(bound, allowed), complete=bound <= allowed)
        listed = [*listed, missing]


def _find_missing(
    problem: PointPairs, settings: Settings, left: Mask, budget: Budget
) -> tuple[Pose | None, float]:
    """A pose that the list lacks, or else a bound on any such pose's unexplained inliers."""
    quorum = settings.quorum(len(problem))
    needed = novelty(quorum)
    if np.count_nonzero(problem.finite) < quorum:
        return None, 0.0
    bound = float(np.count_nonzero(left))
    if bound < needed or budget.spent():
        return None, bound

    anchor = _anchor(problem, left)
    frame = frame_about(problem, anchor, left & _tame(problem, anchor, left))
    fresh = np.flatnonzero(left[problem.finite])
    # With nothing explained, all of a quorum of inliers must come from these matches.
    clique = max(needed, quorum - (frame.pairs.shape[1] - len(fresh)))
    *_, survivors = screen(frame.pairs.take(fresh, axis=1), clique, budget.share(0.5))
    if len(survivors) < clique:
        return None, 0.0
    worth = np.zeros(frame.pairs.shape[1])
    worth[fresh[survivors]] = 1.0
    relevant = (worth > 0) | ~left[problem.finite]
    pairs, bound = frame.pairs.compress(relevant, axis=1), float(len(survivors))
    if budget.spent() or extent(pairs) > MAX_EXTENT:
        return None, bound

    tree = Tree(pairs, problem.translates, Goal(COUNT, quorum), bound, worth[relevant])
    while not (tree.finished or budget.spent()):
        centre, motion = tree.advance(needed - 1.0, budget)
        if centre < needed:
            continue
        found = frame.to_pose(motion)
        refitted = problem.fit((problem.squared_residuals(found) <= 1.0).astype(np.float64))
        for pose in (improve(problem, settings, refitted, budget), found):
            inliers = problem.squared_residuals(pose) <= 1.0
            if inliers.sum() >= quorum and (inliers & left).sum() >= needed:
                return pose, bound
    return None, tree.bound


def _anchor(problem: PointPairs, left: Mask) -> Pose:
    """Any pose that maps the middle of the sources to the middle of the targets will do."""
    source_middle, target_middle = problem.packed.origins
    return Pose(np.eye(3), target_middle - source_middle)


def _tame(problem: PointPairs, anchor: Pose, left: Mask) -> Mask:
    squared = problem.squared_residuals(anchor)
    return squared <= 1e4 * np.median(squared[left])
