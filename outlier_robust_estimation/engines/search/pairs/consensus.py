"""Enclosing every pose that has a quorum of inliers among point pairs."""

from ....core.budget import Budget
from ....core.goal import COUNT, Goal
from ....core.pose import Pose
from ....problems.point_pairs import PointPairs
from ..cells.consensus import Consensus, enclose_in
from .frame import frame_about
from .screening import fits_float32, is_rare, screen
from .space import whole_space, without_hopeless_turns


def enclose(
    problem: PointPairs, quorum: int, poses: list[Pose], threads: int, budget: Budget
) -> Consensus:
    pairs, thorough = problem.packed.pairs, is_rare(quorum, problem.packed.pairs.shape[1])
    *_, survivors = screen(pairs, problem.freedom, quorum, budget.share(0.3), thorough)
    if survivors.most_inliers < quorum:
        return Consensus(refuted=True)
    if budget.spent() or not fits_float32(pairs[:, survivors.columns]):
        return Consensus()
    frame, pairs = frame_about(problem, poses[0], survivors.columns)
    space = whole_space(pairs, problem.freedom, Goal(COUNT, 0), float(survivors.most_inliers))
    space = without_hopeless_turns(space, float(quorum), frame.lever, survivors.graph, budget)
    return enclose_in(space, frame, quorum, poses, threads, budget)
