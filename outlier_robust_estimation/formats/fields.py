"""The named columns that each problem takes, in a cloud or in a file."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import problems
from ..pose import FloatArray
from ..problems.arguments import real_array

Columns = dict[str, FloatArray]
"""One value per match under each field's name."""

MATCHES_NEEDED = (
    "The input must be matches, each a source point with its target; "
    "raw scans need a feature matcher first."
)

_ALIASES = {"target_x": "x", "target_y": "y", "target_z": "z"}
# The arrays that the problems take, and the fields that each is spread over.
ARRAYS = {
    "source": ("source_x", "source_y", "source_z"),
    "target": ("x", "y", "z"),
}


class Layout(NamedTuple):
    """One way to state a problem: its arrays, in the order of a file with no header."""

    arrays: tuple[str, ...]
    build: Callable[..., problems.Problem]


LAYOUTS: dict[str, tuple[Layout, ...]] = {
    "registration": (Layout(("source", "target"), problems.Registration),),
    "rotation_search": (Layout(("source", "target"), problems.RotationSearch),),
}


def field_name(name: str) -> str:
    """The one spelling of a field: `Target X` and `target_x` are both `x`."""
    plain = "_".join(name.lower().replace("-", " ").replace(".", " ").split())
    return _ALIASES.get(plain, plain)


def is_array(name: str) -> bool:
    return name in ARRAYS


def is_field(name: str) -> bool:
    return name == "noise_bound" or any(name in fields for fields in ARRAYS.values())


def named(pairs: Iterable[tuple[str, FloatArray]]) -> Columns:
    """Columns under their one spelling. Two for the same field are ambiguous."""
    columns: Columns = {}
    for given, values in pairs:
        name = field_name(given)
        if name in columns and is_field(name):
            raise ValueError(f"the field {name} is given twice, the second time as {given!r}")
        columns[name] = values
    return columns


def fields_of(layout: Layout) -> list[str]:
    return [field for array in layout.arrays for field in ARRAYS[array]]


def positional_fields(problem: str, count: int) -> list[str]:
    """What `count` columns with no names stand for."""
    choices = [fields_of(layout) for layout in LAYOUTS[problem]]
    for fields in choices:
        if len(fields) == count:
            return fields
    wanted = " or ".join(f"{len(fields)} ({' '.join(fields)})" for fields in choices)
    raise ValueError(
        f"there are {count} columns with no names, but {problem} takes {wanted}; "
        "name the columns to give others"
    )


def layout_for(problem: str, names: Collection[str]) -> Layout:
    """The first of the problem's layouts that these fields fill."""
    lacking = []
    for layout in LAYOUTS[problem]:
        lacking.append([field for field in fields_of(layout) if field not in names])
        if not lacking[-1]:
            return layout
    missing = min(lacking, key=len)
    hint = f". {MATCHES_NEEDED}" if set(ARRAYS["source"]) <= set(missing) else ""
    raise ValueError(
        f"{problem} needs the fields {', '.join(missing)}, which are missing; "
        f"there are {', '.join(names) or 'none'}{hint}"
    )


def build_problem(
    problem: str, columns: Columns, noise_bound: float, intrinsics: Sequence[float]
) -> problems.Problem:
    """A `noise_bound` column takes the place of the scalar, for which zero means unset."""
    layout = layout_for(problem, columns)
    if "noise_bound" not in columns and not noise_bound:
        raise ValueError(
            "noise_bound is not set: give the largest residual of an inlier, "
            "as a setting or as a field of each match"
        )
    arrays = [np.stack([columns[field] for field in ARRAYS[name]], 1) for name in layout.arrays]
    return layout.build(*arrays, columns.get("noise_bound", noise_bound))


def columns_of(arrays: Mapping[str, ArrayLike]) -> Columns:
    """Spread arrays such as `source` (n, 3) over their fields."""
    columns: Columns = {}
    for name, values in arrays.items():
        array = real_array(name, values)
        fields = ARRAYS.get(name, (name,))
        if not is_field(field_name(fields[0])):
            raise ValueError(f"{name} is not one of the arrays {', '.join(ARRAYS)}, noise_bound")
        shape = (len(fields),) if name in ARRAYS else ()
        if array.ndim == 0 or array.shape[1:] != shape:
            wanted = ", ".join(map(str, ("n", *shape)))
            raise ValueError(f"{name} must have shape ({wanted}), not {array.shape}")
        if columns and len(array) != (count := len(next(iter(columns.values())))):
            raise ValueError(f"{name} has {len(array)} rows, but there are {count} matches")
        spread = zip(fields, array.reshape(len(array), len(fields)).T, strict=True)
        columns = named([*columns.items(), *spread])
    return columns
