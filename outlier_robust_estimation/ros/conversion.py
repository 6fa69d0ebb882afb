"""Building rclpy's messages."""

import array
import functools
import importlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..formats.cloud import encode
from ..formats.matches.fields import columns_of


@functools.cache
def message_type(kind: str) -> Any:
    package, name = kind.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def make(kind: str, /, **fields: Any) -> Any:
    if kind == "sensor_msgs/PointCloud2":
        fields["data"] = array.array("B", fields["data"].tobytes())
    elif kind == "sensor_msgs/LaserScan":
        fields |= {x: array.array("f", fields[x].tobytes()) for x in ("ranges", "intensities")}
    elif kind == "nav_msgs/OccupancyGrid":
        fields["data"] = array.array("b", fields["data"].tobytes())
    elif kind == "diagnostic_msgs/DiagnosticStatus":
        fields["level"] = bytes([fields["level"]])
    return message_type(kind)(**fields)


def pack_correspondences(
    header: Any,
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
    noise_bound: ArrayLike | None = None,
    **arrays: ArrayLike,
) -> Any:
    """The PointCloud2 that the node takes on `correspondences`.

    Args:
        header: a `std_msgs.msg.Header`, whose frame is that of `target`.
        source, target: (n, 3), matched row by row.
        noise_bound: a scalar or one value per match; it takes the place of the node's parameter.
        arrays: what other problems take: `normals`, `pixels`, `rotations`, `quaternions`, `shapes`.

    Raises:
        ValueError: for an array of the wrong name, shape or length.
    """
    given = {"target": target, "source": source, **arrays}
    columns = columns_of({name: values for name, values in given.items() if values is not None})
    if not columns:
        raise ValueError("there are no arrays to pack: give source and target")
    if noise_bound is not None:
        if np.ndim(noise_bound) == 0:
            noise_bound = np.full(len(next(iter(columns.values()))), noise_bound)
        columns = columns_of({**columns, "noise_bound": noise_bound})
    return encode(make, header, columns)
