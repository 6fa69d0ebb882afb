"""The uncertainty of a pose, from its inliers' residuals."""

import functools
from dataclasses import replace

import numpy as np

from ..core.pose import FloatArray, Pose
from ..core.result import Hypothesis
from ..estimate.selection import Scored
from ..problems.base import Linearisation, Problem
from .lever_arm import at_origin
from .shared_error import inflation

# A filter takes zero variance for total trust, so noise-free inliers get this much, in bounds².
_LEAST_VARIANCE = 1e-12
_IDENTITY = np.eye(6)
_CONFIDENCE = 0.95


def hypothesis_of(problem: Problem, entry: Scored, local: Linearisation) -> Hypothesis:
    pose, inliers = entry.pose, entry.inliers
    shared = inflation(problem, pose, inliers, entry.squared)
    covariance = pose_covariance(pose, local, entry.squared[inliers], shared)
    return Hypothesis(pose.rotation, pose.translation, inliers, covariance, pose.parameters)


def pose_covariance(
    pose: Pose, local: Linearisation, squared: FloatArray, shared: float
) -> FloatArray:
    """6×6, over the translation and then rotations about the target frame's fixed axes.

    `squared` holds the inliers' squared residuals, in units of the noise bound, and `shared` is
    the factor for the error that they share.
    """
    variance = shared * _noise_variance(local, squared)
    information = local.information / variance
    if local.strain is not None and np.isfinite(information).all():
        # The step to the inliers' own fit adds its square, by Sherman and Morrison's formula.
        pull = local.strain / variance
        step = np.linalg.lstsq(information, pull, rcond=None)[0]
        information = information - np.outer(pull, pull) / (1 + pull @ step)
    return at_origin(information, pose.translation - local.pivot)


def inverted(problem: Problem, hypothesis: Hypothesis) -> Hypothesis:
    """The target frame's pose in the source frame, with its covariance in that frame.

    It is built from the inliers again: the two poses have different lever arms, so one
    covariance is no linear map of the other.
    """
    pose = hypothesis.as_pose()
    local = problem.linearise(pose, hypothesis.inliers)
    back = pose.rotation.T
    inverse = Pose(back, 0.0 - back @ pose.translation)
    turn = np.kron(np.eye(len(local.information) // 3), back)
    seen_from_source = local._replace(
        information=turn @ local.information @ turn.T,
        pivot=back @ (local.pivot - pose.translation),
        strain=None if local.strain is None else turn @ local.strain,
    )
    squared = problem.squared_residuals(pose)
    shared = inflation(problem, pose, hypothesis.inliers, squared)
    covariance = pose_covariance(inverse, seen_from_source, squared[hypothesis.inliers], shared)
    return replace(
        hypothesis, rotation=back, translation=inverse.translation, covariance=covariance
    )


def widened(hypothesis: Hypothesis, scale: float, floor: float) -> Hypothesis:
    """The covariance times `scale`, plus `floor` on its diagonal, so still positive definite."""
    return replace(hypothesis, covariance=scale * hypothesis.covariance + floor * _IDENTITY)


def _noise_variance(local: Linearisation, squared: FloatArray) -> float:
    """Of one scalar residual, in bounds², widened for what the inliers cannot show."""
    unknowns = len(local.information)
    redundancy = local.equations - unknowns
    if redundancy <= 0:
        return 1.0
    variance = max(float(squared.sum()) / redundancy, _LEAST_VARIANCE)
    dimension = max(1, round(local.equations / len(squared)))
    clipping = float(np.interp(variance, *_clipping_table(dimension)))
    return variance * clipping * _small_sample_factor(unknowns, redundancy)


@functools.lru_cache(maxsize=4096)
def _small_sample_factor(unknowns: int, redundancy: int) -> float:
    """The noise is itself estimated, so errors follow Fisher's F, while users test against χ²."""
    from scipy.special import chdtri, fdtri

    fisher = unknowns * fdtri(unknowns, redundancy, _CONFIDENCE)
    return float(fisher / chdtri(unknowns, 1 - _CONFIDENCE))


@functools.cache
def _clipping_table(dimension: int) -> tuple[FloatArray, FloatArray]:
    """The variance seen under the noise bound, and the factor by which it misleads.

    The bound cuts Gaussian noise down to a share ρ of its variance. It also lets the choice of
    inliers follow the estimate's own error, which costs a second factor of ρ.
    """
    from scipy.special import chdtr

    bound_squared = np.linspace(50, dimension, 100)
    share = chdtr(dimension + 2, bound_squared) / chdtr(dimension, bound_squared)
    return share / bound_squared, share**-2
