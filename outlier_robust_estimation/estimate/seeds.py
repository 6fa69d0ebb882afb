"""The strongest pose of packed point pairs, by sampling among compatible matches.

Two inliers keep their distance, so the matches that keep theirs to an inlier are rich in inliers.
Each seed draws minimal sets from these neighbours, and scores them on the neighbours alone.
"""

import numpy as np

from ..core.pose import FloatArray, IndexArray
from ..kernels.compiled import clock, inlined, kernel, leaf, routine
from ..kernels.pairs import (
    BOUND,
    RIGID,
    ROWS,
    SOURCE,
    TARGET,
    TURNING,
    UPRIGHT,
    Motion,
    about_z,
    copy_match,
    point,
    squared_residual,
    store_motion,
)
from ..kernels.random import Generator, below, generator
from ..kernels.vectors import (
    IDENTITY,
    ZERO,
    Integer,
    Vector,
    add,
    apply,
    dot,
    scale,
    subtract,
    times_transpose,
    triangle_frame,
)
from .climb import Summit, climb

_MAX_SAMPLE = 8192
_MAX_SEEDS = 4096
_FIRST_WINDOW, _WINDOW_GROWTH = 256, 4
_DRAWS, _SCORED_DRAWS = 80, 8
# Inliers' distances may differ by the sum of their bounds, but seldom differ by half of it.
_TOLERANCE = 0.5
# A minimal fit is rough, so it is scored with a wider threshold, here squared.
_ROUGH = 2.5


@kernel
def strongest_pose(
    pairs: FloatArray,
    columns: IndexArray,
    freedom: int,
    wanted: float,
    deadline: float,
    pose: FloatArray,
    least_seeds: int,
) -> tuple[float, float]:
    """Write the best pose of these columns into `pose`, and return its estimated inlier count.

    Poses with fewer than `wanted` inliers are not worth a long search. The deadline counts only
    after `least_seeds`. The second value is how many inliers a pose that it hid could have.
    """
    random = generator()
    sample = _shuffled_sample(pairs, columns, random)
    size = sample.shape[1]
    neighbours, flags = np.empty((ROWS, size)), np.empty(size, np.int64)
    first_match = subtract(point(sample, TARGET, 0), point(sample, SOURCE, 0))
    best = Summit(Motion(IDENTITY, ZERO if freedom == TURNING else first_match), 0.0, 0.0)
    unseen = 0.0
    for tried in range(min(_MAX_SEEDS, max(size, 32))):
        share = max(best.inliers / size, wanted / len(columns))
        if tried * share >= _inlier_seeds(share, freedom):
            break
        if tried >= least_seeds and clock() > deadline:
            unseen = min(_inlier_seeds(share, freedom) / tried, 1.0) * len(columns)
            break
        # The fewer the inliers, the more seeds are tried, and the more matches each must see.
        window = min(size, _FIRST_WINDOW + _WINDOW_GROWTH * tried)
        seed = tried % size
        count = _collect_neighbours(sample, window, seed, freedom, flags, neighbours)
        if count < 0.6 * share * window:
            continue  # An inlier has most of its pose's inliers as neighbours.
        rough = _best_draw(sample, seed, neighbours, count, freedom, random)
        to_beat = max(best.gain / size, 0.4 * wanted / len(columns)) * window
        if rough.gain <= 0.4 * to_beat:
            continue
        if best.gain > 0.0 and _rough_gain(neighbours, count, best.motion) >= rough.gain:
            continue  # This would only find the best pose again.
        local = climb(neighbours, count, rough.motion, freedom, _ROUGH, np.int64(2))
        if local.gain <= 0.7 * to_beat:
            continue
        wide = climb(sample, window, local.motion, freedom, 1.0, np.int64(2))
        if wide.gain <= 0.7 * to_beat and best.gain > 0.0:
            continue
        whole = climb(sample, size, wide.motion, freedom, 1.0, np.int64(3))
        if whole.gain > best.gain:
            best = whole
    store_motion(best.motion, pose)
    return best.inliers * len(columns) / size, unseen


@inlined
def _inlier_seeds(share: float, freedom: int) -> float:
    """How many seeds should be inliers of a pose before it counts as absent.

    One is enough if its neighbours are mostly inliers, which is less likely when they are rare.
    """
    return min(7.0 + (0.4 if freedom == RIGID else 0.05) / share, 16.0)


