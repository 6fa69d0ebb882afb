"""Some of a scan's points, to be laid on the map under each way of reading its times."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...clouds.bending import Laid, laid, straightened
from ...clouds.voxels import SPACINGS, Voxels
from ...core.pose import IDENTITY, FloatArray, Pose
from ...formats.point_times import spread_rows
from ..frames.rigid import difference
from .reading import Reading

# For speed: so many points are drawn, and so many of those are laid on the map.
_DRAWN, _LAID = 1000, 300
_FROM_AFAR, _FROM_NEARBY = SPACINGS[::-1], SPACINGS[1::-1]
# In voxels: a scan settles from so far, so a start that is nearer to another adds nothing.
_REACH = 3.0


class Start(NamedTuple):
    """A guess for the sweep."""

    pose: Pose
    """Of its middle, in the map."""
    twist: FloatArray


class Sample:
    """Some of a scan's points, spread over its surfaces and not crowded near the sensor."""

    def __init__(
        self, points: FloatArray, phases: FloatArray, ranges: tuple[float, float], target: Voxels
    ) -> None:
        rows = spread_rows(len(points), _DRAWN)
        points, phases, self._target = points.take(rows, axis=0), phases[rows], target
        with np.errstate(over="ignore", invalid="ignore"):
            reach = np.sqrt(np.einsum("ij,ij->i", points, points))
        is_usable = (reach > ranges[0]) & (reach < ranges[1]) & (np.abs(phases) <= 0.5)
        self._points, self._phases, self._reach = (x[is_usable] for x in (points, phases, reach))
        self.is_empty = not len(self._reach)
        self._radius = 0.0 if self.is_empty else float(np.sort(self._reach)[len(self._reach) // 2])

    @cached_property
    def _units(self) -> FloatArray:
        return np.repeat([1.0, self._radius], 3) / self._target.voxel_size

    def in_voxels(self, motions: FloatArray) -> FloatArray:
        """Shifts and rotation vectors, each as the way that it moves a typical point."""
        return motions * self._units

    def voxels(self, motion: FloatArray) -> float:
        return math.hypot(*self.in_voxels(motion).tolist())

    def opposes(self, first: FloatArray, second: FloatArray) -> bool:
        return bool(self.in_voxels(first).dot(self.in_voxels(second)) < 0)

    def apart(self, first: Pose, second: Pose) -> float:
        return self.voxels(difference(first, second))

    def bent(self, reading: Reading, starts: list[Start], is_near: bool) -> Laid:
        """With the motion that fits best, from the best of these starts."""
        # A coarse surface may pull a good start astray, so each start is tried without it too.
        reaches = [_FROM_NEARBY] if is_near else [_FROM_NEARBY, _FROM_AFAR]
        points, phases = self._few[0], reading.phases(self._few[1])
        fits = (
            laid(points, phases, self._target, *start, spacings)
            for start in self._distinct(starts)
            for spacings in reaches
        )
        return max(fits, key=lambda fit: fit.gain)

    def rigid(self, reading: Reading, path: FloatArray, poses: list[Pose]) -> Laid:
        """Undone by this path, from the best of these poses."""
        phases = reading.phases(self._few[1])
        points = straightened(self._few[0], phases, path, 0.0, math.inf)
        starts = self._distinct([Start(pose, path[0]) for pose in poses])
        fits = (laid(points, phases, self._target, x.pose, None, _FROM_NEARBY) for x in starts)
        return max(fits, key=lambda fit: fit.gain)

    def step_from(self, earlier: Voxels) -> Laid:
        """Its pose in another scan, with no map."""
        return laid(*self._few, earlier, IDENTITY, None, _FROM_AFAR)

    def _distinct(self, starts: list[Start]) -> list[Start]:
        kept: list[Start] = []
        for start in starts:
            if all(
                self.apart(start.pose, other.pose) + self.voxels(start.twist - other.twist) / 2
                > _REACH
                for other in kept
            ):
                kept.append(start)
        return kept

    @cached_property
    def _few(self) -> tuple[FloatArray, FloatArray]:
        if len(self._points) <= _LAID:
            return self._points, self._phases
        weights = np.cumsum(self._reach.clip(max=3 * self._radius))
        rows = np.searchsorted(weights, (np.arange(_LAID) + 0.5) * (weights[-1] / _LAID))
        return self._points[rows], self._phases[rows]
