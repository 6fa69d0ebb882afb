"""Good poses, fast, with no proof."""

from ..budget import Budget
from ..pose import Pose
from ..problems import Problem
from ..problems.point_pairs import PointPairs
from ..problems.sampled import SampledModel
from ..settings import Settings
from .point_pairs import propose_for_pairs
from .sampling import propose_by_sampling


def propose(problem: Problem, settings: Settings, budget: Budget) -> list[Pose]:
    """Refined candidates in any order: the likely optimum, and the poses that compete with it."""
    if isinstance(problem, PointPairs):
        return propose_for_pairs(problem, settings, budget)
    if isinstance(problem, SampledModel):
        return propose_by_sampling(problem, settings, budget)
    raise ValueError(f"problem {type(problem).__name__} has no estimator")
