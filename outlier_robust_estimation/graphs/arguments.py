"""Checks of the arrays from which a graph is built."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, Mask
from ..problems.arguments import real_array

MAX_POSES, MAX_EDGES = 250_000, 1_000_000
# How far from orthonormal a matrix may be, as when it was printed with two decimals.
_ROTATION_SLACK = 0.02
_LARGEST = 1e50


class BadEdgeError(ValueError):
    def __init__(self, edge: int, fault: str) -> None:
        super().__init__(f"edge {edge} {fault}")
        self.edge, self.fault = edge, fault


class BadPositionError(ValueError):
    def __init__(self, position: int, fault: str) -> None:
        super().__init__(f"position {position} {fault}")
        self.position, self.fault = position, fault


class Positions(NamedTuple):
    """Measured positions of poses, with the graph's own dimension."""

    ids: np.ndarray
    points: FloatArray
    information: FloatArray
    """Its third row and column are zero for a position in space that has no height."""


def too_large(size: str) -> str:
    return (
        f"the graph has {size}, and the limit is {MAX_POSES:,} poses and {MAX_EDGES:,} edges: "
        "keep fewer keyframes, or solve it in parts"
    )


def checked_edges(values: ArrayLike) -> np.ndarray:
    try:
        edges = np.array(values)
    except ValueError as error:
        raise ValueError(f"edges must be a rectangular array of ids: {error}") from None
    if not edges.size:
        raise ValueError("edges is empty: the graph has no measurement")
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise ValueError(f"edges must have shape (m, 2), not {edges.shape}")
    if len(edges) > MAX_EDGES:
        raise ValueError(too_large(f"{len(edges):,} edges"))
    # numpy makes floats of a list with ids on both sides of 2⁶³.
    is_promoted = edges.dtype.kind == "f" and edges.min() >= 0
    if is_promoted and all(isinstance(x, Integral) for x in np.array(values, dtype=object).flat):
        edges = np.array(values, dtype=np.uint64)
    if edges.dtype.kind == "f" and (np.abs(edges) < 2.0**53).all() and not (edges % 1).any():
        edges = edges.astype(np.int64)
    if edges.dtype.kind not in "iu":
        raise ValueError(f"edges must hold whole numbers of up to 64 bits, not {edges.dtype}")
    if (edges[:, 0] == edges[:, 1]).all():
        raise ValueError("every edge joins a pose to itself")
    return edges.astype(np.uint64 if edges.max() >= 2**63 else np.int64)


def matrices(name: str, values: ArrayLike, count: int, sizes: tuple[int, ...]) -> FloatArray:
    array = real_array(name, values)
    shapes = [(count, size, size) for size in sizes]
    if array.shape not in shapes:
        raise ValueError(
            f"{name} must have shape {' or '.join(map(str, shapes))}, not {array.shape}"
        )
    refuse(
        ~(np.abs(array) < _LARGEST).all(axis=(1, 2)), f"has NaN, inf or a huge number in its {name}"
    )
    return array


def exact(rotations: FloatArray) -> FloatArray:
    """Newton's iteration for the nearest rotation, which doubles the digits each time."""
    identity = np.eye(rotations.shape[1])
    refuse(np.linalg.det(rotations) <= 0, "has a reflection or a singular matrix for its rotation")
    for step in range(5):
        excess = rotations.transpose(0, 2, 1) @ rotations - identity
        errors = np.abs(excess).max(axis=(1, 2))
        refuse(errors > 2 * _ROTATION_SLACK, "has a rotation that is not orthonormal")
        if errors.max() < 1e-15 and step:
            break
        rotations = rotations - 0.5 * rotations @ excess
    return rotations


def mean_weight(blocks: FloatArray, name: str) -> FloatArray:
    """One over the mean variance."""
    fault = f"has information on its {name} that is not symmetric and positive definite"
    skew = np.abs(blocks - blocks.transpose(0, 2, 1)).max(axis=(1, 2))
    values = np.linalg.eigvalsh(blocks)
    refuse((skew > 1e-3 * values[:, -1]) | ~(values[:, 0] > 1 / _LARGEST), fault)
    return 1 / (1 / values).mean(axis=1)


def refuse(faulty: Mask | np.bool_, fault: str) -> None:
    if faulty.any():
        raise BadEdgeError(int(faulty.argmax()), fault)


def checked_positions(given: object, known: np.ndarray, dimension: int) -> Positions | None:
    """`known` is the graph's ids."""
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise ValueError("positions must be three arrays: ids, points and their information")
    if not (names := np.asarray(given[0], dtype=object).ravel().tolist()):
        return None
    points = real_array("the positions' points", given[1])
    if points.shape not in ((len(names), 2), (len(names), dimension)):
        raise ValueError(
            f"the positions' points must have shape ({len(names)}, {dimension}), not {points.shape}"
        )
    information, size = real_array("the positions' information", given[2]), points.shape[1]
    if information.shape not in ((size, size), (len(names), size, size)):
        raise ValueError(
            f"the positions' information must have shape ({size}, {size}), or be one such matrix "
            f"for each of {len(names)} points, not {information.shape}"
        )
    ids = set(known.tolist())
    for number, name in enumerate(names):
        if name not in ids:
            raise BadPositionError(number, f"is of the id {name!r}, which no edge has")
    padded = np.zeros((len(names), dimension, dimension))
    padded[:, :size, :size] = information
    points = np.pad(points, ((0, 0), (0, dimension - size)))
    positions = Positions(np.array(names, dtype=known.dtype), points, padded)
    position_weights(positions)
    return positions


def position_weights(positions: Positions) -> tuple[FloatArray, FloatArray]:
    """One over the mean variance of x and y, and one over that of z, which may be zero."""
    _, points, information = positions
    try:
        numbers = np.c_[points, information.reshape(len(points), -1)]
        refuse(~(np.abs(numbers) < _LARGEST).all(axis=1), "has NaN, inf or a huge number")
        has_height = information[:, 2:].any(axis=(1, 2)) | information[:, :, 2:].any(axis=(1, 2))
        whole = np.tile(np.eye(3), (len(points), 1, 1))
        whole[:, :2, :2] = information[:, :2, :2]
        if has_height.any():
            whole[has_height] = information[has_height]
        mean_weight(whole, "point")
    except BadEdgeError as error:
        raise BadPositionError(error.edge, error.fault) from None
    variances = np.einsum("kii->ki", np.linalg.inv(whole))
    return 1 / variances[:, :2].mean(axis=1), has_height / variances[:, 2]
