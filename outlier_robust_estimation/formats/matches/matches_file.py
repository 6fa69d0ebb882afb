"""One set of matches from CSV, text, NPY or NPZ. The content decides which, not the name."""

import io
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...problems.arguments import real_array, without_channel_axis
from ..marks import HEAD_BYTES, NPY_MARK, ZIP_MARK, refuse_packed
from .array_file import is_known, load_npy, load_npz
from .column_names import usual_fields
from .fields import MATCHES_NEEDED, Columns, columns_of, layout_for
from .limits import MAX_BYTES, check_bytes
from .raw_scan import is_scan, may_be_scan
from .text_table import read_text_table
from .unnamed import doubts, fields_in_order


class Matches(NamedTuple):
    columns: Columns
    notes: list[str]
    """What the user should know about how the file was read."""
    noise_bound: float = 0.0
    """A scalar that an NPZ holds; zero if there is none."""
    in_order: bool = False
    """The columns had no names that were understood, and stand in the file's order."""


def read_matches(path: Path, problem: str) -> Matches:
    """Raises ValueError that names the file and the cause, or OSError."""
    head = b""
    try:
        with path.open("rb") as opened:
            stream = opened if opened.seekable() else _drained(opened)
            head = stream.read(HEAD_BYTES)
            stream.seek(0)
            matches = _read(stream, head, problem)
        layout_for(problem, matches.columns)
    except ValueError as error:
        cause = str(error)
        scan = problem == "registration" and may_be_scan(head, path.suffix)
        if scan and MATCHES_NEEDED not in cause:
            cause = f"this looks like a raw scan. {MATCHES_NEEDED} Read as matches, {cause}"
        raise ValueError(f"{path}: {cause}") from None
    except MemoryError:
        raise ValueError(f"{path}: there is not enough memory to read it") from None
    if matches.in_order:
        matches.notes.extend(doubts(matches.columns))
    return matches


def _drained(pipe: BinaryIO) -> BinaryIO:
    data = pipe.read(MAX_BYTES + 1)
    check_bytes(len(data))
    return io.BytesIO(data)


def _read(stream: BinaryIO, head: bytes, problem: str) -> Matches:
    refuse_packed(head)
    if is_scan(head):
        raise ValueError(f"this is a raw scan. {MATCHES_NEEDED}")
    notes: list[str] = []
    if head.startswith(NPY_MARK):
        return _from_arrays({"": load_npy(stream)}, problem, notes)
    if head.startswith(ZIP_MARK):
        return _from_arrays(load_npz(stream, notes), problem, notes)
    columns, in_order = read_text_table(stream, problem, notes)
    return Matches(columns, notes, in_order=in_order)


def _from_arrays(arrays: dict[str, np.ndarray], problem: str, notes: list[str]) -> Matches:
    if "" in arrays and arrays[""].dtype.names:
        arrays = _from_records(arrays[""], problem, notes)
    if "" in arrays:
        table = without_channel_axis(real_array("the array", arrays[""]))
        if table.ndim != 2:
            raise ValueError(f"the array must have one row per match, not shape {table.shape}")
        fields = fields_in_order(problem, table)
        return Matches(columns_of(dict(zip(fields, table.T, strict=True))), notes, in_order=True)
    scalar = 0.0
    if "noise_bound" in arrays and arrays["noise_bound"].ndim == 0:
        scalar = float(real_array("noise_bound", arrays.pop("noise_bound")))
    return Matches(columns_of(arrays), notes, scalar)


def _from_records(records: np.ndarray, problem: str, notes: list[str]) -> dict[str, np.ndarray]:
    names = records.dtype.names or ()
    known = {name.lower(): records[name] for name in names if is_known(name)}
    try:
        layout_for(problem, columns_of(known))
    except ValueError:
        if fields := usual_fields(names, problem, notes):
            return {
                field: records[name] for name, field in zip(names, fields, strict=True) if field
            }
    return known
