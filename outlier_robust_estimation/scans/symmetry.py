"""Poses that a symmetric place fits as well. Matches miss them, as they favour one of equals."""

import numpy as np

from ..clouds.alignment import Contact, Overlay, to_motion, to_pose
from ..core.pose import FloatArray, Pose
from .scan import Scan

# For speed: enough points to tell an overlap to a twentieth; and to find walls among them.
SAMPLE, _LEAST_NEAR = 300, 20
# Against noisy normals, as cosines: within 14° is one wall, and within 12° of square the next.
_PARALLEL, _SQUARE = 0.97, 0.2
# For speed: a turned pose is refined if it keeps this share of the points near a surface. Rooms
# that are symmetric keep nearly all.
_KEPT, _MOST_TURNED = 0.8, 3


def turned_twins(source: Scan, target: Scan, pose: Pose) -> list[Pose]:
    """Half and quarter turns about the middle of the overlap, and the axes of its walls."""
    motion = to_motion(pose, source, target)
    overlay = Overlay(source, target, motion, SAMPLE)
    contact, twins = overlay.contact(motion), []
    axes, middle = box_of(contact)
    for axis in axes:
        half = 2 * np.outer(axis, axis) - np.eye(3)
        for turn in (half, np.outer(axis, axis) + np.cross(np.eye(3), axis)):
            turned = turn @ motion
            turned[:, 3] += middle - turn @ middle
            if (near := overlay.contact(turned).near.sum()) >= _KEPT * contact.near.sum():
                twins.append((near, to_pose(turned, source, target)))
    return [twin for _, twin in sorted(twins, key=lambda each: -each[0])[:_MOST_TURNED]]


def box_of(contact: Contact) -> tuple[FloatArray, FloatArray]:
    """The axes of the walls that are in contact, as rows, and their middle. No axes if few are."""
    if np.count_nonzero(tight := contact.tight) < _LEAST_NEAR:
        return np.empty((0, 3)), np.zeros(3)
    axes = _wall_axes(contact.theirs[tight, :3])
    along = np.sort(contact.points[tight] @ axes.T, axis=0)
    return axes, (along[1] + along[-2]) / 2 @ axes


def _wall_axes(normals: FloatArray) -> FloatArray:
    """The commonest normal, the commonest one square to it, and the third."""
    cosines = normals @ normals.T
    votes = np.sign(cosines) * (np.abs(cosines) > _PARALLEL)
    counts = np.abs(votes).sum(axis=1)
    first = counts.argmax()
    second = (counts * (np.abs(cosines[first]) < _SQUARE)).argmax()
    axes = np.linalg.qr((votes[[first, second]] @ normals).T)[0].T
    return np.vstack([axes, np.cross(*axes)])
