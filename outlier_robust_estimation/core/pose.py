"""The unknown that every problem estimates, and the array types used throughout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Pose(NamedTuple):
    """Maps a source point a to rotation @ a + translation."""

    rotation: FloatArray
    translation: FloatArray
    parameters: FloatArray | None = None
    """A model's further unknowns, such as shape coefficients."""


def rotation_error_degrees(first: FloatArray, second: FloatArray) -> float:
    """The angle of the rotation between two rotation matrices."""
    half_chord = np.linalg.norm(first - second) / np.sqrt(8)
    return float(np.degrees(2 * np.arcsin(min(half_chord, 1.0))))
