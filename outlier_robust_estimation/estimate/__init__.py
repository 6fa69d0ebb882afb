"""Good poses, fast, with no proof."""

import numpy as np

from ..core.budget import Budget
from ..core.settings import Settings
from ..problems import Problem
from ..problems.point_pairs import PointPairs
from ..problems.sampled import SampledModel
from .point_pairs import propose_for_pairs
from .sampling import propose_by_sampling
from .selection import Proposal


def propose(problem: Problem, settings: Settings, budget: Budget) -> Proposal:
    if np.count_nonzero(problem.finite) < max(1, settings.rule.goal(len(problem)).quorum):
        return Proposal([], [])
    if isinstance(problem, PointPairs):
        return propose_for_pairs(problem, settings, budget)
    if isinstance(problem, SampledModel):
        return propose_by_sampling(problem, settings, budget)
    raise ValueError(f"problem {type(problem).__name__} has no estimator")
