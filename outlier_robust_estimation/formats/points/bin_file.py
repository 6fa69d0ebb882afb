"""Bare floats, as KITTI and nuScenes store a scan. Only the values can show another layout."""

import math
from typing import BinaryIO

import numpy as np

from ...core.pose import FloatArray
from .point_rows import binary_points, bytes_left, check_points, widened

_SAMPLE_FLOATS, _WIDEST = 60_000, 16
# Of the coordinates: a few may be anything, but the bytes of other types give many such floats.
_MOST_WILD, _TINY, _HUGE = 0.02, 1e-12, 1e8
# How much more alike than a point's length apart the values must be at another distance.
_LEAST_ADVANTAGE = 0.05
# Beams that fire in turn differ in range, which parts x or y by under a half, and never both.
_UNLIKE = 0.35


def read_floats(stream: BinaryIO, width: int) -> FloatArray:
    """KITTI's rows are x, y, z and intensity; nuScenes adds the ring."""
    size = bytes_left(stream)
    check_points(size // (4 * width))
    sample = widened(np.frombuffer(stream.read(min(4 * _SAMPLE_FLOATS, size - size % 4)), "<f4"))
    if layout := _other_layout(sample, width):
        raise ValueError(
            f"its points are not x, y, z and intensity as {width} floats, but {layout}; "
            "read it with numpy.fromfile, and save one row a point as NPY"
        )
    if size % (4 * width):
        raise ValueError(f"the file is cut short, or its points are not {width} floats each")
    stream.seek(0)
    return binary_points(stream, size // (4 * width), 4 * width, ["<f4"] * 3, [0, 4, 8])


def _other_layout(values: FloatArray, width: int) -> str:
    rows = values[: len(values) - len(values) % width].reshape(-1, width)
    sizes = np.abs(rows[:, :3])
    if not len(rows):
        return ""
    wild = (np.isfinite(sizes) & (sizes > _HUGE)) | ((sizes > 0) & (sizes < _TINY))
    # A sensor may mark no return by huge values, and one in a plane has a z of nearly zero.
    odd = wild[:, :2].any(axis=1) & ~(sizes > _HUGE).all(axis=1)
    if odd.mean() > _MOST_WILD or (sizes[:, 1].any() and not sizes[:, ::2].any()):
        return "seem to be doubles, integers or another format"
    if period := _other_period(values, width) or _longer_period(rows):
        return f"seem to have {period} floats each" if period > 2 else "seem to be stored by column"
    if 0.01 < np.mean(rows[:, 3] < 0) < 0.99:
        return "have a fourth value of either sign, as a coordinate has"
    return ""


def _other_period(values: FloatArray, width: int) -> int:
    """Values that lie a point's length apart are of one field, and so are the most alike."""
    if len(values) <= 2 * _WIDEST:
        return 0
    ranks = np.searchsorted(np.sort(values), values)
    unlike = {lag: np.abs(ranks[lag:] - ranks[:-lag]).mean() for lag in range(1, _WIDEST + 1)}
    others = {lag: value for lag, value in unlike.items() if lag % width}
    least, noise = min(others.values()), _LEAST_ADVANTAGE + 3 / math.sqrt(len(values))
    if least >= (1 - noise) * unlike[width]:
        return 0
    return min(lag for lag, value in others.items() if value <= (1 + noise) * least)


def _longer_period(rows: FloatArray) -> int:
    """A multiple of the width shows in rows that take turns at being something else."""
    for times in (2, 3, 4):
        turns = [rows[first::times, :2] for first in range(times)]
        turns = [turn[np.isfinite(turn).all(axis=1) & turn.any(axis=1)] for turn in turns]
        for turn in turns[1:]:
            if fewest := min(len(turn), len(turns[0])):
                apart = min(map(_distance, turns[0].T, turn.T))
                if apart > _UNLIKE + 2 / math.sqrt(fewest):
                    return times * rows.shape[1]
    return 0


def _distance(first: FloatArray, second: FloatArray) -> float:
    """Kolmogorov's, between the two distributions."""
    both = np.append(first, second)
    ours, theirs = (np.searchsorted(np.sort(x), both, "right") / len(x) for x in (first, second))
    return float(np.abs(ours - theirs).max())
