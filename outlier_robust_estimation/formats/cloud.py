"""PointCloud2 to columns and back, for rclpy's messages and for those read from a bag."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.pose import FloatArray
from .matches.fields import ARRAYS, MATCHES_NEEDED, Columns, field_name, is_field, named

Make = Callable[..., Any]
"""Builds a message from its type, such as `geometry_msgs/Point`, and its fields."""

_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), start=1))
_FLOAT64 = 8


def decode(cloud: Any) -> Columns:
    """Every point, NaNs included, so that indices hold. Fields of no use are left empty."""
    if cloud.width * cloud.height == 0:
        raise ValueError("the cloud is empty: there are no matches")
    row_step = _checked_row_step(cloud)
    return named((field.name, _column(cloud, field, row_step)) for field in cloud.fields)


def decode_points(cloud: Any) -> FloatArray:
    """x, y and z as (n, 3), NaNs included. Other fields may hold anything."""
    if cloud.width * cloud.height == 0:
        return np.empty((0, 3))
    row_step = _checked_row_step(cloud)
    axes = [field for field in cloud.fields if field_name(field.name) in ARRAYS["target"]]
    columns = named((field.name, _column(cloud, field, row_step)) for field in axes)
    if len(columns) < 3:
        names = " ".join(field.name for field in cloud.fields) or "none"
        raise ValueError(f"a scan needs the fields x, y and z; there are {names}")
    return np.stack([columns[axis] for axis in "xyz"], axis=1)


def numbers_in(cloud: Any, field: Any) -> FloatArray:
    """One field of every point, whatever its name."""
    return _numbers(cloud, field, _checked_row_step(cloud))


def _checked_row_step(cloud: Any) -> int:
    packed_row = cloud.width * cloud.point_step
    row_step = cloud.row_step if cloud.height > 1 and cloud.row_step else packed_row
    if row_step < packed_row:
        raise ValueError(
            f"row_step is {row_step}, less than width {cloud.width} × point_step {cloud.point_step}"
        )
    needed = (cloud.height - 1) * row_step + packed_row
    if len(cloud.data) < needed:
        raise ValueError(
            f"the cloud's data is short: {len(cloud.data)} bytes, "
            f"where {cloud.height} × {cloud.width} points need {needed}"
        )
    return row_step


def _column(cloud: Any, field: Any, row_step: int) -> FloatArray:
    return _numbers(cloud, field, row_step) if is_field(field_name(field.name)) else np.empty(0)


def _numbers(cloud: Any, field: Any, row_step: int) -> FloatArray:
    if field.datatype not in _DATATYPES:
        raise ValueError(f"the field {field.name} has the unknown datatype {field.datatype}")
    # Some publishers leave count at zero.
    if field.count > 1:
        raise ValueError(f"the field {field.name} has count {field.count}, but must be one number")
    dtype = np.dtype((">" if cloud.is_bigendian else "<") + _DATATYPES[field.datatype])
    if field.offset + dtype.itemsize > cloud.point_step:
        raise ValueError(
            f"the field {field.name}, at offset {field.offset}, "
            f"does not fit in point_step {cloud.point_step}"
        )
    view = np.ndarray(
        (cloud.height, cloud.width), dtype, cloud.data, field.offset, (row_step, cloud.point_step)
    )
    with np.errstate(invalid="ignore"):  # A signalling NaN is an outlier like any other.
        return view.astype(np.float64).ravel()


def decode_pair(source: Any, target: Any) -> Columns:
    """Two index-aligned clouds. Fields other than the source's x y z come from the target."""
    sizes = [cloud.width * cloud.height for cloud in (source, target)]
    if sizes[0] != sizes[1]:
        raise ValueError(
            f"the source cloud has {sizes[0]} points and the target cloud {sizes[1]}, "
            f"but point i of one must match point i of the other. {MATCHES_NEEDED}"
        )
    points, columns = decode(source), decode(target)
    for field, axis in zip(ARRAYS["source"], "xyz", strict=True):
        if axis not in points:
            raise ValueError(f"the source cloud lacks the field {axis}")
        columns[field] = points[axis]
    return columns


def encode(make: Make, header: Any, columns: Columns, *, single: bool = False) -> Any:
    """One row of float64 fields, or of float32 if `single`."""
    points = np.stack(list(columns.values()), axis=1).astype("<f4" if single else "<f8")
    fields = [
        make(
            "sensor_msgs/PointField",
            name=name,
            offset=index * points.itemsize,
            datatype=_FLOAT64 - single,
            count=1,
        )
        for index, name in enumerate(columns)
    ]
    return make(
        "sensor_msgs/PointCloud2",
        header=header,
        height=1,
        width=len(points),
        fields=fields,
        is_bigendian=False,
        point_step=len(fields) * points.itemsize,
        row_step=points.nbytes,
        data=np.frombuffer(points.tobytes(), np.uint8),
        is_dense=bool(np.isfinite(points).all()),
    )
