"""A model as the moment relaxation sees it: rᵢ² = zᵀQᵢz, with z in a set given by quadrics."""

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Pose


class Domain(NamedTuple):
    """What every z of a pose satisfies. All matrices are symmetric, d × d."""

    normaliser: FloatArray
    """zᵀNz = 1."""
    equalities: FloatArray
    """zᵀEz = 0 for each. Redundant ones are welcome: they tighten the relaxation."""
    inequalities: FloatArray
    """zᵀGz ≥ 0 for each."""
    squared_norm: float
    """No z has a larger ‖z‖². Every bound rests on this."""


class Lifting(NamedTuple):
    """Scale the unknowns so that the entries of z are of order one, whatever the user's units."""

    matrices: FloatArray
    """One positive semidefinite Qᵢ per match, with zᵀQᵢz at most (rᵢ / cᵢ)² at a pose's z."""
    domain: Domain
    to_vector: Callable[[Pose], FloatArray]
    to_pose: Callable[[FloatArray], Pose]
    """The pose nearest to any vector, of any length and either sign."""
    region: str = ""
    """The poses that the domain holds, in words, unless it holds every one that could win."""


def gram(rows: FloatArray) -> FloatArray:
    """The matrices Qᵢ of the residuals ‖rowsᵢ z‖."""
    return rows.transpose(0, 2, 1) @ rows


def quadric(size: int, terms: Iterable[tuple[float, int, int]]) -> FloatArray:
    """The symmetric matrix of Σ coefficient · z[first] · z[second]."""
    matrix = np.zeros((size, size))
    for coefficient, first, second in terms:
        matrix[first, second] += coefficient / 2
        matrix[second, first] += coefficient / 2
    return matrix


def _rotation_forms() -> FloatArray:
    """R = (w² − v·v) I + 2 v vᵀ + 2 w [v]×, for the quaternion (v, w)."""
    forms = np.zeros((3, 3, 4, 4))
    for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        forms[a, a] = quadric(4, [(1, 3, 3), (1, a, a), (-1, b, b), (-1, c, c)])
        forms[a, b] = quadric(4, [(2, a, b), (-2, 3, c)])
        forms[b, a] = quadric(4, [(2, a, b), (2, 3, c)])
    return forms


_ROTATION_FORMS = _rotation_forms()
_UNIT_QUATERNIONS = Domain(np.eye(4), np.zeros((0, 4, 4)), np.zeros((0, 4, 4)), 1.0)


def alignment_form(matrices: FloatArray) -> FloatArray:
    """Davenport's K of each 3 × 3 matrix M: qᵀKq = ⟨M, R(q)⟩ for a unit quaternion q."""
    return np.tensordot(matrices, _ROTATION_FORMS, axes=2)


def nearest_rotation(matrix: FloatArray) -> FloatArray:
    return _rotation_of(quaternion_of(matrix))


def quaternion_of(matrix: FloatArray) -> FloatArray:
    """x, y, z, w, of the nearest rotation to each matrix."""
    return np.linalg.eigh(alignment_form(matrix))[1][..., -1]


def _rotation_of(quaternion: FloatArray) -> FloatArray:
    return _ROTATION_FORMS @ quaternion @ quaternion / (quaternion @ quaternion)


def quaternion_lifting(matrices: FloatArray) -> Lifting:
    """For a model whose only unknown is a rotation: z is its unit quaternion, x y z w."""
    return Lifting(
        matrices,
        _UNIT_QUATERNIONS,
        lambda pose: quaternion_of(pose.rotation),
        lambda vector: Pose(_rotation_of(vector), np.zeros(3)),
    )


