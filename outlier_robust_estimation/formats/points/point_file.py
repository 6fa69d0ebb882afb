"""One cloud in a file: PCD, PLY, NPY, XYZ text or KITTI's .bin."""

import math
import re
import tokenize
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ...core.pose import FloatArray
from ..marks import HEAD_BYTES, NPY_MARK, PCD_MARK, PLY_MARK, ZIP_MARK, refuse_packed
from .pcd_file import pcd_header, read_pcd
from .ply_file import ply_header, read_ply
from .point_rows import axes_among, binary_points, bytes_left, check_complete, check_points, widened
from .xyz_file import read_xyz

_TEXT_DELIMITERS = {".xyz": " ", ".txt": " ", ".csv": ","}
_HEADERS = {".pcd": pcd_header, ".ply": ply_header}
_OTHER_FORMATS = {
    b"LASF": "LAS or LAZ",
    b"ASTM-E57": "E57",
    b"#ROSBAG": "a bag",
    b"\x89MCAP": "a bag",
    b"SQLite format": "a bag",
    ZIP_MARK + b"\x03\x04": "an archive",
    b"version https://git-lfs": "a Git LFS pointer",
}
_MOST_COLUMNS = 16
# Of the cloud's extent: how far a point may move by being written in single precision.
_ROUNDING = 1e-6


def read_points(path: Path | str) -> FloatArray:
    """(n, 3), with the rows that stand for no return left in. The content decides the format.

    Raises:
        ValueError: which names the file and the cause.
    """
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise ValueError("this is a folder, a pipe or a device, not a file")
        with path.open("rb") as stream:
            return _read(stream, path.name.lower())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None
    except MemoryError:
        raise ValueError(f"{path}: there is not enough memory to read it") from None


def check_point_suffix(path: Path) -> None:
    known = [*_HEADERS, ".npy", *_TEXT_DELIMITERS]
    if path.suffix.lower() not in known:
        raise ValueError(f"{path} cannot be written: its name must end in {', '.join(known)}")


def write_points(path: Path | str, points: FloatArray) -> None:
    """In the format that the suffix names. PCD and PLY hold floats, unless these lose precision."""
    path = Path(path)
    check_point_suffix(path)
    suffix = path.suffix.lower()
    with path.open("wb") as stream:
        if suffix == ".npy":
            np.save(stream, points)
        elif suffix in _TEXT_DELIMITERS:
            np.savetxt(stream, points, "%.17g", _TEXT_DELIMITERS[suffix])
        else:
            size = 4 if _floats_suffice(points) else 8
            stream.write(_HEADERS[suffix](len(points), size).encode())
            stream.write(np.ascontiguousarray(points, f"<f{size}").reshape(-1).data)


def _floats_suffice(points: FloatArray) -> bool:
    """The extent is that of most points, so that strays and zeros do not stretch it."""
    finite = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if not len(finite):
        return True
    low, high = np.percentile(finite[:: 1 + len(finite) // 4096], [5, 95], axis=0)
    with np.errstate(over="ignore"):
        error = np.abs(finite.astype(np.float32) - finite).max()
    return bool(error <= _ROUNDING * (high - low).max())


def _read(stream: BinaryIO, name: str) -> FloatArray:
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    if not head:
        raise ValueError("the file is empty")
    if head.startswith(NPY_MARK):
        return _read_npy(stream)
    if re.match(PLY_MARK, head):
        return read_ply(stream)
    if re.match(PCD_MARK, head):
        return read_pcd(stream)
    for mark, kind in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise ValueError(f"this is {kind}; give one cloud as PCD, PLY, NPY or XYZ")
    if name.endswith(".bin"):
        return _read_floats(stream, 5 if name.endswith(".pcd.bin") else 4)
    refuse_packed(head)
    return read_xyz(stream)


def _read_floats(stream: BinaryIO, width: int) -> FloatArray:
    """KITTI's rows are x, y, z and intensity; nuScenes adds the ring."""
    count, rest = divmod(bytes_left(stream), 4 * width)
    check_points(count)
    if rest:
        raise ValueError(f"the file is cut short, or its points are not {width} floats each")
    # With no header, the only sign of another layout is coordinates in the place of intensities.
    sample = np.frombuffer(stream.read(4 * width * HEAD_BYTES), "<f4")
    if 0.01 < np.mean(widened(sample[3::width]) < 0) < 0.99:
        raise ValueError("its points are not x, y, z and intensity as floats, as KITTI's are")
    stream.seek(0)
    return binary_points(stream, count, 4 * width, ["<f4"] * 3, [0, 4, 8])


def _read_npy(stream: BinaryIO) -> FloatArray:
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise ValueError("the file is cut short or damaged inside its header") from None
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    names = [dtype.names[axis] for axis in axes_among(dtype.names)] if dtype.names else []
    if any(kind.kind not in "fiu" for kind in [dtype[name] for name in names] or [dtype]):
        raise ValueError(f"the array must hold real numbers, not {dtype}")
    if not names and not (len(shape) in (2, 3) and 3 <= shape[-1] <= _MOST_COLUMNS):
        raise ValueError(f"the array must have one row per point, not shape {shape}")
    check_points(count := math.prod(shape if names else shape[:-1]))
    check_complete(bytes_left(stream), math.prod(shape) * dtype.itemsize, "bytes")
    if count == 0:
        return np.empty((0, 3))
    array = np.memmap(stream, dtype, "r", stream.tell(), shape, "F" if by_columns else "C")
    points = np.empty((count, 3))
    for axis in range(3):
        points[:, axis] = widened(array[names[axis]] if names else array[..., axis]).reshape(-1)
    return points
