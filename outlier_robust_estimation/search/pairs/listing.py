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
from .screening import fits_float32, screen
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

    pairs, fresh = problem.packed.pairs, left[problem.finite]
    # The fewer matches are explained, the more of a quorum must come from the others.
    clique = max(needed, quorum - int(np.count_nonzero(~fresh)))
    for survivors in screen(pairs.compress(fresh, axis=1), clique, budget.share(0.5)):
        if survivors.most_inliers < clique:
            return None, 0.0
    worth = np.zeros(len(fresh))
    worth[fresh.nonzero()[0][survivors.columns]] = 1.0
    relevant, bound = ((worth > 0) | ~fresh).nonzero()[0], float(survivors.most_inliers)
    if budget.spent() or not fits_float32(pairs[:, relevant]):
        return None, bound

    source_middle, target_middle = problem.packed.origins
    frame = frame_about(problem, Pose(np.eye(3), target_middle - source_middle), relevant)
    tree = Tree(frame.pairs, problem.translates, Goal(COUNT, quorum), bound, worth[relevant])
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
