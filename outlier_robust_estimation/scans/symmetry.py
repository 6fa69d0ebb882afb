"""Poses that a symmetric place fits as well. Matches miss them, as they favour one of equals."""

import numpy as np

from ..core.pose import FloatArray, Pose
from .alignment import Overlay, to_motion, to_pose
from .scan import Scan

_SAMPLE, _LEAST_NEAR = 300, 20
_PARALLEL, _SQUARE = 0.97, 0.2
# A turned pose is worth refining if it keeps this share of the points near a surface.
_KEPT = 0.8


def turned_twins(source: Scan, target: Scan, pose: Pose) -> list[Pose]:
    """Half and quarter turns about the middle of the overlap, and the axes of its walls."""
    motion = to_motion(pose, source, target)
    overlay = Overlay(source, target, motion, _SAMPLE)
    contact = overlay.contact(motion)
    if np.count_nonzero(tight := contact.tight) < _LEAST_NEAR:
        return []
    axes = _wall_axes(contact.theirs[tight, :3])
    along = np.sort(contact.points[tight] @ axes.T, axis=0)
    middle, twins = (along[1] + along[-2]) / 2 @ axes, []
    for axis in axes:
        half = 2 * np.outer(axis, axis) - np.eye(3)
        for turn in (half, np.outer(axis, axis) + np.cross(np.eye(3), axis)):
            turned = turn @ motion
            turned[:, 3] += middle - turn @ middle
            if overlay.contact(turned).near.sum() >= _KEPT * contact.near.sum():
                twins.append(to_pose(turned, source, target))
    return twins[:2]


def _wall_axes(normals: FloatArray) -> FloatArray:
    """The commonest normal, the commonest one square to it, and the third."""
    cosines = normals @ normals.T
    votes = np.sign(cosines) * (np.abs(cosines) > _PARALLEL)
    counts = np.abs(votes).sum(axis=1)
    first = counts.argmax()
    second = (counts * (np.abs(cosines[first]) < _SQUARE)).argmax()
    axes = np.linalg.qr((votes[[first, second]] @ normals).T)[0].T
    return np.vstack([axes, np.cross(*axes)])
