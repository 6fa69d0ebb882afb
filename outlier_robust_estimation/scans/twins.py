"""Another place in the larger cloud that looks like the winner's. Lengths are in voxels.

Mutual matching hands each point to only one of two twins, so the other looks weak. Here the
winner's place is taken out, and the rest is matched again.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..clouds.alignment import Overlay, inverse, moved, to_motion, to_pose
from ..clouds.fit import BOUND_IN_VOXELS
from ..clouds.grid import evenly
from ..clouds.voxels import NEAREST_CELL
from ..core.pose import FloatArray, IndexArray, Pose
from ..estimate.point_pairs import strongest_among
from ..estimate.selection import EXPLAINED_WITHIN
from ..problems import Registration
from .matching import LEAST_MATCHES
from .scan import Scan
from .symmetry import SAMPLE, box_of

# For speed: a pose is refined if it keeps this share of the points near a surface. Less overlap
# casts no doubt.
_KEPT = 0.3
# For speed: these find the generated twins, in a third of the time of the first matching.
_QUERIES = 1000
# Against a twin room that is first found turned, in any of three ways.
_TRIES = 4
# As a share of those matches. For speed, since wrong ones cluster at half this size.
_WEAKEST_SOUGHT = 0.03
# For speed: a shift is tried on so many points, if its match's normals agree to this cosine.
_PROBES, _ALIKE = 64, 0.9
# For speed too: every so many of those points pick this many shifts, which all of them then rank.
_HEATS, _FINALISTS = 4, 120
# Against a match that is two voxels off: the best shifts are refined before they are compared.
_SHIFTS, _ROUNDS = 12, 4
# Against the winner's own place: a shift must be longer than a match's error, twice over.
_SHORTEST_SHIFT = 2 * BOUND_IN_VOXELS
# For speed: three storeys at the voxel size of a room. Farther twins need a match.
_LONGEST_SHIFT = 200


def twins_elsewhere(source: Scan, target: Scan, pose: Pose) -> list[Pose]:
    swapped = len(source.points) > len(target.points)
    small, large = (target, source) if swapped else (source, target)
    motion = to_motion(pose, source, target)
    motion = inverse(motion) if swapped else motion
    sample = small.points[evenly(np.arange(len(small.points)), SAMPLE)]
    enough = _KEPT * np.count_nonzero(large.is_near(moved(motion, sample)))

    def fits(twin: FloatArray) -> bool:
        return bool(large.is_near(moved(twin, sample)).sum() >= enough)

    if not (matches := _matches_elsewhere(small, large, motion)):
        return []
    twins = list(itertools.takewhile(fits, _solved(matches, motion)))
    if large.is_map_for(small):
        twins += filter(fits, _shifted(matches, small, large, motion))
    return [to_pose(inverse(twin) if swapped else twin, source, target) for twin in twins]


class _Matches(NamedTuple):
    """From the winner's place to the rest, both in the larger cloud's frame."""

    here: FloatArray
    there: FloatArray
    normals_here: FloatArray
    normals_there: FloatArray


def _matches_elsewhere(small: Scan, large: Scan, motion: FloatArray) -> _Matches | None:
    near, _ = large.rows_within(motion[:, 3], small.reach + NEAREST_CELL)
    taken = np.zeros(len(large.points), dtype=bool)
    taken[near] = np.isfinite(small.distances(moved(inverse(motion), large.points[near])))
    place = np.flatnonzero(taken[large.described])
    if len(large.described) - len(place) < _KEPT * len(place):
        return None
    # The place is described as its twin is, where the scan may be far sparser.
    ours, theirs = _telling(small, np.arange(len(small.described))), _telling(large, place)
    queries = np.vstack([small.descriptors[ours], large.descriptors[theirs]])
    kept, partners = large.index.mutual(queries, without=place)
    if len(kept) < LEAST_MATCHES:
        return None
    ours, theirs, found = (
        small.described[ours],
        large.described[theirs],
        large.described[partners],
    )
    here = np.vstack([moved(motion, small.points[ours]), large.points[theirs]])
    normals = np.vstack([small.normals[ours] @ motion[:, :3].T, large.normals[theirs]])
    return _Matches(here[kept], large.points[found], normals[kept], large.normals[found])


def _telling(scan: Scan, rows: IndexArray) -> IndexArray:
    """Some of these descriptors, from the half that is least like the usual, flat, one."""
    descriptors = scan.descriptors[rows]
    likeness = descriptors @ descriptors.sum(axis=0)
    return evenly(np.sort(rows[np.argsort(likeness)[: len(rows) // 2]]), _QUERIES // 2)


def _solved(matches: _Matches, motion: FloatArray) -> Iterator[FloatArray]:
    """Each is the best of the matches that those before it leave."""
    problem = Registration(matches.here, matches.there, BOUND_IN_VOXELS)
    left = problem.finite.copy()
    for _ in range(_TRIES):
        if np.count_nonzero(left) >= LEAST_MATCHES:
            entry = strongest_among(problem, left, _WEAKEST_SOUGHT * len(problem))
            left &= entry.squared > EXPLAINED_WITHIN**2
            yield _after(motion, entry.pose.rotation, entry.pose.translation)


def _shifted(
    matches: _Matches, small: Scan, large: Scan, motion: FloatArray
) -> Iterator[FloatArray]:
    """Twins are built in line, so a single match finds one, or a slide along a wall."""
    overlay = Overlay(small, large, motion, SAMPLE)
    axes, _ = box_of(overlay.contact(motion))
    telling = small.described[_telling(small, np.arange(len(small.described)))]
    probes, back = moved(motion, small.points[evenly(telling, _PROBES)]), inverse(motion)

    def overlap(twin: FloatArray) -> int:
        contact = overlay.contact(twin)
        return int(np.count_nonzero(~small.is_near(moved(back, contact.points[contact.tight]))))

    def by_meeting(points: FloatArray, shifts: FloatArray) -> FloatArray:
        places = (points + shifts[:, None]).reshape(-1, 3)
        near = large.is_near(places)
        near[near] = ~small.is_near(moved(back, places[near]))
        return shifts[np.argsort(-near.reshape(-1, len(points)).sum(axis=1), kind="stable")]

    lengths = np.arange(_SHORTEST_SHIFT, min(2 * large.reach, _LONGEST_SHIFT))
    along_walls = np.multiply.outer(np.append(lengths, -lengths), axes).reshape(-1, 3)
    for turn in (np.eye(3), *(2 * np.outer(axis, axis) - np.eye(3) for axis in axes)):
        facings = np.einsum("ij,ij->i", matches.normals_here @ turn, matches.normals_there)
        shifts = (matches.there - matches.here @ turn)[np.abs(facings) > _ALIKE]
        if plain := turn.trace() > 0:
            shifts = np.vstack([shifts, along_walls])
        shifts = by_meeting(probes[::_HEATS] @ turn, shifts)[:_FINALISTS]
        # Turns are rarer than plain shifts, which get as many tries as all of them together.
        best = _apart(by_meeting(probes @ turn, shifts), _SHIFTS // (1 if plain else 3))
        settled = [overlay.refined(_after(motion, turn, shift), _ROUNDS, 1.0) for shift in best]
        yield from sorted(settled, key=overlap, reverse=True)[: 2 if plain else 1]


def _apart(shifts: FloatArray, most: int) -> list[FloatArray]:
    """The first ones, but for those that refining would bring together."""
    chosen: list[FloatArray] = []
    while len(shifts) and len(chosen) < most:
        chosen.append(shifts[0])
        shifts = shifts[np.linalg.norm(shifts - shifts[0], axis=1) > BOUND_IN_VOXELS]
    return chosen


def _after(motion: FloatArray, turn: FloatArray, shift: FloatArray) -> FloatArray:
    return np.column_stack([turn @ motion[:, :3], turn @ motion[:, 3] + shift])