@routine
def _shuffled_sample(pairs: FloatArray, columns: IndexArray, random: Generator) -> FloatArray:
    """Every prefix is a random sample. Reorders `columns`."""
    sample = np.empty((ROWS, min(len(columns), _MAX_SAMPLE)))
    for slot in range(sample.shape[1]):
        other = slot + below(random, len(columns) - slot)
        columns[slot], columns[other] = columns[other], columns[slot]
        copy_match(pairs, columns[slot], sample, slot)
    return sample


@inlined
def _keeps_distance(pairs: FloatArray, i: Integer, a: Vector, b: Vector, bound: float) -> bool:
    """|x − y| ≤ s for the two distances x and y, without their square roots."""
    da, db = subtract(point(pairs, SOURCE, i), a), subtract(point(pairs, TARGET, i), b)
    x, y = dot(da, da), dot(db, db)
    slack = _TOLERANCE * (pairs[BOUND, i] + bound)
    slack *= slack
    return ((x - y) * (x - y) <= slack * (2.0 * (x + y) - slack)) | (x + y <= slack)


@leaf
def _collect_neighbours(
    sample: FloatArray,
    window: int,
    seed: int,
    freedom: int,
    flags: IndexArray,
    neighbours: FloatArray,
) -> int:
    a, b, bound = point(sample, SOURCE, seed), point(sample, TARGET, seed), sample[BOUND, seed]
    for i in range(window):
        flags[i] = _keeps_distance(sample, i, a, b, bound)
    for i in range(window if freedom == UPRIGHT else 0):
        rise = sample[TARGET + 2, i] - b[2] - (sample[SOURCE + 2, i] - a[2])
        flags[i] &= abs(rise) <= _TOLERANCE * (sample[BOUND, i] + bound)
    count = 0
    for i in range(window):
        flag = flags[i]
        flags[np.uint64(count)] = i
        count += flag
    for column in range(np.uint64(count)):
        copy_match(sample, np.uint64(flags[column]), neighbours, column)
    return count


@leaf
def _best_draw(
    sample: FloatArray,
    seed: int,
    neighbours: FloatArray,
    count: int,
    freedom: int,
    random: Generator,
) -> Summit:
    """The best of a few minimal fits through the seed.

    A rotation's third point is the origin, and an upright pose needs none.
    """
    best = Summit(Motion(IDENTITY, ZERO), 0.0, 0.0)
    a, b = point(sample, SOURCE, seed), point(sample, TARGET, seed)
    scored = 0
    for _ in range(min(_DRAWS, count * count) if count > 1 else 0):
        j, k = below(random, count), below(random, count)
        a2, b2 = point(neighbours, SOURCE, j), point(neighbours, TARGET, j)
        a3 = b3 = ZERO
        if freedom == UPRIGHT:
            a3, b3 = scale(0.5, add(a, a2)), scale(0.5, add(b, b2))
        elif freedom == RIGID:
            if not _keeps_distance(neighbours, k, a2, b2, neighbours[BOUND, j]):
                continue
            a3, b3 = point(neighbours, SOURCE, k), point(neighbours, TARGET, k)
        if freedom == UPRIGHT:
            (x, y, _), (u, v, _) = subtract(a2, a), subtract(b2, b)
            rotation = about_z(x * u + y * v, x * v - y * u)
        else:
            rotation = times_transpose(triangle_frame(b3, b, b2), triangle_frame(a3, a, a2))
        shift = subtract(add(add(b, b2), b3), apply(rotation, add(add(a, a2), a3)))
        motion = Motion(rotation, ZERO if freedom == TURNING else scale(1.0 / 3.0, shift))
        gain = _rough_gain(neighbours, count, motion)
        if gain > best.gain:
            best = Summit(motion, gain, 0.0)
        scored += 1
        if scored == min(_SCORED_DRAWS, count) or gain > 0.6 * count > 3.0:
            break
    return best


@leaf
def _rough_gain(pairs: FloatArray, count: int, motion: Motion) -> float:
    gain = 0.0
    for i in range(count):
        squared = squared_residual(pairs, i, motion)
        gain += _ROUGH - squared if squared < _ROUGH else 0.0
    return gain / _ROUGH
