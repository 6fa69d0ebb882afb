"""Upright poses that mutual matches miss, from many matches for each point. Lengths are in voxels.

With gravity known, one match and its two normals fix the heading and the shift. So each match
votes by itself, and a few hundred true ones stand out among tens of thousands.
"""

import math

import numpy as np

from ..clouds.alignment import inverse, moved, to_pose
from ..clouds.grid import evenly
from ..core.pose import FloatArray, IndexArray, Pose
from ..kernels.pairs import about_z
from ..problems.upright import Up
from .scan import Scan

# For speed: so many points of the smaller scan are each matched to so many of the larger.
_QUERIES, _PARTNERS = 1500, 20
# Cosines: a normal that points further up or down gives no heading, and two normals that differ
# by more are of different surfaces.
_STEEPEST, _ALIKE = 0.85, 0.25
# A normal is off by some degrees, so each match votes in the neighbouring headings too.
_HEADINGS, _NEIGHBOURS = 60, (-1, 0, 1)
# The side of a cell of shifts: twice the noise bound.
_CELL = 4.0
# For speed: the fullest cells are compared on a sample of the points, and the best are returned.
_CELLS, _PROBES, _RETURNED = 150, 300, 6
# Against one pose returned twice: how far apart two must put the sample, in the mean.
_APART = 5.0


def voted_poses(source: Scan, target: Scan, up: Up) -> list[Pose]:
    swapped = len(source.described) > len(target.described)
    small, large = (target, source) if swapped else (source, target)
    levels = up.levels()[:: -1 if swapped else 1]
    steep = np.abs(small.normals[small.described] @ levels[0, 2]) < _STEEPEST
    if not len(queries := evenly(np.flatnonzero(steep), _QUERIES)):
        return []
    partners = large.index.nearest(small.descriptors[queries], _PARTNERS)
    rows, ranks = np.nonzero(partners >= 0)
    ours, theirs = small.described[queries[rows]], large.described[partners[rows, ranks]]
    before, after = small.normals[ours] @ levels[0].T, large.normals[theirs] @ levels[1].T
    turns = np.arctan2(after[:, 1], after[:, 0]) - np.arctan2(before[:, 1], before[:, 0])

    # A normal has no sign, so it may also have been turned over.
    upright, over = (np.abs(before[:, 2] + sign * after[:, 2]) < _ALIKE for sign in (-1, 1))
    matches, turns = (
        np.r_[upright.nonzero()[0], over.nonzero()[0]],
        np.r_[turns[upright], turns[over] + math.pi],
    )
    a, b = small.points[ours[matches]] @ levels[0].T, large.points[theirs[matches]] @ levels[1].T
    motions = [levels[1].T @ each for each in _fullest(a, b, turns, rows[matches])]
    for motion in motions:
        motion[:, :3] = motion[:, :3] @ levels[0]

    probes = small.points[small.described[evenly(queries, _PROBES)]]
    placed = [moved(motion, probes) for motion in motions]
    chosen: list[int] = []
    for k in np.argsort([-large.is_near(each).sum() for each in placed], kind="stable"):
        if all(np.linalg.norm(placed[k] - placed[j], axis=1).mean() > _APART for j in chosen):
            chosen.append(k)
        if len(chosen) == _RETURNED:
            break
    return [to_pose(inverse(motions[k]) if swapped else motions[k], source, target) for k in chosen]


def _fullest(
    a: FloatArray, b: FloatArray, turns: FloatArray, voters: IndexArray
) -> list[FloatArray]:
    """The fit of each cell with the most votes. A point has one vote in a cell."""
    if not len(a):
        return []
    step = 2 * math.pi / _HEADINGS
    headings = (
        np.round(turns / step).astype(np.int64) + np.c_[_NEIGHBOURS].reshape(-1, 1)
    ) % _HEADINGS
    # Level places as complex numbers, which a heading multiplies.
    here, there = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
    shifts = there - np.exp(1j * step * np.arange(_HEADINGS))[headings] * (here - here.mean())
    keys = headings
    for shift in (shifts.real, shifts.imag, b[:, 2] - a[:, 2]):
        cells = ((shift - shift.min()) / _CELL).astype(np.int64)
        keys = keys * (cells.max() + 1) + cells  # If it overflows, cells merely share their votes.
    order = np.argsort(keys.ravel() * _QUERIES + np.tile(voters, len(_NEIGHBOURS)))
    keys, matches = keys.ravel()[order], order % len(a)
    first = np.r_[True, (np.diff(keys) != 0) | (np.diff(voters[matches]) != 0)]
    keys, matches = keys[first], matches[first]
    starts = np.flatnonzero(np.r_[True, np.diff(keys) != 0, True])
    motions = []
    for cell in np.argsort(-np.diff(starts), kind="stable")[:_CELLS]:
        members = matches[starts[cell] : starts[cell + 1]]
        turn = np.vdot(here[members] - here[members].mean(), there[members] - there[members].mean())
        rotation: FloatArray = np.array(about_z(turn.real, turn.imag))
        motions.append(np.c_[rotation, (b[members] - a[members] @ rotation.T).mean(axis=0)])
    return motions
