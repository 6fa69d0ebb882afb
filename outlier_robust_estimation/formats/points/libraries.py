"""The formats that other libraries read: LAS and LAZ, E57, and meshes."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...core.optional import require
from .cloud import Cloud, checked_triangles, joined
from .point_rows import check_complete, check_points

_POINTS_AT_ONCE = 1_000_000


@contextmanager
def _reading(kind: str, library: str) -> Iterator[None]:
    """A library's failure may be the file's or its own, so neither is blamed."""
    log = logging.getLogger(library)
    level = log.level
    log.setLevel(logging.CRITICAL)  # It would print tracebacks for textures that we never use.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise ValueError(f"{library} cannot read this as {kind}: {cause}") from None
    finally:
        log.setLevel(level)


def read_las(stream: BinaryIO) -> Cloud:
    laspy = require("laspy", "reading LAS or LAZ")
    with _reading("LAS", "laspy"):
        header = laspy.LasHeader.read_from(stream)
    check_points(header.point_count)
    if header.are_points_compressed and not laspy.LazBackend.detect_available():
        require("lazrs", "reading LAZ")
    if not header.are_points_compressed:
        room = max(stream.seek(0, 2) - header.offset_to_point_data, 0)
        check_complete(room // header.point_format.size, header.point_count)
    stream.seek(0)
    with _reading("LAS", "laspy"), laspy.open(stream, closefd=False, read_evlrs=False) as reader:
        parts = [np.column_stack([p.x, p.y, p.z]) for p in reader.chunk_iterator(_POINTS_AT_ONCE)]
    points = np.vstack([np.empty((0, 3)), *parts])
    check_complete(len(points), header.point_count)
    return Cloud(points)


def read_e57(path: Path) -> Cloud:
    pye57 = require("pye57", "reading E57")
    with _reading("E57", "pye57"), closing(pye57.E57(str(path))) as file:
        headers = [file.get_header(index) for index in range(file.scan_count)]
        check_points(sum(header.point_count for header in headers))
        scans = []
        for index, header in enumerate(headers):
            if header.point_count:
                data = file.read_scan(index, transform=True, ignore_missing_fields=True)
                points = np.column_stack([data[f"cartesian{axis}"] for axis in "XYZ"])
                # Writers give a cloud with no sensor the identity too.
                sensor = header.translation if header.has_pose() else np.zeros(3)
                scans.append(Cloud(points.astype(np.float64), sensor if sensor.any() else None))
    return joined(scans)


def read_mesh(stream: BinaryIO, kind: str) -> Cloud:
    """Every part of a scene, in its place. No file beside this one is opened."""
    trimesh = require("trimesh", f"reading {kind}")
    data = stream.read()
    if kind == "OFF":
        _check_off(data)
    vertices, triangles, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    with _reading(kind, "trimesh"):
        scene = _scene(trimesh, data, kind.lower())
        for node in scene.graph.nodes_geometry:
            placement, name = scene.graph[node]
            part = scene.geometry[name]
            if isinstance(part, trimesh.Trimesh | trimesh.PointCloud) and len(part.vertices):
                vertices.append(part.vertices @ placement[:3, :3].T + placement[:3, 3])
                faces = np.reshape(getattr(part, "faces", ()), (-1, 3)).astype(np.int64)
                triangles.append(checked_triangles(faces, len(part.vertices)) + count)
                check_points(count := count + len(part.vertices))
    if not count:
        raise ValueError(f"trimesh finds no vertices in this {kind}; it may be cut short")
    return Cloud(np.vstack(vertices), triangles=np.vstack(triangles))


def _scene(trimesh: Any, data: bytes, suffix: str) -> Any:
    load = partial(
        trimesh.load, file_type=suffix, force="scene", process=False, skip_materials=True
    )
    try:
        return load(io.BytesIO(data), maintain_order=True)
    except IndexError:  # It cannot keep the order of an OBJ that counts its vertices backwards.
        return load(io.BytesIO(data))


def _check_off(data: bytes) -> None:
    """trimesh takes as many faces as it finds."""
    rows = re.findall(rb"(?m)^[ \t]*[^#\s].*", data.partition(b"OFF")[2])
    if rows and (counts := re.match(rb"\s*(\d+)\s+(\d+)", rows[0])):
        check_complete(len(rows) - 1, int(counts[1]) + int(counts[2]), "vertices and faces")