def rotation_equalities(size: int) -> list[FloatArray]:
    """z[1:10], row by row, is z[0] times a rotation: orthonormal both ways, and right-handed."""
    entry = 1 + np.arange(9).reshape(3, 3)
    equalities = [
        quadric(size, [(-float(a == b), 0, 0), *((1, lines[a, k], lines[b, k]) for k in range(3))])
        for lines in (entry, entry.T)
        for a, b in itertools.combinations_with_replacement(range(3), 2)
    ]
    for (a, b, c), (i, j, k) in itertools.product(((0, 1, 2), (1, 2, 0), (2, 0, 1)), repeat=2):
        cofactor = [(1, entry[b, j], entry[c, k]), (-1, entry[b, k], entry[c, j])]
        equalities.append(quadric(size, [*cofactor, (-1, 0, entry[a, i])]))
    return equalities


def sphere_equality(size: int, entries: Iterable[int]) -> FloatArray:
    """These entries have the norm of z[0]. With one of them a slack, the others fill a ball."""
    return quadric(size, [(-1, 0, 0), *((1, entry, entry) for entry in entries)])


def with_slack(inside: FloatArray) -> FloatArray:
    """A point of the unit ball, and the slack that puts it on the sphere."""
    return np.append(inside, np.sqrt(max(0.0, 1.0 - float(inside @ inside))))


def dehomogenised(vector: FloatArray) -> FloatArray:
    """Scaled so that z[0] = 1, or as near to that as is finite."""
    least = 1e-9 * np.abs(vector).max()
    return vector / np.copysign(np.maximum(np.abs(vector[0]), least), vector[0])


RIGID_SIZE = 14


def rigid_lifting(rows: FloatArray, origins: FloatArray, reach: float, region: str = "") -> Lifting:
    """For residuals ‖rowsᵢ (1, vec R, u)‖ with ‖u‖ ≤ reach: z is (1, vec R, u / reach, slack).

    vec R goes row by row. u = R origins[0] + t − origins[1] is the translation once the sources
    and the targets are centred on their origins. `rows` is (n, k, 13), in units of the noise bound.
    """
    scaled = np.zeros((*rows.shape[:2], RIGID_SIZE))
    scaled[..., :10], scaled[..., 10:13] = rows[..., :10], reach * rows[..., 10:]
    equalities = [*rotation_equalities(RIGID_SIZE), sphere_equality(RIGID_SIZE, range(10, 14))]
    domain = Domain(
        quadric(RIGID_SIZE, [(1, 0, 0)]),
        np.array(equalities),
        np.zeros((0, RIGID_SIZE, RIGID_SIZE)),
        squared_norm=1.0 + 3.0 + 1.0,
    )

    def to_vector(pose: Pose) -> FloatArray:
        shift = pose.rotation @ origins[0] + pose.translation - origins[1]
        return np.concatenate([[1.0], pose.rotation.ravel(), with_slack(shift / reach)])

    def to_pose(vector: FloatArray) -> Pose:
        vector = dehomogenised(vector)
        rotation = nearest_rotation(vector[1:10].reshape(3, 3))
        return Pose(rotation, reach * vector[10:13] + origins[1] - rotation @ origins[0])

    return Lifting(gram(scaled), domain, to_vector, to_pose, region)


def displacement_rows(source: FloatArray, target: FloatArray) -> FloatArray:
    """(n, 3, 13): the rows that take (1, vec R, u) to R source + u − target."""
    rows = np.zeros((len(source), 3, 13))
    rows[:, :, 0], rows[:, :, 10:] = -target, np.eye(3)
    for axis in range(3):
        rows[:, axis, 1 + 3 * axis : 4 + 3 * axis] = source
    return rows


def distance_conflicts(source: FloatArray, target: FloatArray, bounds: FloatArray) -> FloatArray:
    """`Problem.conflicts` of point pairs: a rigid motion keeps the distance between two points."""
    before, after = (np.hypot.reduce(x[:, None] - x, axis=2) for x in (source, target))
    return length_mismatch(before, after) / (bounds[:, None] + bounds)


def length_mismatch(first: FloatArray, second: FloatArray) -> FloatArray:
    """|first − second|, less what rounding can have added."""
    return np.maximum(np.abs(first - second) - 1e-14 * (first + second), 0.0)
