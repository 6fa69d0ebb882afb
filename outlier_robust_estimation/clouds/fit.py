"""What a scan says of the pose that it settles into, near a guess."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask, Pose
from ..core.result import Certificate, Hypothesis, Result, Status, StopReason
from ..core.settings import Settings
from ..problems import Registration
from .alignment import Contact, to_pose
from .holding import Hold, lever
from .voxels import Voxels

# Two thinnings of one surface put a point up to a voxel apart, and a descriptor slips by another.
BOUND_IN_VOXELS = 2.0
# In squared voxels. The first is the map's own error, which no number of points averages out, and
# the second is that of one point. Both were set on the real maps.
_SHARED_VARIANCE, _POINT_VARIANCE = 0.3**2, 1.0
# In squared voxels: stands for a motion that nothing holds.
_FREE_VARIANCE = 1e8
# Of what is no unknown, such as a planar pose's height. A filter cannot take a variance of zero.
FIXED_VARIANCE = 1e-6
# Against a far pose that fits a little better by chance.
_WORTH_A_TRY = 0.05


class Uncertainty(NamedTuple):
    """Over x, y, z and then rotations about the target frame's fixed axes."""

    covariance: FloatArray
    """Of the motions that the surfaces hold."""
    free: FloatArray | None
    """Projects onto the other motions, if there are any."""
    alone: FloatArray
    """The covariance if nothing else is known of those."""
    weakest: str = ""
    """The freest of them, in words."""


@dataclass(frozen=True, eq=False)
class Fit:
    pose: Pose
    status: Status
    """As it stands for a guess that may be anywhere."""
    reason: str
    share: float
    """How much of the scan lies on the target, from 0 to 1."""
    conflicts: float
    """Points that free space contradicts, for each one that it does not."""
    plausible: bool
    """Whether that would do for a robot that is known to be here."""
    uncertainty: Uncertainty
    inliers: Mask
    """Of `matches`."""
    matches: Callable[[], Registration]
    """A sample of the scan's points, each with the nearest of the target's."""
    has_changed: bool = False
    """Whether it passes by the place's structure alone, as what stands there is not as mapped."""


def uncertainty_of(
    hold: Hold | None, free: Mask, weight: float, pose: Pose, target: Voxels
) -> Uncertainty:
    """`free` marks the hold's motions, and each of its points stands for `weight` of the scan's."""
    size = target.voxel_size
    if hold is None:
        return Uncertainty(
            np.zeros((6, 6)), np.eye(6), _FREE_VARIANCE * size**2 * np.eye(6), "every motion"
        )
    units = np.array([size, size, size, 1, 1, 1])
    arm = (pose.translation - target.origin) / size - hold.pivot
    motions = units[:, None] * lever(arm) @ hold.motions
    variances = _SHARED_VARIANCE + _POINT_VARIANCE / np.maximum(weight * hold.stiffness, 1.0)
    covariance = (motions * np.where(free, 0.0, variances)) @ motions.T
    covariance += np.diag(FIXED_VARIANCE * ~motions.any(axis=1))
    if not free.any():
        return Uncertainty(covariance, None, covariance)
    loose = motions[:, free]
    projector = loose @ hold.duals[free] @ lever(-arm) / units
    return Uncertainty(
        covariance, projector, covariance + _FREE_VARIANCE * loose @ loose.T, hold.weakest
    )


def nearest_matches(
    contact: Contact, motion: FloatArray, source: Voxels, target: Voxels
) -> Registration:
    """A point with nothing near it has no match, which NaN stands for."""
    ours = (contact.points - motion[:, 3]) @ motion[:, :3] * source.voxel_size + source.origin
    theirs = np.where(contact.rows[:, None] >= 0, target.in_own_frame(contact.rows), np.nan)
    return Registration(ours, theirs, BOUND_IN_VOXELS * source.voxel_size)


def judged(
    contact: Contact,
    motion: FloatArray,
    source: Voxels,
    target: Voxels,
    hold: Hold | None,
    free: Mask,
    weight: float,
) -> Fit:
    """A refusal, which the caller amends by what it finds."""
    pose = to_pose(motion, source, target)
    return Fit(
        pose,
        Status.NO_CONSENSUS,
        "Near the guess, too little of the scan meets a surface; the guess is too far off.",
        share=0.0,
        conflicts=0.0,
        plausible=False,
        uncertainty=uncertainty_of(hold, free, weight, pose, target),
        inliers=contact.distances <= BOUND_IN_VOXELS,
        matches=lambda: nearest_matches(contact, motion, source, target),
    )


def best_of(tries: list[Fit]) -> Fit:
    """Of those that fit alike, the earlier try, which stayed nearer to the guess."""
    return max(tries, key=lambda fit: fit.share - _WORTH_A_TRY * tries.index(fit))


def hypothesis_of(fit: Fit) -> Hypothesis:
    return Hypothesis(fit.pose.rotation, fit.pose.translation, fit.inliers, fit.uncertainty.alone)


def result_of(fit: Fit, settings: Settings) -> tuple[Registration, Result]:
    """Nothing is proved, so the bound is the one that holds before any work."""
    problem, rule = fit.matches(), replace(settings, solver="tls").rule
    squared = problem.squared_residuals(fit.pose)
    certificate = Certificate(
        rule.objective(squared), 0.0, False, settings.engine, StopReason.NOT_REQUESTED
    )
    return problem, Result(
        fit.status, fit.reason, (hypothesis_of(fit),), certificate, rule.name, len(problem), 0, 0.0
    )
