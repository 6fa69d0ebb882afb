"""Compiled local improvement of a pose on packed point pairs."""

from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray
from ..kernels.compiled import clock, kernel, leaf, routine
from ..kernels.pairs import (
    ROWS,
    SOURCE,
    TARGET,
    WEIGHT,
    Moments,
    Motion,
    copy_match,
    motion_of,
    moved,
    nearby_fit,
    no_moments,
    point,
    squared_residual,
    store_motion,
    with_match,
)
from ..kernels.random import below, generator
from ..kernels.vectors import Integer, add, scale, subtract

_NEARBY = 3.0**2
_RESTART_SIZE = 12
_CONSENSUS_STEPS = 80


class Summit(NamedTuple):
    motion: Motion
    gain: float
    inliers: float


@leaf
def _gather(pairs: FloatArray, count: int, motion: Motion, limit: float) -> tuple[Summit, Moments]:
    """Score the first `count` matches, taking a squared residual of `limit` as the threshold."""
    moments = no_moments()
    gain = inliers = 0.0
    for i in range(count):
        squared = squared_residual(pairs, i, motion)
        inside = 1.0 if squared <= limit else 0.0
        gain += limit - squared if squared <= limit else 0.0
        inliers += inside
        a, b = point(pairs, SOURCE, i), point(pairs, TARGET, i)
        moments = with_match(moments, inside * pairs[WEIGHT, i], a, b)
    return Summit(motion, gain / limit, inliers), moments


@routine
def climb(
    pairs: FloatArray, count: int, motion: Motion, freedom: int, limit: float, rounds: Integer
) -> Summit:
    """Refit to the matches within `limit`, while that raises the gain."""
    summit, moments = _gather(pairs, count, motion, limit)
    for _ in range(rounds):
        fit = nearby_fit(moments, freedom, summit.motion.rotation)
        higher, moments = _gather(pairs, count, fit, limit)
        if not higher.gain > summit.gain:
            break
        summit = higher
    return summit


@routine
def _nearby(pairs: FloatArray, motion: Motion) -> tuple[FloatArray, int, int]:
    """The matches that a small move could take in, their number, and how many are borderline."""
    near = np.empty((ROWS, pairs.shape[1]))
    count = borderline = 0
    for i in range(pairs.shape[1]):
        squared = squared_residual(pairs, i, motion)
        if squared <= _NEARBY:
            copy_match(pairs, i, near, count)
            count += 1
            borderline += 0.7 < squared < 2.0
    return near, count, borderline


@kernel
def raise_gain(
    pairs: FloatArray, pose: FloatArray, freedom: int, restarts: int, deadline: float
) -> None:
    """Move `pose` to a local maximum of the TLS gain, then try the maxima around it."""
    total = pairs.shape[1]
    best = climb(pairs, total, motion_of(pose), freedom, 1.0, np.int64(2))
    for _ in range(20):
        higher = climb(pairs, total, best.motion, freedom, 1.0, np.int64(3))
        settled = higher.gain <= best.gain
        best = higher
        if settled or clock() > deadline:
            break
    if restarts > 0 and clock() < deadline:
        other = _best_restart(pairs, best, freedom, restarts, deadline)
        higher = climb(pairs, total, other, freedom, 1.0, np.int64(2))
        if higher.gain > best.gain:
            best = higher
    store_motion(best.motion, pose)


@routine
def _best_restart(
    pairs: FloatArray, best: Summit, freedom: int, restarts: int, deadline: float
) -> Motion:
    """Real matches crowd the threshold, and so make many nearly equal maxima."""
    near, count, borderline = _nearby(pairs, best.motion)
    if borderline <= 0.02 * best.inliers:
        return best.motion
    random = generator()
    for restart in range(restarts):
        if clock() > deadline:
            break
        moments = no_moments()
        for _ in range(_RESTART_SIZE):
            i = below(random, count)
            if squared_residual(near, i, best.motion) < 2.0:
                a, b = point(near, SOURCE, i), point(near, TARGET, i)
                moments = with_match(moments, near[WEIGHT, i], a, b)
        start = best.motion if restart < 2 else nearby_fit(moments, freedom, best.motion.rotation)
        limit = 2.0 if restart % 2 == 0 else 0.5
        detour = climb(near, count, start, freedom, limit, np.int64(4))
        other = climb(near, count, detour.motion, freedom, 1.0, np.int64(15))
        if other.gain > best.gain:
            best = other
    return best.motion


@kernel
def raise_consensus(pairs: FloatArray, pose: FloatArray, freedom: int, deadline: float) -> None:
    """Move `pose` to hold more inliers, by ascent on a count that is smoothed less and less."""
    best = motion = motion_of(pose)
    near, count, _ = _nearby(pairs, motion)
    most = 0.0
    for step in range(_CONSENSUS_STEPS):
        softness = 0.6 * 0.95**step
        inliers = total_pull = 0.0
        for i in range(count):
            squared = squared_residual(near, i, motion)
            inliers += 1.0 if squared <= 1.0 else 0.0
            total_pull += _pull(squared, softness)
        if inliers > most:
            best, most = motion, inliers
        if inliers == count or clock() > deadline:
            break
        stride = softness * count / total_pull
        moments = no_moments()
        for i in range(count):
            a = point(near, SOURCE, i)
            here = moved(motion, a)
            pull = stride * _pull(squared_residual(near, i, motion), softness)
            goal = add(here, scale(pull, subtract(point(near, TARGET, i), here)))
            moments = with_match(moments, near[WEIGHT, i], a, goal)
        motion = nearby_fit(moments, freedom, motion.rotation)
    store_motion(best, pose)


@leaf
def _pull(squared: float, softness: float) -> float:
    """The slope of the smoothed step: only matches near the threshold pull."""
    offset = (squared - 1.0) / softness
    spread = 1.0 + offset * offset
    return 1.0 / (spread * spread)
