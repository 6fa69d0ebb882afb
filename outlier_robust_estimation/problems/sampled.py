"""What the models that are estimated from minimal samples share."""

from types import ModuleType
from typing import ClassVar

import numpy as np

from ..core.pose import FloatArray, IndexArray, Mask, Pose
from ..kernels.distinct import count_distinct
from ..kernels.pairs import BOUND, ROWS, SOURCE, TARGET, WEIGHT
from .base import Linearisation, Problem

_FIT_ROUNDS = 12
# Matches times rounds, from a given start. A fit cannot be interrupted, and callers repeat it.
_FIT_WORK = 6000


class SampledModel(Problem):
    """Keeps the matches as the `data` of kernels/consensus.py, and converts poses to its states."""

    kernels: ModuleType
    """Has `squared_residuals`, `fit` and `draw`."""
    max_draws: ClassVar[int]
    """Of one search. A count, not a time, so that the result does not depend on the machine."""
    sample_yield: ClassVar[float]
    """The share of all-inlier samples that are expected to lead to the pose."""
    data: FloatArray
    origins: FloatArray
    """Of the sources and of the targets. Centring keeps the digits of far-away coordinates."""

    @property
    def sample_size(self) -> int:
        return self.minimal_size

    def _pack(
        self, source: FloatArray, target: FloatArray, bounds: FloatArray, *extra: FloatArray
    ) -> None:
        """Each of `extra` has one row per match. Matches that are not finite become zeros."""
        data = np.empty((ROWS + sum(block.shape[1] for block in extra), len(self)))
        data[SOURCE : SOURCE + 3] = (source - self.origins[0]).T
        data[TARGET : TARGET + 3] = (target - self.origins[1]).T
        data[BOUND], data[WEIGHT] = bounds, np.where(self.finite, bounds, 1.0) ** -2.0
        if extra:
            data[ROWS:] = np.hstack(extra).T
        data[:, ~self.finite] = 0.0
        self.data = data

    def _middle(self, points: FloatArray) -> FloatArray:
        """A centre that a few wild points cannot drag away."""
        usable = np.flatnonzero(self.finite)
        spread = points[usable[:: 1 + len(usable) // 256]]
        return np.sort(spread, axis=0)[len(spread) // 2] if len(usable) else np.zeros(3)

    def to_state(self, pose: Pose) -> FloatArray:
        state = self.blank_state()
        state[:3, :3] = pose.rotation
        state[:3, 3] = pose.rotation @ self.origins[0] + pose.translation - self.origins[1]
        return state

    def to_pose(self, state: FloatArray) -> Pose:
        rotation = state[:3, :3].copy()
        return Pose(rotation, state[:3, 3] + self.origins[1] - rotation @ self.origins[0])

    def blank_state(self) -> FloatArray:
        """A state to start from when nothing is known."""
        return np.eye(4)

    def guesses(self) -> list[Pose]:
        """Poses that are worth a descent before any sample is drawn."""
        return []

    def squared_residuals(self, pose: Pose) -> FloatArray:
        squared = self.kernels.squared_residuals(self.data, self.to_state(pose))
        # Huge coordinates can overflow into NaN.
        squared[~self.finite | np.isnan(squared)] = np.inf
        return squared

    def crossed_squared_residuals(
        self, pose: Pose, first: IndexArray, second: IndexArray
    ) -> FloatArray:
        crossed = self.data.take(second, axis=1)
        for block in self._source_rows():
            crossed[block] = self.data[block].take(first, axis=1)
        return self.kernels.squared_residuals(crossed, self.to_state(pose))

    def _source_rows(self) -> list[slice]:
        return [slice(SOURCE, SOURCE + 3)]

    def fit(self, weights: FloatArray, start: Pose | None = None) -> Pose:
        used = np.where(self.finite, weights, 0.0)
        state = self._rough_fit(used) if start is None else self.to_state(start)
        affordable = _FIT_ROUNDS if start is None else _FIT_WORK // (np.count_nonzero(used) + 1)
        self.kernels.fit(self.data, used, state, int(max(2, min(affordable, _FIT_ROUNDS))))
        return self.to_pose(state)

    def _rough_fit(self, weights: FloatArray) -> FloatArray:
        """The state that `fit` descends from when it is given no start."""
        return self.blank_state()

    def _linearised(self, pose: Pose, inliers: Mask, equations: int) -> Linearisation:
        """For the models of kernels/descent.py, which give this many equations a match."""
        system, pivot = self.kernels.fit(
            self.data, inliers.astype(np.float64), self.to_state(pose), 0
        )
        upper = np.nan_to_num(system[:6, :6], posinf=0.0, neginf=0.0)
        return Linearisation(
            upper + np.triu(upper, 1).T,
            pivot + self.origins[1],
            equations * int(np.count_nonzero(inliers)),
        )


def distinct_rows(used: Mask, *arrays: FloatArray) -> int:
    """The fewest different rows that any of these arrays has among the used ones."""
    return min(count_distinct(array.view(np.int64), used) for array in arrays)


def unit_rows(vectors: FloatArray) -> FloatArray:
    """A row of zeros has no direction, and becomes NaN."""
    with np.errstate(all="ignore"):
        scaled = vectors / np.abs(vectors).max(axis=1, keepdims=True)
        return scaled / np.linalg.norm(scaled, axis=1, keepdims=True)
