"""PTX: scans as text, each with its size, its scanner's pose, and a row for every beam."""

import io
from itertools import islice
from typing import BinaryIO

import numpy as np

from .cloud import Cloud, joined
from .point_rows import (
    TextLayout,
    check_complete,
    check_points,
    filled_lines,
    text_points,
    whole_number,
)

_HEADER_LINES = 10


def read_ptx(stream: BinaryIO) -> Cloud:
    """In the frame that the scans are registered in."""
    scans, total = [], 0
    with io.TextIOWrapper(stream, "latin-1") as text:
        lines = filled_lines(text)
        while header := list(islice(lines, _HEADER_LINES)):
            check_complete(len(header), _HEADER_LINES, "lines of a scan's header")
            columns, rows = (whole_number(line.strip(), "a scan's size") for line in header[:2])
            check_points(total := total + columns * rows)
            # It acts on row vectors, so its last row is the scanner's place.
            pose = np.loadtxt(header[6:], ndmin=2)
            if pose.shape != (4, 4):
                raise ValueError("a scan's header does not end in a matrix of four by four")
            points = text_points(islice(lines, columns * rows), TextLayout((0, 1, 2), 3))
            check_complete(len(points), columns * rows)
            points[~points.any(axis=1)] = np.nan  # Once moved, no return would look like one.
            scans.append(Cloud(points @ pose[:3, :3] + pose[3, :3], pose[3, :3]))
    return joined(scans)
