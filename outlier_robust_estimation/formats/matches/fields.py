"""The named columns that each problem takes, in a cloud or in a file."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.pose import FloatArray
from ...problems import MODELS, Problem
from ...problems.arguments import real_array, without_channel_axis
from ...problems.base import Layout

Columns = dict[str, FloatArray]
"""One value per match under each field's name."""

MATCHES_NEEDED = (
    "The input must be matches, each a source point with its target; "
    "for raw scans, use `robust-pose register SOURCE TARGET --voxel-size V` or localizer_node."
)

# The arrays that the problems take, and the fields that each is spread over.
ARRAYS = {
    "source": ("source_x", "source_y", "source_z"),
    "target": ("x", "y", "z"),
    **{name: fields for model in MODELS.values() for name, fields in model.arrays.items()},
}
_FIELDS = {"noise_bound", *itertools.chain(*ARRAYS.values())}
_SHAPE_FIELD = re.compile(r"shape(0|[1-9]\d{0,2})_[xyz]")
_ALIASES = {"target_x": "x", "target_y": "y", "target_z": "z"}


def field_name(name: str) -> str:
    """The one spelling of a field: `Target X` and `target_x` are both `x`."""
    plain = "_".join(name.lower().replace("-", " ").replace(".", " ").split())
    return _ALIASES.get(plain, plain)


def is_field(name: str) -> bool:
    return name in _FIELDS or bool(_SHAPE_FIELD.fullmatch(name))


def named(pairs: Iterable[tuple[str, FloatArray]]) -> Columns:
    """Columns under their one spelling. Two for the same field are ambiguous."""
    columns: Columns = {}
    for given, values in pairs:
        name = field_name(given)
        if name in columns and is_field(name):
            raise ValueError(f"the field {name} is given twice, the second time as {given!r}")
        columns[name] = values
    return columns


def _fields(arrays: Iterable[str], shapes: int) -> list[str]:
    every_shape = [f"shape{index}_{axis}" for index in range(shapes) for axis in "xyz"]
    return [field for name in arrays for field in (ARRAYS | {"shapes": every_shape})[name]]


def _count_shapes(names: Collection[str]) -> int:
    return 1 + max((int(m[1]) for m in map(_SHAPE_FIELD.fullmatch, names) if m), default=0)


def positional_fields(problem: str, count: int) -> list[str]:
    """What `count` columns with no names stand for."""
    choices = [
        _fields(layout.arrays, max(1, count // 3 - 1)) for layout in MODELS[problem].layouts()
    ]
    for fields in choices:
        if len(fields) == count:
            return fields
    wanted = " or ".join(f"{len(fields)} ({' '.join(fields)})" for fields in choices)
    raise ValueError(
        f"there are {count} columns with no names, but {problem} takes {wanted}; "
        "name the columns to give others"
    )


def layout_for(problem: str, names: Collection[str]) -> Layout:
    """The one layout of the problem that these fields fill."""
    shapes, layouts = _count_shapes(names), MODELS[problem].layouts()
    lacking = [[f for f in _fields(layout.arrays, shapes) if f not in names] for layout in layouts]
    filled = [layout for layout, missing in zip(layouts, lacking, strict=True) if not missing]
    if len(filled) > 1:
        # Their noise bounds may be in different units, so neither can be preferred silently.
        first, second = (layout.arrays[-1] for layout in filled)
        raise ValueError(f"{problem} takes the fields of {first} or those of {second}, not both")
    if filled:
        return filled[0]
    hint = f". {MATCHES_NEEDED}" if set(ARRAYS["source"]) <= set(lacking[0]) else ""
    raise ValueError(
        f"{problem} is missing the fields {' or '.join(map(' '.join, lacking))}; "
        f"there are {' '.join(names) or 'none'}{hint}"
    )


def build_problem(
    problem: str, columns: Columns, noise_bound: float, options: Mapping[str, Any]
) -> Problem:
    """A `noise_bound` column takes the place of the scalar, for which zero means unset."""
    layout, shapes = layout_for(problem, columns), _count_shapes(columns)
    if "noise_bound" not in columns and not noise_bound:
        raise ValueError(
            "noise_bound is not set: give the largest residual of an inlier, "
            "as a setting or as a field of each match"
        )
    arrays = [
        np.stack([columns[field] for field in _fields([name], shapes)], axis=1)
        for name in layout.arrays
    ]
    taken = {name: options[name] for name in layout.options}
    return layout.build(*arrays, columns.get("noise_bound", noise_bound), **taken)


def columns_of(arrays: Mapping[str, ArrayLike]) -> Columns:
    """Spread arrays such as `source` (n, 3) over their fields. A field's own name takes (n,)."""
    columns: Columns = {}
    for name, values in arrays.items():
        fields, table = _spread(name, real_array(name, values))
        if columns and len(table) != (count := len(next(iter(columns.values())))):
            raise ValueError(f"{name} has {len(table)} rows, but there are {count} matches")
        spread = zip(fields, table.reshape(len(table), len(fields)).T, strict=True)
        columns = named([*columns.items(), *spread])
    return columns


def _spread(name: str, array: FloatArray) -> tuple[Sequence[str], FloatArray]:
    """The array's fields, and the array with one row per match."""
    if name == "shapes":
        if array.ndim != 3 or array.shape[2] != 3:
            raise ValueError(f"shapes must have shape (K, n, 3), not {array.shape}")
        return _fields([name], len(array)), array.swapaxes(0, 1)
    if name not in ARRAYS and not is_field(field_name(name)):
        raise ValueError(f"{name} is not one of the arrays {', '.join(ARRAYS)}, noise_bound")
    row = (3, 3) if name == "rotations" else (len(ARRAYS[name]),) if name in ARRAYS else ()
    if array.shape[1:] == (1, *row):
        array = without_channel_axis(array)
    if array.ndim == 0 or array.shape[1:] != row:
        wanted = ", ".join(map(str, ("n", *row)))
        raise ValueError(f"{name} must have shape ({wanted}), not {array.shape}")
    return ARRAYS.get(name, (name,)), array
