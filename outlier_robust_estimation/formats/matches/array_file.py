"""The arrays of an NPY or NPZ file, whose sizes are checked before they are loaded."""

import io
import math
import zipfile
import zlib
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..marks import NPY_MARK
from .column_names import array_name
from .fields import ARRAYS, field_name, is_field
from .limits import MAX_COLUMNS, check_bytes, check_matches


def load_npy(stream: BinaryIO) -> np.ndarray:
    check_bytes(_checked_size(stream, ""))
    return npy.read_array(stream, allow_pickle=False)


def load_npz(stream: BinaryIO, notes: list[str]) -> dict[str, np.ndarray]:
    """The known arrays by name; a single unknown one has the empty name."""
    try:
        with zipfile.ZipFile(stream) as archive:
            arrays, size = {}, 0
            for name, member in _chosen(archive.namelist(), notes).items():
                with archive.open(member) as entry:
                    check_bytes(size := size + _checked_size(entry, name))
                    arrays[name] = npy.read_array(entry, allow_pickle=False)
            return arrays
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"the file is damaged or locked: {error}") from None


def is_known(name: str) -> bool:
    return name.lower() in ARRAYS or is_field(field_name(name))


def _chosen(members: list[str], notes: list[str]) -> dict[str, str]:
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise ValueError("this is a spreadsheet; save it as CSV")
    names = {member.removesuffix(".npy"): member for member in members}
    chosen = {name.lower(): member for name, member in names.items() if is_known(name)}
    if not chosen and len(members) == 1:
        return {"": members[0]}
    # Beside our own names, any others are the user's business.
    if chosen.keys() <= {"noise_bound"}:
        for name, member in names.items():
            if usual := array_name(name):
                if usual in chosen:
                    raise ValueError(f"both {chosen[usual]} and {member} could be {usual}")
                chosen[usual] = member
                notes.append(f"the array {name} was read as {usual}")
    if not chosen:
        raise ValueError(f"it has no arrays such as source and target: {', '.join(names)}")
    return chosen


def _checked_size(stream: IO[bytes], name: str) -> int:
    """The bytes that the array will take as floats, by its header alone."""
    head = io.BytesIO(stream.read(2**16))
    stream.seek(0)
    if not head.getvalue().startswith(NPY_MARK):
        raise ValueError("this is a ZIP archive of other files than arrays; unpack it first")
    first_version = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        head
    )
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    count = math.prod(shape[1:2] if name == "shapes" else shape[:1])
    check_matches(count)
    if math.prod(shape) > MAX_COLUMNS * max(count, 1):
        raise ValueError(
            f"an array of shape {shape} is over the limit of {MAX_COLUMNS:,} columns: "
            "it must have one row per match"
        )
    return math.prod(shape) * max(dtype.itemsize, 8)
