"""From moments to poses."""

from dataclasses import replace

import numpy as np

from ...core.budget import Budget
from ...core.goal import GAIN, TRIMMED
from ...core.pose import FloatArray, Pose
from ...core.settings import Settings
from ...estimate.point_pairs import improve
from ...estimate.refine import refine
from ...estimate.selection import ranked, score
from ...problems import Problem
from ...problems.lifting import Lifting
from ...problems.point_pairs import PointPairs


def rounded(lifting: Lifting, moments: FloatArray) -> list[Pose]:
    """One pose for each of the blocks.

    The paper divides E[ωᵢz] by E[ωᵢ]. A quaternion and its negative are one rotation, so that
    mean is zero but for noise; the top eigenvector of E[ωᵢzzᵀ] is the direction that it stands for.
    """
    return [lifting.to_pose(vector) for vector in np.linalg.eigh(moments)[1][:, :, -1]]


def refined(problem: Problem, settings: Settings, pose: Pose, support: int, budget: Budget) -> Pose:
    """A local optimum near a rounded pose, which may be too rough to have any inlier yet."""
    finite = int(np.count_nonzero(problem.finite))
    rate = min(max(support, problem.minimal_size), finite) / len(problem)
    trimmed = refine(problem, replace(settings, solver="lts", inlier_rate=rate), pose, budget)
    if settings.rule.kind == TRIMMED:
        return trimmed
    fitted = refine(problem, replace(settings, solver="tls"), trimmed, budget)
    inliers = np.count_nonzero(problem.squared_residuals(fitted) <= 1.0)
    if settings.rule.kind == GAIN or (settings.rule.lists and inliers >= support):
        return fitted
    # Least squares drops the matches on the edge that a largest consensus needs.
    wider = [refine(problem, settings, start, budget) for start in (fitted, trimmed, pose)]
    if isinstance(problem, PointPairs):
        wider += [improve(problem, settings, start, budget) for start in (fitted, trimmed)]
    return ranked(score(problem, wider), settings)[0].pose
