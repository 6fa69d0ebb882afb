"""Normals and descriptors of thinned points. Lengths are in voxels.

A descriptor holds four histograms over a point's neighbours, blended with the neighbours' own, as
in Rusu's FPFH. Its angles do not depend on which way a normal points, so a cloud needs no sensor at
its origin: a map, or an object on a turntable, is described as a scan is.
"""

import math

import numpy as np

from ..clouds.grid import Grid, Singles, around
from ..core.pose import FloatArray, IndexArray
from ..kernels.compiled import inlined, kernel, leaf
from ..kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Integer,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    subtract,
    times_transpose,
    trace,
    vector_of,
)

# Against noise: a normal takes some 25 points of a surface, and a descriptor four times as many.
NORMAL_RADIUS, RADIUS = 3.0, 6.0
BINS = 8
WIDTH = 4 * BINS
MIRRORED = np.r_[: 3 * BINS, WIDTH - 1 : 3 * BINS - 1 : -1]
"""The order of a descriptor's entries in a mirror, which reverses the twist alone."""
# Against stray points: more than fix a plane, and at least one for each bin.
_LEAST_FOR_NORMAL, _LEAST_FOR_DESCRIPTOR = 5, 8
# Against a lone ring: a second extent under a tenth of the first, squared here, makes a line.
_LINE = 0.01
# Against the noise of one histogram: the neighbours' share, which is about half as in FPFH.
_BLEND = 0.4
# Thinning leaves one point a voxel, so 27 cells hold no more.
_ROOM = 27 * (int(RADIUS) + 1) ** 3
NORMALS, HISTOGRAMS, DESCRIPTORS = range(3)
_0, _1 = np.float32(0), np.float32(1)


@kernel
def describe_cells(
    step: int,
    grid: Grid,
    first: int,
    last: int,
    points: FloatArray,
    normals: FloatArray,
    histograms: Singles,
    descriptors: Singles,
) -> None:
    """Take one step for these cells. Each needs the one before, and leaves zeros if it fails."""
    rows, near = np.empty(_ROOM, np.int64), np.empty(_ROOM, np.int64)
    local, angles = np.empty((6, _ROOM), np.float32), np.empty((5, _ROOM), np.float32)
    for cell in range(first, last):
        corner = vector_of(points[grid.order[grid.starts[cell]]])
        count = 0
        for k in range(around(grid, corner, rows)):
            j = rows[k]
            if (
                step == NORMALS
                or normals[j, 0] != 0.0
                or normals[j, 1] != 0.0
                or normals[j, 2] != 0.0
            ):
                for axis in range(3):
                    local[axis, count] = points[j, axis] - corner[axis]
                    local[3 + axis, count] = normals[j, axis]
                rows[count], count = j, count + 1
        for k in range(grid.starts[cell], grid.starts[cell + 1]):
            i = grid.order[k]
            here, normal = _single(subtract(vector_of(points[i]), corner)), vector_of(normals[i])
            if step == NORMALS:
                normals[i, 0], normals[i, 1], normals[i, 2] = _normal(local, count, here)
            elif dot(normal, normal) > 0.0:
                found = _within_radius(local, count, here, angles[4], near)
                if step == HISTOGRAMS:
                    _measure(local, count, here, _single(normal), angles)
                    _tally(angles, near, found, histograms[i])
                elif found >= _LEAST_FOR_DESCRIPTOR:
                    _blend(histograms, i, rows, near, found, angles[4], descriptors[i])


@inlined
def _single(a: Vector) -> Vector:
    return np.float32(a[0]), np.float32(a[1]), np.float32(a[2])


@inlined
def _column(local: Singles, row: int, k: Integer) -> Vector:
    return local[row, k], local[row + 1, k], local[row + 2, k]


