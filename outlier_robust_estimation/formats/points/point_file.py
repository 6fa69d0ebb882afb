"""One cloud in a file or in tiles, whatever the format."""

import codecs
import io
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ...core.pose import FloatArray
from ..marks import HEAD_BYTES, refuse_packed
from ..text import marked_encoding, unmarked_utf16
from .bin_file import read_floats
from .cloud import Cloud
from .libraries import read_e57, read_las, read_mesh
from .npy_file import read_npy
from .pcd_file import read_pcd
from .ply_file import read_ply
from .precision import coarse_float_step, precision_warning
from .ptx_file import read_ptx
from .recognition import format_of
from .tile_files import is_tiled
from .tiles import read_tiles
from .writing import write_points
from .xyz_file import read_xyz

__all__ = ["FORMATS", "read_cloud", "read_points", "write_points"]

FORMATS = "PCD, PLY, LAS, LAZ, E57, PTX, NPY, XYZ text, KITTI's .bin, OBJ, STL, OFF or GLB"
_READERS: dict[str, Callable[[BinaryIO], Cloud]] = {
    "PCD": read_pcd,
    "PLY": read_ply,
    "LAS": read_las,
    "PTX": read_ptx,
    "NPY": lambda stream: Cloud(read_npy(stream)),
    **{kind: partial(read_mesh, kind=kind) for kind in ("OBJ", "STL", "OFF", "GLB")},
}


def read_points(path: Path | str) -> FloatArray:
    """The points of `read_cloud`."""
    return read_cloud(path).points


def read_cloud(path: Path | str, voxel_size: float | None = None) -> Cloud:
    """From a file, a folder of tiles, or Autoware's YAML that lists them.

    Given a `voxel_size`, a mesh's faces are sampled, the tiles of a large map are thinned, and
    the `notes` say if the coordinates are too coarse.

    Raises:
        ValueError: which names the file and the cause.
    """
    path, read = Path(path), partial(_read_file, voxel_size=voxel_size)
    try:
        cloud = read_tiles(path, read, voxel_size) if is_tiled(path) else read(path)
    except MemoryError:
        raise ValueError(f"{path}: there is not enough memory to read it") from None
    if not (voxel_size and cloud.float_step):
        return cloud
    warning = precision_warning(path, cloud.float_step, voxel_size)
    return cloud._replace(notes=(*cloud.notes, warning))


def _read_file(path: Path, voxel_size: float | None) -> Cloud:
    try:
        if path.exists() and not path.is_file():
            raise ValueError("this is a pipe or a device, not a file")
        with path.open("rb") as stream:
            cloud = _decoded(stream, path)
        if not voxel_size:
            return cloud
        float_step = coarse_float_step(cloud.points, voxel_size)
        return cloud.surface(voxel_size)._replace(float_step=float_step)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None


def _decoded(stream: BinaryIO, path: Path) -> Cloud:
    """An editor may have saved any text format with a byte-order mark, or as wide characters."""
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    wide = _wide_encoding(head)
    if not (wide or (head.startswith(codecs.BOM_UTF8) and b"\0" not in head[:16])):
        return _read(stream, path)
    with tempfile.TemporaryFile() as plain:
        if wide:
            text = io.TextIOWrapper(stream, wide, errors="replace")
            plain.writelines(part.encode() for part in iter(partial(text.read, 2**20), ""))
        else:
            stream.seek(len(codecs.BOM_UTF8))
            shutil.copyfileobj(stream, plain)
        plain.seek(0)
        return _read(plain, path)


def _wide_encoding(head: bytes) -> str | None:
    """Floats can start as a mark does, so what follows must be text."""
    encoding = marked_encoding(head) or unmarked_utf16(head)
    text = head.decode(encoding, "replace")
    plain = sum(" " <= letter <= "~" or letter in "\r\n\t" for letter in text)
    return encoding if plain > 0.8 * len(text) and "\n" in text.replace("\r", "\n") else None


def _read(stream: BinaryIO, path: Path) -> Cloud:
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    if not head:
        raise ValueError("the file is empty")
    kind = format_of(head, path.name)
    if kind in _READERS:
        return _READERS[kind](stream)
    if kind == "E57":
        return read_e57(path)
    if kind == "BIN":
        return Cloud(read_floats(stream, 5 if path.name.lower().endswith(".pcd.bin") else 4))
    refuse_packed(head)
    if kind or b"\0" in head:
        what = kind or "a binary file of an unknown format"
        raise ValueError(f"this is {what}, which is not read; give one cloud as {FORMATS}")
    return Cloud(read_xyz(stream))
