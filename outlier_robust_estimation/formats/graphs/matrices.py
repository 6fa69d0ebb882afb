"""Poses and information matrices, to and from the rows of numbers that files hold."""

import numpy as np

from ...core.pose import FloatArray
from ...core.transforms import mat2euler

TORO_ORDER = [0, 1, 3, 5, 2, 4]
"""Where TORO's xx, xy, yy, θθ, xθ and yθ are in an upper triangle that runs row by row."""
_HALVED_ROTATION = np.array([1, 1, 1, 0.5, 0.5, 0.5])
QUATERNION_TO_VECTOR = np.outer(_HALVED_ROTATION, _HALVED_ROTATION)
"""The factor for each entry of information: a quaternion's vector part is half the rotation's."""
_QUATERNION_SLACK = 0.02


def numbers_of(motions: FloatArray, euler: bool = False) -> FloatArray:
    """As g2o writes poses, or as TORO does, with roll, pitch and yaw."""
    from scipy.spatial.transform import Rotation

    if motions.shape[1] == 3:
        return np.c_[motions[:, :2, 2], np.arctan2(motions[:, 1, 0], motions[:, 0, 0])]
    if euler:
        # Older releases of SciPy lose half of the digits at a pitch of 90°.
        return np.c_[motions[:, :3, 3], np.reshape([mat2euler(each) for each in motions], (-1, 3))]
    return np.c_[motions[:, :3, 3], Rotation.from_matrix(motions[:, :3, :3]).as_quat()]


def motions_of(numbers: FloatArray) -> FloatArray:
    """From x y angle, from x y z roll pitch yaw, or from x y z and a quaternion's x y z w."""
    from scipy.spatial.transform import Rotation

    size = 2 if numbers.shape[1] == 3 else 3
    motions = np.tile(np.eye(size + 1), (len(numbers), 1, 1))
    motions[:, :size, size] = numbers[:, :size]
    if size == 2:
        cosine, sine = np.cos(numbers[:, 2]), np.sin(numbers[:, 2])
        motions[:, :2, :2] = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    elif numbers.shape[1] == 6:
        motions[:, :3, :3] = Rotation.from_euler("xyz", numbers[:, 3:]).as_matrix()
    else:
        motions[:, :3, :3] = Rotation.from_quat(numbers[:, 3:]).as_matrix()
    return motions


def checked_motions(numbers: FloatArray, lines: np.ndarray, name: str) -> FloatArray:
    """`lines` has each row's line in the file, and `name` says what a row is."""
    if (faulty := ~np.isfinite(numbers).all(axis=1)).any():
        raise ValueError(
            f"line {lines[faulty.argmax()]}: the {name} has NaN or inf in its measurement"
        )
    if numbers.shape[1] == 7:
        lengths = np.hypot.reduce(numbers[:, 3:], axis=1)
        if (faulty := np.abs(lengths - 1) > _QUATERNION_SLACK).any():
            raise ValueError(
                f"line {lines[faulty.argmax()]}: the {name} has a quaternion of length "
                f"{lengths[faulty.argmax()]:.3g}, not 1"
            )
    return motions_of(numbers)


def triangle_length(size: int) -> int:
    return size * (size + 1) // 2


def symmetric_of(triangles: FloatArray, size: int) -> FloatArray:
    """From upper triangles that run row by row."""
    matrices = np.empty((len(triangles), size, size))
    rows, columns = np.triu_indices(size)
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    return matrices


def triangles_of(matrices: FloatArray) -> FloatArray:
    rows, columns = np.triu_indices(matrices.shape[1])
    return matrices[:, rows, columns]
