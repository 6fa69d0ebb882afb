"""One set of matches from CSV, text, NPY or NPZ. The content decides which, not the name."""

import io
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..problems.arguments import real_array
from .fields import ARRAYS, Columns, columns_of, field_name, is_field, layout_for, positional_fields
from .text_table import read_text_table


class Matches(NamedTuple):
    columns: Columns
    notes: list[str]
    """What the user should know about how the file was read."""
    noise_bound: float = 0.0
    """A scalar that an NPZ holds; zero if there is none."""


def read_matches(path: Path, problem: str) -> Matches:
    """Raises ValueError that names the file and the cause, or OSError."""
    data = path.read_bytes()
    try:
        if data.startswith((b"\x93NUMPY", b"PK")):
            matches = _from_arrays(_load(data), problem)
        else:
            notes: list[str] = []
            matches = Matches(read_text_table(data, problem, notes), notes)
        layout_for(problem, matches.columns)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return matches


def _load(data: bytes) -> dict[str, np.ndarray]:
    """The arrays by name; a single one has the empty name."""
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {name: loaded[name] for name in loaded.dtype.names or ()} or {"": loaded}
        if "[Content_Types].xml" in loaded or "mimetype" in loaded:
            raise ValueError("this is a spreadsheet; save it as CSV")
        known = [name for name in loaded if _is_known(name)]
        if not known and len(loaded) != 1:
            raise ValueError(f"it has no arrays such as source and target: {', '.join(loaded)}")
        return {name: loaded[name] for name in known} or {"": np.asarray(loaded[loaded.files[0]])}
    except (zipfile.BadZipFile, zlib.error, EOFError, MemoryError) as error:
        raise ValueError(f"the file is damaged: {error}") from None
    except ValueError as error:
        if "allow_pickle" in str(error):
            raise ValueError("it holds pickled objects, which are never loaded") from None
        raise


def _is_known(name: str) -> bool:
    return name.lower() in ARRAYS or is_field(field_name(name))


def _from_arrays(arrays: dict[str, np.ndarray], problem: str) -> Matches:
    if "" in arrays:
        table = arrays[""]
        if table.ndim != 2:
            raise ValueError(f"the array must have one row per match, not shape {table.shape}")
        fields = positional_fields(problem, table.shape[1])
        return Matches(columns_of(dict(zip(fields, table.T, strict=True))), [])
    known = {name.lower(): array for name, array in arrays.items() if _is_known(name)}
    scalar = 0.0
    if "noise_bound" in known and known["noise_bound"].ndim == 0:
        scalar = float(real_array("noise_bound", known.pop("noise_bound")))
    return Matches(columns_of(known), [], scalar)
