"""Every contract of the paper, worked out for one estimate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.pose import Pose
from ..core.result import Hypothesis
from ..problems import Registration, RotationSearch
from .a_posteriori import a_posteriori_bound
from .a_priori import Guarantee, distance_guarantee, residual_guarantee
from .conditions import anti_concentration, domain_radius, hypercontractivity


@dataclass(frozen=True)
class Survey:
    overlap: int
    """How many of the estimate's inliers must be true ones."""
    a_posteriori_bound: float
    hypercontractivity: float
    anti_concentration: float
    guarantees: tuple[Guarantee, ...]
    """With the estimate's inliers and residuals taken for the true ones, which nobody knows."""
    refuted: bool
    """Whether the assumed number of true inliers is known to be false. Then there is no bound."""


def survey(
    problem: RotationSearch | Registration, estimate: Hypothesis, quorum: int, refuted: bool
) -> Survey:
    """`quorum` matches are assumed to be true inliers. The estimate must have an inlier."""
    inliers = estimate.inliers
    selected, finite = int(inliers.sum()), int(problem.finite.sum())
    overlap = 0 if refuted else max(quorum + selected - finite, 0)
    distance = (
        a_posteriori_bound(problem, inliers, overlap) if 0 < overlap <= selected else math.inf
    )

    rate, constant, eta = selected / finite, hypercontractivity(problem), math.inf
    guarantees = [residual_guarantee(constant, rate)]
    if not problem.translates:
        eta = anti_concentration(problem, rate, inliers)
        squared = problem.squared_residuals(Pose(estimate.rotation, estimate.translation))
        noise_share, radius = float(np.mean(squared[inliers])), domain_radius(problem)
        guarantees += [
            distance_guarantee(solver, eta, rate, radius, noise_share=noise_share)
            for solver in ("lts2", "mc", "tls", "list")
        ]
    if refuted:
        placeholders = ", unless it counts the placeholders" if problem.placeholders.any() else ""
        reason = f"The assumed inlier rate is false{placeholders}."
        guarantees = [replace(each, bound=None, vacuous=True, reason=reason) for each in guarantees]
    return Survey(overlap, distance, constant, eta, tuple(guarantees), refuted)
