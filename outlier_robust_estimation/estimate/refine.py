"""Local improvement of a pose, for any model with a weighted fit."""

import numpy as np

from ..budget import Budget
from ..objectives import merit
from ..pose import FloatArray, Pose
from ..problems import Problem
from ..settings import Settings

_MAX_ROUNDS = 50


def refine(problem: Problem, settings: Settings, pose: Pose, budget: Budget) -> Pose:
    """Alternate between choosing matches and refitting. The result is never worse than `pose`."""
    squared = problem.squared_residuals(pose)
    for _ in range(_MAX_ROUNDS):
        weights = _chosen(squared, settings)
        if budget.spent() or not weights.any():
            break
        refitted = problem.fit(weights, pose)
        refitted_squared = problem.squared_residuals(refitted)
        if not merit(refitted_squared, settings) > merit(squared, settings):
            break
        pose, squared = refitted, refitted_squared
    return pose


def _chosen(squared: FloatArray, settings: Settings) -> FloatArray:
    if settings.solver != "lts":
        return (squared <= 1.0).astype(np.float64)
    kept = settings.quorum(len(squared))
    weights = np.zeros(len(squared))
    weights[np.argpartition(squared, kept - 1)[:kept]] = 1.0
    return weights
