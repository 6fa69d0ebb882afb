"""An estimator that misses the optimum, so that the proof has something to find."""

import importlib

import numpy as np

from outlier_robust_estimation.estimate import propose
from outlier_robust_estimation.estimate.selection import ranked, score

SOLVE = importlib.import_module("outlier_robust_estimation.solve")


def shifted(metres):
    """To stand in for `SOLVE.propose`: its best pose alone, moved along x."""
    shift = np.array([metres, 0, 0])

    def poorly(problem, settings, budget):
        proposal = propose(problem, settings, budget)
        best = [entry.pose for entry in ranked(proposal.candidates, settings)[:1]]
        moved = [pose._replace(translation=pose.translation + shift) for pose in best]
        return proposal._replace(candidates=score(problem, moved))

    return poorly
