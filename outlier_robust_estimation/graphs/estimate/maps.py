"""A choice of closures with the poses that fit them, and how two such maps compare."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.pose import FloatArray, Mask
from ..algebra.fit import Fit
from ..algebra.marginals import Marginals, marginals
from ..algebra.network import Network, Poses
from ..algebra.residuals import squared_residuals

# Of closures that contradict each other, those leave first that cost this share of the worst.
_WORST = 0.25
_MOST_PARTS = 20
# What a last step may promise: as a share of the cost for a proof, and otherwise in its own unit.
_EXACTLY, _ROUGHLY = 1e-10, 0.05
# A rough fit that needs more factors is torn by edges that contradict each other.
_EXACT_FACTORS, _ROUGH_FACTORS = 40, 6
_WORK_OF_AN_EDGE, _WORK_OF_A_FIT = 10, 20_000


class Difference(NamedTuple):
    """By which some pose differs from itself, once two maps are laid onto each other."""

    share: float
    """Of the map's radius."""
    degrees: float


CLEARLY, NOTICEABLY = Difference(0.1, 20.0), Difference(0.02, 5.0)


class Map:
    """No closure of it costs more than the threshold, unless the budget ran out."""

    def __init__(
        self,
        network: Network,
        active: Mask,
        poses: Poses | None,
        budget: Budget,
        exact: bool = False,
    ) -> None:
        """`active` is the edges to begin with. With no `poses`, it makes its own first guess."""
        self.work = 0.0
        """The entries of its factors and a little more, which stands in for its time."""
        while True:
            self.fit = fit = Fit(network, active)
            poses = fit.start_near(poses)
            cost = min(fit.cost(poses), network.threshold * len(fit.edges.tail))
            if exact:
                poses = fit.descend(poses, _EXACTLY * min(cost, 100.0), budget, _EXACT_FACTORS)
            else:
                poses = fit.descend(poses, max(_ROUGHLY, 1e-6 * cost), budget, _ROUGH_FACTORS)
            self.work += fit.work + _WORK_OF_AN_EDGE * len(active) + _WORK_OF_A_FIT
            self.squared = squared_residuals(network.edges, poses)
            closures = np.where(active & ~network.trusted, self.squared, 0.0)
            if budget.spent() or not closures.max() > network.threshold:
                break
            active = active & (closures <= max(network.threshold, _WORST * closures.max()))
        self.network, self.poses, self.active, self.parts = (
            network,
            poses,
            active,
            fit.pattern.parts,
        )
        self.cost = network.cost(self.squared)

    @cached_property
    def marginals(self) -> Marginals:
        found = marginals(self.fit, self.poses, ~self.network.trusted)
        self.drop_factor()
        return found

    def drop_factor(self) -> None:
        """It takes most of the memory, and many maps may be kept."""
        vars(self).pop("fit", None)

    @cached_property
    def fit(self) -> Fit:
        return Fit(self.network, self.active)

    @property
    def fitting(self) -> Mask:
        return self.network.trusted | (self.squared <= self.network.threshold)

    @property
    def closures(self) -> Mask:
        return self.active & ~self.network.trusted

    def differs_from(self, other: "Map", by: Difference) -> bool:
        """Within the largest parts that both hold together."""
        _, parts, sizes = np.unique(
            self.parts * len(self.parts) + other.parts, return_inverse=True, return_counts=True
        )
        for part in np.argsort(-sizes)[: min(np.count_nonzero(sizes > 1), _MOST_PARTS)]:
            distance, degrees = self.distance(other, parts == part)
            if degrees > by.degrees or distance > by.share * self.radius:
                return True
        return False

    @cached_property
    def radius(self) -> float:
        return math.sqrt(self.poses.position.var(axis=0).sum())

    def distance(self, other: "Map", part: Mask | slice = slice(None)) -> tuple[float, float]:
        """The most that a pose moves, and the most degrees that one turns."""
        ours, theirs = (each.poses.position[part] for each in (self, other))
        turns: FloatArray = self.poses.rotation[part] @ other.poses.rotation[part].transpose(
            0, 2, 1
        )
        if self.network.is_anchored and not (self.parts[part].any() or other.parts[part].any()):
            # Both lie in the world already.
            return _farthest(ours - theirs, np.einsum("kii->k", turns))
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        # The rotations hold what the positions leave free, as they do on a straight road.
        left, _, right = np.linalg.svd(
            ours.T @ theirs + (0.01 * self.radius**2 or 1.0) * turns.sum(axis=0)
        )
        left[:, 2] *= np.linalg.det(left @ right)
        laid = left @ right
        return _farthest(ours - theirs @ laid.T, np.einsum("kij,ij->k", turns, laid))


def _farthest(gaps: FloatArray, traces: FloatArray) -> tuple[float, float]:
    cosine = min(max((traces.min() - 1) / 2, -1.0), 1.0)
    return math.sqrt((gaps**2).sum(axis=1).max()), math.degrees(math.acos(cosine))
