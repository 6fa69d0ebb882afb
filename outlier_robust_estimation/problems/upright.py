"""Which way is up on each side, and the poses that respect it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray
from ..kernels.vectors import ZERO, triangle_frame
from .arguments import real_array

GivenUp = tuple[ArrayLike, ArrayLike]


class Up(NamedTuple):
    """Unit vectors. A pose is upright if it turns the first onto the second."""

    source: FloatArray
    target: FloatArray

    def tilt(self, rotation: FloatArray) -> float:
        """In degrees, by which this rotation misses."""
        turned = rotation @ self.source
        return math.degrees(
            2 * math.atan2(math.dist(turned, self.target), math.dist(turned, -self.target))
        )

    def levels(self) -> FloatArray:
        """For each side, axes as rows, of which the last is up."""
        frames = [triangle_frame(ZERO, tuple(up), _furthest_axis(up)) for up in self]
        return np.array(frames).transpose(0, 2, 1)[:, [1, 2, 0]]

    def __str__(self) -> str:
        before, after = (", ".join(f"{x + 0.0:.6g}" for x in up) for up in self)
        return f"upright poses alone, which turn ({before}) onto ({after})"


def checked_up(up: GivenUp) -> Up:
    try:
        source, target = up
    except (TypeError, ValueError):
        raise ValueError(
            f"up must be (source_up, target_up), two directions of three numbers, not {up!r}"
        ) from None
    return Up(_direction("source_up", source), _direction("target_up", target))


def up_of_parameters(source_up: Sequence[float], target_up: Sequence[float]) -> Up | None:
    """Each is three zeros if it is not set."""
    if any(source_up) != any(target_up):
        raise ValueError("source_up and target_up go together: set both, or neither")
    return checked_up((source_up, target_up)) if any(source_up) else None


def _direction(name: str, values: ArrayLike) -> FloatArray:
    vector = real_array(name, values)
    if vector.shape != (3,) or not (np.isfinite(vector).all() and vector.any()):
        raise ValueError(
            f"{name} must be a direction: three finite numbers, not all zero. It is {values!r}"
        )
    vector /= np.abs(vector).max()
    return vector / math.hypot(*vector)


def _furthest_axis(direction: FloatArray) -> tuple[float, float, float]:
    x, y, z = np.eye(3)[np.abs(direction).argmin()]
    return x, y, z