@leaf
def _normal(local: Singles, count: int, here: Vector) -> Vector:
    """The direction in which the neighbours spread least; zero if they are few, or on a line."""
    total, sums = _0, (_0, _0, _0)
    moments: Matrix = (sums, sums, sums)
    for k in range(np.uint64(count)):
        offset = subtract(_column(local, 0, k), here)
        inside = _1 if dot(offset, offset) < np.float32(NORMAL_RADIUS**2) else _0
        offset = scale(inside, offset)
        total, sums, moments = total + inside, add(sums, offset), add_outer(moments, offset, offset)
    m = add_outer(add_scaled(ZERO_MATRIX, 1.0, moments), scale(-1.0 / total, sums), sums)
    # The cofactors' largest eigenvector is the spread's smallest, and squaring brings it out.
    power = (cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]))
    if total < _LEAST_FOR_NORMAL or not trace(power) > _LINE * trace(m) ** 2:
        return ZERO
    for _ in range(4):
        power = add_scaled(ZERO_MATRIX, 1.0 / trace(power), power)
        power = times_transpose(power, power)
    x, y, z = power
    longest = x if x[0] >= max(y[1], z[2]) else y if y[1] >= z[2] else z
    return scale(1.0 / norm(longest), longest)


@leaf
def _within_radius(
    local: Singles, count: int, here: Vector, distances: Singles, near: IndexArray
) -> int:
    for k in range(np.uint64(count)):
        offset = subtract(_column(local, 0, k), here)
        distances[k] = math.sqrt(dot(offset, offset))
    found = 0
    for k in range(np.uint64(count)):
        near[np.uint64(found)] = k
        found += (distances[k] < np.float32(RADIUS)) & (distances[k] > np.float32(1e-3))
    return found


@leaf
def _measure(local: Singles, count: int, here: Vector, normal: Vector, angles: Singles) -> None:
    """For each neighbour, four numbers from 0 to 1: the bend, the step, the tilt and the twist."""
    half = np.float32(0.5)
    for k in range(np.uint64(count)):
        way, other = subtract(_column(local, 0, k), here), _column(local, 3, k)
        cosine, inverse = dot(normal, other), _1 / (angles[4, k] + np.float32(1e-6))
        sign = inverse if cosine >= _0 else -inverse
        ours, theirs = inverse * dot(normal, way), sign * dot(other, way)
        angles[0, k], angles[1, k] = np.float32(0.7) * abs(ours - theirs), half * abs(ours + theirs)
        angles[2, k] = math.sqrt(abs(_1 - abs(cosine)))
        angles[3, k] = half + half * sign * dot(cross(way, normal), other)


@leaf
def _tally(angles: Singles, near: IndexArray, found: int, histogram: Singles) -> None:
    """Each value is shared between the two bins beside it."""
    weight = _1 / np.float32(max(found, 1))
    for k in range(found):
        for which in range(4):
            place = min(
                max(angles[which, np.uint64(near[k])], _0), np.float32(0.9999)
            ) * np.float32(BINS - 1)
            lower = np.int32(place)
            share = (place - np.float32(lower)) * weight
            histogram[np.uint64(which * BINS + lower)] += weight - share
            histogram[np.uint64(which * BINS + lower + 1)] += share


@leaf
def _blend(
    histograms: Singles,
    i: int,
    rows: IndexArray,
    near: IndexArray,
    found: int,
    distances: Singles,
    descriptor: Singles,
) -> None:
    """Roots make the distance between two descriptors Hellinger's, which matches better."""
    total = _0
    for k in range(found):
        column = np.uint64(near[k])
        weight, row = _1 / (distances[column] + np.float32(0.3)), np.uint64(rows[column])
        total += weight
        for entry in range(np.uint64(len(descriptor))):
            descriptor[entry] += weight * histograms[row, entry]
    for entry in range(len(descriptor)):
        blended = _BLEND * descriptor[entry] / total + (1 - _BLEND) * histograms[i, entry]
        descriptor[entry] = math.sqrt(blended)
