"""Engine `search`: branch and bound over the pose."""

from types import ModuleType

from ..budget import Budget
from ..engine import ListProof, Proof
from ..pose import Pose
from ..problems import AbsolutePose, Problem, RotationAveraging
from ..problems.point_pairs import PointPairs
from ..settings import Settings
from . import boxes, pairs


def check(problem: Problem, settings: Settings) -> None:
    if settings.certify:
        _searcher(problem)
        if isinstance(problem, AbsolutePose) and settings.solver == "lts":
            raise ValueError(
                "engine 'search' has no bound for solver 'lts' on absolute_pose: use solver 'tls', "
                "or pass certify=False for the estimate alone"
            )


def prove(problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    return _searcher(problem).prove(problem, settings, estimate, budget)


def prove_list(
    problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    return _searcher(problem).prove_list(problem, settings, listed, budget)


def _searcher(problem: Problem) -> ModuleType:
    if isinstance(problem, PointPairs):
        return pairs
    if isinstance(problem, AbsolutePose | RotationAveraging):
        return boxes
    raise ValueError(
        f"engine 'search' has no bound for {problem.name}: pass certify=False for the estimate "
        "alone, or use engine 'sdp' on a few matches"
    )
