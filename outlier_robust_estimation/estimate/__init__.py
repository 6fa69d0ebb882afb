"""Good poses, fast, with no proof."""

import numpy as np

from ..core.budget import Budget
from ..core.settings import Settings
from ..problems import Problem
from ..problems.point_pairs import PointPairs
from ..problems.sampled import SampledModel
from .point_pairs import propose_for_pairs
from .sampling import propose_by_sampling
from .selection import Scored, score


def propose(problem: Problem, settings: Settings, budget: Budget) -> list[Scored]:
    """Refined candidates in any order: the likely optimum, and the poses that compete with it."""
    if np.count_nonzero(problem.finite) < max(1, settings.rule.goal(len(problem)).quorum):
        return []
    if isinstance(problem, PointPairs):
        return score(problem, propose_for_pairs(problem, settings, budget))
    if isinstance(problem, SampledModel):
        return score(problem, propose_by_sampling(problem, settings, budget))
    raise ValueError(f"problem {type(problem).__name__} has no estimator")
