"""Engine `search`: branch and bound over the pose."""

from types import ModuleType

from ...core.budget import Budget
from ...core.pose import Pose
from ...core.settings import Settings
from ...problems import Problem
from ...problems.point_pairs import PointPairs
from ..engine import ListProof, Proof
from . import boxes, models, pairs
from .cells.consensus import Consensus


def check(problem: Problem, settings: Settings) -> None:
    if not settings.certify:
        return
    if settings.rule.kind not in problem.searched_goals:
        raise ValueError(
            f"engine 'search' has no bound for solver {settings.solver!r} on {problem.name}: "
            "use solver 'tls', or pass certify=False for the estimate alone"
        )


def prove(problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    return _searcher(problem).prove(problem, settings, estimate, budget)


def prove_list(
    problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    return _searcher(problem).prove_list(problem, settings, listed, budget)


def encloses(problem: Problem) -> bool:
    return _searcher(problem) is not boxes


def enclose(
    problem: Problem, quorum: int, poses: list[Pose], threads: int, budget: Budget
) -> Consensus:
    """How close each pose with `quorum` inliers lies to one of `poses`, where it `encloses`."""
    return _searcher(problem).enclose(problem, quorum, poses, threads, budget)


def _searcher(problem: Problem) -> ModuleType:
    if isinstance(problem, PointPairs):
        return pairs
    return models if isinstance(problem, tuple(models.CHARTS)) else boxes
