"""One cloud as a numpy array."""

import math
import tokenize
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ...clouds.arguments import MOST_COLUMNS
from ...core.pose import FloatArray
from .point_rows import axes_among, bytes_left, check_complete, check_points, widened


def read_npy(stream: BinaryIO) -> FloatArray:
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise ValueError("the file is cut short or damaged inside its header") from None
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    names = [dtype.names[axis] for axis in axes_among(dtype.names)] if dtype.names else []
    if any(kind.kind not in "fiu" for kind in [dtype[name] for name in names] or [dtype]):
        raise ValueError(f"the array must hold real numbers, not {dtype}")
    if not names and not (len(shape) in (2, 3) and 2 <= shape[-1] <= MOST_COLUMNS):
        raise ValueError(f"the array must have one row per point, not shape {shape}")
    check_points(count := math.prod(shape if names else shape[:-1]))
    check_complete(bytes_left(stream), math.prod(shape) * dtype.itemsize, "bytes")
    if count == 0:
        return np.empty((0, 3))
    array = np.memmap(stream, dtype, "r", stream.tell(), shape, "F" if by_columns else "C")
    points = np.zeros((count, 3))
    for axis in range(3 if names else min(shape[-1], 3)):
        points[:, axis] = widened(array[names[axis]] if names else array[..., axis]).reshape(-1)
    return points
