"""Whether one cloud is the other's mirror image.

A rotation can lay the symmetric part of a mirrored place, such as its ground and upright walls,
onto the other cloud. A reflection then lays that part and all the rest.
"""

import contextlib

import numpy as np

from ..clouds.alignment import Contact, Overlay, to_motion, to_pose
from ..core.pose import FloatArray, Pose
from ..estimate.point_pairs import strongest_among
from ..problems import Registration
from .agreement import Agreement, refined
from .contenders import Contender
from .matching import UnmatchedError, matches_between
from .scan import Scan
from .symmetry import SAMPLE, box_of

_FLIP = np.diag([1.0, 1.0, -1.0])
# Under this score, or with conflicts, the clouds are matched again as mirror images, which takes a
# third more time. Both were set on the real pairs and the generated ones, with an axis negated.
_DOUBTFUL = 5.0
# For speed, as a share of the matches: 19 in 20 right poses of the real pairs have more.
_WEAKEST_SOUGHT = 0.03
# For speed: a reflection is refined if it has this share of the pose's points near a surface.
_PROMISING = 0.9
# Against symmetric places, which both fit: a mirror needs this much more overlap, which is three
# times the noise of the sample. Or it needs no less, and far fewer conflicts than a vehicle causes.
_MORE_OVERLAP, _TELLING_CONFLICTS = 1.06, 0.008


def mirror_image(
    source: Scan, target: Scan, problem: Registration, leader: Contender
) -> Agreement | None:
    """The reflection, if one fits the clouds clearly better than the leader's pose."""
    best = leader.agreement
    motion = to_motion(best.pose, source, target)
    overlay = Overlay(source, target, motion, SAMPLE)
    contact = overlay.contact(motion)
    if leader.score < _DOUBTFUL or best.has_conflicts:
        with contextlib.suppress(UnmatchedError):
            problem = matches_between(source, target, mirrored=True)
    flipped = Registration(problem.source @ _FLIP, problem.target, problem.noise_bound)
    pose = strongest_among(flipped, flipped.finite, _WEAKEST_SOUGHT * len(problem)).pose
    matched = to_motion(Pose(pose.rotation @ _FLIP, pose.translation), source, target)
    mirrors = [
        matched,
        *(each @ np.vstack([motion, [0, 0, 0, 1]]) for each in _reflections(contact)),
    ]
    near = np.array([overlay.contact(each).near.sum() for each in mirrors])
    if near.max() < _PROMISING * contact.near.sum():
        return None
    found = refined(source, target, to_pose(mirrors[near.argmax()], source, target))
    return found if found.is_sound and _is_better(found, best) else None


def _is_better(mirror: Agreement, best: Agreement) -> bool:
    gain, theirs, ours = mirror.touching / best.touching, mirror.conflicts or 0, best.conflicts or 0
    if gain > _MORE_OVERLAP and theirs <= ours + _TELLING_CONFLICTS:
        return True
    return gain >= 1 and ours > 2 * theirs + _TELLING_CONFLICTS


def _reflections(contact: Contact) -> list[FloatArray]:
    """Across each axis of the walls: in the middle of the overlap, and in its fullest plane."""
    axes, middle = box_of(contact)
    reflections = []
    for axis in axes:
        heights = np.sort(contact.points[contact.tight] @ axis)
        within = np.searchsorted(heights, heights + 0.5) - np.arange(len(heights))
        fullest = heights[within.argmax() + within.max() // 2]
        for height in (middle @ axis, fullest):
            reflections.append(
                np.column_stack([np.eye(3) - 2 * np.outer(axis, axis), 2 * height * axis])
            )
    return reflections
