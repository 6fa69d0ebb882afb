"""Candidates from seeded minimal samples, for any model with a weighted fit."""

import numpy as np

from ..budget import Budget
from ..pose import Pose
from ..problems import Problem
from ..settings import Settings
from .refine import refine

_SAMPLES = 300
_KEPT = 12


def propose_by_sampling(problem: Problem, settings: Settings, budget: Budget) -> list[Pose]:
    random = np.random.default_rng(0)
    usable = np.flatnonzero(problem.finite)
    scored = []
    for _ in range(_SAMPLES):
        weights = np.zeros(len(problem))
        weights[random.choice(usable, min(problem.minimal_size, len(usable)), replace=False)] = 1
        pose = problem.fit(weights)
        scored.append((np.minimum(problem.squared_residuals(pose), 4.0).sum(), pose))
        if budget.spent():
            break
    scored.sort(key=lambda entry: entry[0])
    return [refine(problem, settings, pose, budget) for _, pose in scored[:_KEPT]]
