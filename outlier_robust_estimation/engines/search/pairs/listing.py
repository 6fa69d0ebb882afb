"""Proving the list of `slide` complete, on point pairs."""

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT, Goal
from ....core.pose import Mask, Pose
from ....core.settings import Settings
from ....estimate.point_pairs import improve
from ....estimate.selection import novelty
from ....problems.point_pairs import PointPairs
from ...engine import ListProof
from ..cells.frame import FramedSearch
from ..cells.tree import Tree
from ..driving import Missing, complete_list, first_addition
from .frame import frame_about
from .screening import fits_float32, screen
from .space import whole_space, without_hopeless_turns


def prove_list(
    problem: PointPairs, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    def find_missing(_listed: list[Pose], left: Mask) -> Missing:
        return _find_missing(problem, settings, left, budget)

    return complete_list(problem, settings, listed, find_missing, budget)


def _find_missing(problem: PointPairs, settings: Settings, left: Mask, budget: Budget) -> Missing:
    quorum = settings.quorum(len(problem))
    needed = novelty(quorum)
    pairs, fresh = problem.packed.pairs, left[problem.finite]
    # The fewer matches are explained, the more of a quorum must come from the others.
    clique = max(needed, quorum - int(np.count_nonzero(~fresh)))
    for survivors in screen(
        pairs.compress(fresh, axis=1), problem.freedom, clique, budget.share(0.5)
    ):
        if survivors.most_inliers < clique:
            return Missing(None, 0.0)
    worth = np.zeros(len(fresh))
    worth[fresh.nonzero()[0][survivors.columns]] = 1.0
    relevant, bound = ((worth > 0) | ~fresh).nonzero()[0], float(survivors.most_inliers)
    if budget.spent() or not fits_float32(pairs[:, relevant]):
        return Missing(None, bound)

    source_middle, target_middle = problem.packed.origins
    frame, pairs = frame_about(problem, Pose(np.eye(3), target_middle - source_middle), relevant)
    space = whole_space(pairs, problem.freedom, Goal(COUNT, quorum), bound, worth[relevant])
    tree = Tree(without_hopeless_turns(space, float(needed), frame.lever, survivors.graph, budget))

    def refine(found: Pose) -> Pose:
        refitted = problem.fit(settings.rule.fitted(problem.squared_residuals(found)))
        return improve(problem, settings, refitted, budget)

    return first_addition(FramedSearch(tree, frame), problem, settings, left, refine, budget)
