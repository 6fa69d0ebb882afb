"""What else columns with no names could be, besides the fields in their documented order."""

from collections.abc import Iterator

import numpy as np

from ...core.pose import FloatArray
from .fields import ARRAYS, Columns, positional_fields

_SOURCE, _TARGET, _NORMALS = (" ".join(ARRAYS[name]) for name in ("source", "target", "normals"))
_INTERLEAVED = "source_x x source_y y source_z z"
_OTHER_ORDERS = {
    "registration": [_INTERLEAVED],
    "rotation_search": [_INTERLEAVED],
    "absolute_pose": [
        f"u v {_SOURCE}",
        f"id {_SOURCE} u v",
        f"id u v {_SOURCE}",
        f"{_SOURCE} u v score",
        f"u v {_SOURCE} score",
        f"{_TARGET} {_SOURCE}",
    ],
    "point_to_plane": [
        f"{_SOURCE} {_NORMALS} {_TARGET}",
        f"{_TARGET} {_NORMALS} {_SOURCE}",
        f"{_TARGET} {_SOURCE} {_NORMALS}",
        f"{_NORMALS} {_TARGET} {_SOURCE}",
    ],
}


def other_readings(problem: str, columns: Columns) -> Iterator[Columns]:
    """The same columns under the names of each other order that people save."""
    orders = [order.split() for order in _OTHER_ORDERS.get(problem, [])]
    if "shape0_x" in columns:
        orders.append([*ARRAYS["target"], *list(columns)[:-3]])
    for order in orders:
        if len(order) == len(columns):
            yield dict(zip(order, columns.values(), strict=True))


def fields_in_order(problem: str, table: FloatArray) -> list[str]:
    """If no layout is this wide, the error says what the table looks like."""
    try:
        return positional_fields(problem, table.shape[1])
    except ValueError as error:
        hint = ""
        if table.shape[1] in (2, 3) and _are_indices(table[:, :2]):
            hint = ". They look like pairs of indices: write the points that they stand for"
        elif table.shape[1] and _counts_rows(table[:, 0]):
            hint = ". The first looks like an id: remove it, or name it id"
        raise ValueError(f"{error}{hint}") from None


def doubts(columns: Columns) -> Iterator[str]:
    first = next(iter(columns))
    if first == "qx":
        # Reordering every quaternion keeps their distances, so no fit can tell the orders apart.
        yield (
            "the quaternions were read as qx qy qz qw. If w comes first, the rotation is wrong: "
            "name the columns qw qx qy qz"
        )
    if _counts_rows(columns[first]):
        yield f"the first column was read as {first}, but looks like an id; name the columns"


def _are_indices(values: FloatArray) -> bool:
    return bool(values.size and ((values >= 0) & (values == np.round(values))).all())


def _counts_rows(column: FloatArray) -> bool:
    return len(column) > 3 and _are_indices(column) and bool((column[1:] > column[:-1]).all())
