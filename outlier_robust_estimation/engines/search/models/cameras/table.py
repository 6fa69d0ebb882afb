"""A camera's matches as the columns of a list."""

import math

import numpy as np

from .....core.pose import FloatArray
from .....problems.sampled import unit_rows
from ...cells.lists import ARM, OFFSET, ROWS, SCALE

FIRST, SECOND, DEEPER, TANGENT, STRETCH, END = (ROWS + row for row in (0, 3, 6, 9, 10, 11))
"""Two unit vectors across the bearing, the bearing times tan c, tan c, and tan c / c. OFFSET is the
point along those three vectors, at the estimate."""
CENTRE, PIVOT, RADIUS, IS_NARROW = 0, 3, 6, 7
"""The constants: the region's centre among the sources, the camera's view of the frame's origin
at the estimate, the region's radius, and whether nearly all bearings lie near the line of sight."""


def table_of(
    arms: FloatArray, pivot: FloatArray, bearings: FloatArray, bounds: FloatArray, lever: float
) -> FloatArray:
    """An angle does not change with scale, so each match gets one that makes its D about 1."""
    tangents = np.tan(bounds)
    first = unit_rows(np.cross(bearings, np.eye(3)[np.abs(bearings).argmin(axis=1)]))
    directions = np.array([first, np.cross(bearings, first), tangents[:, None] * bearings])
    scales = 1 / (tangents * (np.hypot.reduce(arms, axis=1) + math.hypot(*pivot) + lever))
    table = np.zeros((END, len(bounds)))
    table[ARM : ARM + 3], table[SCALE] = scales * arms.T, scales
    table[OFFSET : OFFSET + 3] = scales * (directions * (arms + pivot)).sum(axis=2)
    table[FIRST:TANGENT] = directions.transpose(0, 2, 1).reshape(9, -1)
    table[TANGENT], table[STRETCH] = tangents, (1 - 1e-6) * tangents / bounds
    return table
