"""Writing one cloud as PCD, PLY, NPY or text."""

from pathlib import Path

import numpy as np

from ...core.pose import FloatArray
from .pcd_file import pcd_header
from .ply_file import ply_header

_TEXT_DELIMITERS = {".xyz": " ", ".txt": " ", ".csv": ","}
# Of the cloud's extent: how far a point may move by being written in single precision.
_ROUNDING = 1e-6


def check_point_suffix(path: Path) -> None:
    known = [".pcd", ".ply", ".npy", *_TEXT_DELIMITERS]
    if path.suffix.lower() not in known:
        raise ValueError(f"{path} cannot be written: its name must end in {', '.join(known)}")


def write_points(path: Path | str, points: FloatArray, viewpoint: FloatArray | None = None) -> None:
    """In the format that the suffix names. PCD and PLY hold floats, unless these lose precision.

    Only PCD keeps the `viewpoint`.
    """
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
            count = len(points)
            header = (
                pcd_header(count, size, viewpoint) if suffix == ".pcd" else ply_header(count, size)
            )
            stream.write(header.encode())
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
