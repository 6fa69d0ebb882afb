"""What rotation search and registration share: pairs of points and a Euclidean residual."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core.goal import COUNT, GAIN, TRIMMED
from ..core.pose import FloatArray, IndexArray, Mask, Pose
from ..kernels.distinct import count_distinct
from ..kernels.pairs import SOURCE, TARGET, information, pack, squared_residuals, weighted_fit
from .arguments import rows
from .base import Linearisation, Problem
from .basis import Basis, as_motion
from .copies import Side
from .freedom import free_rotation


@dataclass(frozen=True)
class Packed(Basis):
    """The matches as the kernels take them, in the unit of a typical noise bound."""

    pairs: FloatArray


class PointPairs(Problem):
    """Residual ‖target − R source − t‖, where t is zero unless the model `translates`."""

    translates: ClassVar[bool]
    freedom: int
    """As the kernels name it."""
    searched_goals = (GAIN, COUNT, TRIMMED)

    def __init__(self, source: ArrayLike, target: ArrayLike, noise_bound: ArrayLike) -> None:
        self.source = rows("source", source)
        self.target = rows("target", target, count=len(self.source))
        super().__init__(noise_bound, self.source, self.target)

    def sides(self) -> tuple[Side, ...]:
        return Side("source", self.source, self.target), Side("target", self.target, self.source)

    @cached_property
    def packed(self) -> Packed:
        """The finite matches, about a middle that a few wild ones cannot drag away."""
        usable = self.finite.nonzero()[0]
        some = usable[:: 1 + len(usable) // 32]
        middle = len(some) // 2
        origins = np.zeros((2, 3))
        if self.translates:
            for origin, points in zip(origins, (self.source, self.target), strict=True):
                origin[:] = np.sort(points.take(some, axis=0), axis=0)[middle]
        unit = float(np.sort(self.noise_bound[some])[middle])
        return self.packed_in(Basis(origins, unit, self.up and self.up.levels()))

    def packed_in(self, basis: Basis) -> Packed:
        origins, unit, axes = basis.origins, basis.unit, basis.axes
        pairs = pack(self.source, self.target, self.noise_bound, self.finite, origins, unit)
        if axes is not None:
            for turn, row in zip(axes, (SOURCE, TARGET), strict=True):
                # Turning inf would give NaN, which nothing can tell from a tame match.
                pairs[row : row + 3] = turn @ pairs[row : row + 3].clip(-1e307, 1e307)
        return Packed(origins, unit, axes, pairs)

    def squared_residuals(self, pose: Pose) -> FloatArray:
        motion = as_motion(pose.rotation, pose.translation)
        return squared_residuals(self.source, self.target, self.noise_bound, self.finite, motion)

    def crossed_squared_residuals(
        self, pose: Pose, first: IndexArray, second: IndexArray
    ) -> FloatArray:
        return squared_residuals(
            self.source.take(first, axis=0),
            self.target.take(second, axis=0),
            self.noise_bound[second],
            self.finite[second],
            as_motion(pose.rotation, pose.translation),
        )

    def fit(self, weights: FloatArray, start: Pose | None = None) -> Pose:
        used = np.asarray(weights, dtype=np.float64)[self.finite]
        return self.packed.to_pose(weighted_fit(self.packed.pairs, used, self.freedom))

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        centre, rotation = np.empty(3), np.array(pose.rotation, dtype=np.float64, order="C")
        matrix = information(self.source, self.noise_bound, inliers, rotation, self.freedom, centre)
        return Linearisation(
            matrix if self.translates else matrix[3:, 3:],
            rotation @ centre + pose.translation,
            3 * int(np.count_nonzero(inliers)),
        )

    def free_motion(self, pose: Pose, inliers: Mask, local: Linearisation) -> str:
        """Points always fix the translation, and about their centroid the rotation stands alone."""
        return free_rotation(local.information[-3:, -3:], int(np.count_nonzero(inliers)))

    def residual_ends(self, pose: Pose, matches: IndexArray) -> tuple[FloatArray, FloatArray]:
        moved = self.source.take(matches, axis=0) @ pose.rotation.T + pose.translation
        return moved, self.target.take(matches, axis=0)

    def distinct(self, inliers: Mask) -> int:
        return min(count_distinct(x.view(np.int64), inliers) for x in (self.source, self.target))
