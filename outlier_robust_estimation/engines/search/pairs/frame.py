"""The frame of a search, in which the estimate is the identity."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.pose import FloatArray, IndexArray, Pose
from ....kernels.pairs import SOURCE, TARGET
from ....problems.point_pairs import Packed, PointPairs
from ..driving import Centre
from .tree import Tree

_LEEWAY = 0.1


class Frame(NamedTuple):
    """Centred on the sources that are left, and along their principal axes."""

    pairs: FloatArray
    packed: Packed
    source_axes: FloatArray
    target_axes: FloatArray

    def to_pose(self, motion: FloatArray) -> Pose:
        turned = self.target_axes.T @ motion
        turned[:, :3] = turned[:, :3] @ self.source_axes
        return self.packed.to_pose(turned)


def frame_about(problem: PointPairs, estimate: Pose, columns: IndexArray) -> Frame:
    """For these columns of the packed pairs."""
    rows = problem.finite.nonzero()[0][columns]
    points = problem.source.take(rows, axis=0)
    origins = np.zeros((2, 3))
    if problem.translates:
        origins[0] = np.ones(len(points)) @ points / len(points)
        # An estimate that rests on wild matches must not drag the frame away from the others.
        targets, reach = problem.target.take(rows, axis=0), 2 * np.abs(points - origins[0]).max()
        image = estimate.rotation @ origins[0] + estimate.translation
        low, high = targets.min(axis=0) - reach, targets.max(axis=0) + reach
        origins[1] = np.fmin(np.fmax(image, low), high)
    packed = problem.packed_about(origins, problem.packed.unit)
    arms = (points - origins[0]) / packed.unit
    source_axes = np.linalg.eigh(arms.T @ arms)[1].T
    source_axes[0] *= np.sign(np.linalg.det(source_axes))
    target_axes = source_axes @ estimate.rotation.T

    pairs = packed.pairs.take(columns, axis=1)
    pairs[SOURCE : SOURCE + 3] = source_axes @ pairs[SOURCE : SOURCE + 3]
    pairs[TARGET : TARGET + 3] = target_axes @ pairs[TARGET : TARGET + 3]
    return Frame(pairs, packed, source_axes, target_axes)


class FramedSearch:
    """A tree in this frame, as a `Search` whose poses are in the user's."""

    def __init__(self, tree: Tree, frame: Frame) -> None:
        self._tree, self._frame = tree, frame

    @property
    def finished(self) -> bool:
        return self._tree.finished

    @property
    def bound(self) -> float:
        return self._tree.bound

    def step(self, cutoff: float, budget: Budget) -> Centre:
        score, motion = self._tree.advance(cutoff, budget)
        return Centre(score, partial(self._frame.to_pose, motion), _LEEWAY)
