"""A lower bound on a function over boxes, which holds after every step of its search."""

from collections.abc import Callable

import numpy as np

from ..core.pose import FloatArray

Bounds = Callable[[FloatArray, FloatArray], tuple[FloatArray, float]]
"""From boxes' centres and half-widths: a lower bound over each, and one value of the function."""

_BATCH_ENTRIES = 200_000
_MAX_BATCH = 512


def cube_faces(dimension: int) -> tuple[FloatArray, FloatArray]:
    """Boxes that hold a multiple of every vector: the faces xⱼ = 1 of the cube."""
    return np.eye(dimension), 1 - np.eye(dimension)


class BoxSearch:
    """Best-first branch and bound on a function that is never negative.

    No box is dropped, so between steps the function may be replaced by a larger one.
    """

    def __init__(self, centres: FloatArray, halves: FloatArray, weights: FloatArray) -> None:
        """A box is split across the side whose length, times its weight, is the largest."""
        self._centres, self._halves, self._weights = centres, halves, weights
        self._lower = np.full(len(centres), -np.inf)
        self.least_seen = np.inf

    def __len__(self) -> int:
        return len(self._lower)

    @property
    def bound(self) -> float:
        return max(float(self._lower.min()), 0.0)

    def within(self, tolerance: float) -> bool:
        return self.bound * (1 + tolerance) >= self.least_seen

    def step(self, bounds: Bounds, matches: int) -> None:
        """Halve the boxes with the lowest bounds; fewer of them if each costs many matches."""
        count = min(len(self), 16 + len(self) // 4, _MAX_BATCH, 2 + _BATCH_ENTRIES // (2 * matches))
        chosen = np.argpartition(self._lower, count - 1)[:count]
        halves = self._halves[chosen]
        side = (np.arange(count), np.argmax(halves * self._weights, axis=1))
        halves[side] /= 2
        shift = np.zeros_like(halves)
        shift[side] = halves[side]
        centres = np.vstack([self._centres[chosen] - shift, self._centres[chosen] + shift])
        lower, value = bounds(centres, np.vstack([halves, halves]))
        lower = np.maximum(lower, np.tile(self._lower[chosen], 2))

        self.least_seen = min(self.least_seen, value)
        self._centres[chosen], self._halves[chosen] = centres[:count], halves
        self._lower[chosen] = lower[:count]
        self._centres = np.vstack([self._centres, centres[count:]])
        self._halves = np.vstack([self._halves, halves])
        self._lower = np.concatenate([self._lower, lower[count:]])
