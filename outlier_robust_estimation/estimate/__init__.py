"""Good poses, fast, with no proof."""

from ..budget import Budget
from ..pose import Pose
from ..problems import Problem
from ..settings import Settings
from .sampling import propose_by_sampling


def propose(problem: Problem, settings: Settings, budget: Budget) -> list[Pose]:
    """Refined candidates in any order: the likely optimum, and the poses that compete with it."""
    return propose_by_sampling(problem, settings, budget)
