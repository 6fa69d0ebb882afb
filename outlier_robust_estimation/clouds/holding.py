"""How firmly the surfaces in contact hold each motion of a pose. Lengths are in voxels."""

from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask
from ..problems.freedom import rotation_about, translation_along
from .alignment import Contact

IN_SPACE, IN_PLANE = [0, 1, 2, 3, 4, 5], [0, 1, 5]
"""A pose's unknowns, among three shifts and then three turns."""
# Against a fit to next to nothing: twice the unknowns of a pose.
LEAST_TOUCHING = 12


class Hold(NamedTuple):
    """Motions that each move the points by one voxel on average, the least resisted first."""

    stiffness: FloatArray
    """How many points' worth of surface resists each."""
    motions: FloatArray
    """As columns: a shift, and a turn about `pivot`."""
    duals: FloatArray
    """As rows: each tells how much of its motion there is in any other."""
    pivot: FloatArray
    """The middle of the points in contact."""

    @property
    def weakest(self) -> str:
        """The first motion, in words."""
        shift, turn = np.split(self.motions[:, 0], 2)
        return translation_along(shift) if shift @ shift > 0.5 else rotation_about(turn)


def hold_of(contact: Contact, tight: Mask, unknowns: list[int] = IN_SPACE) -> Hold | None:
    """By the `tight` points, if there are enough of them."""
    if np.count_nonzero(tight) <= LEAST_TOUCHING:
        return None
    points = contact.points[tight]
    arms = points - (middle := points.mean(axis=0))
    # From a shift and a turn about the middle, to the same about the contact's pivot.
    basis = lever(contact.pivot - middle)[:, unknowns]
    # By one normal from each scan, so that their noise averages out and is not taken for shape.
    stiffness = basis.T @ (contact.ours[tight].T @ contact.theirs[tight]) @ basis
    spread, displacement = arms.T @ arms / len(arms), np.eye(6)
    displacement[3:, 3:] = (np.trace(spread) + 1e-3) * np.eye(3) - spread
    whitening = np.linalg.inv(np.linalg.cholesky(displacement[unknowns][:, unknowns]))
    values, vectors = np.linalg.eigh(whitening @ (stiffness + stiffness.T) @ whitening.T / 2)
    motions = np.zeros((6, len(unknowns)))
    motions[unknowns] = whitening.T @ vectors
    return Hold(values, motions, motions.T @ displacement, middle)


def lever(arm: FloatArray) -> FloatArray:
    """From a shift and a turn about one point, to the same about a point `arm` away from it."""
    (x, y, z), matrix = arm.tolist(), np.eye(6)
    matrix[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
    return matrix
