"""Occupancy grids: map_server's YAML and image, and the OccupancyGrid that it sends."""

import math
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..planar.occupancy import Occupancy, check_cells
from .cloud import Make
from .points.tile_files import is_tiled
from .yaml_file import YAML_SUFFIXES, read_yaml

_UNKNOWN, _FREE, _OCCUPIED = -1, 0, 100
_MODES = ("trinary", "scale", "raw")
_NUMBERS = ("resolution", "occupied_thresh", "free_thresh")
_OPENING = threading.Lock()


def is_grid_file(path: Path) -> bool:
    """Any YAML but one that lists tiles."""
    with suppress(RuntimeError):  # There is no such user.
        path = path.expanduser()
    return path.suffix.lower() in YAML_SUFFIXES and not is_tiled(path)


def read_grid(path: Path) -> Occupancy:
    """Raises ValueError or OSError, with the cause."""
    entries = read_yaml(path)
    try:
        return _grid_of(entries, path.parent)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _grid_of(entries: Any, folder: Path) -> Occupancy:
    needed = ("image", "origin", *_NUMBERS)
    if missing := [key for key in needed if not isinstance(entries, dict) or key not in entries]:
        raise ValueError(f"a map's YAML needs {', '.join(missing)}")
    resolution, occupied, free = (_number(key, entries[key]) for key in _NUMBERS)
    if not 0 <= free <= occupied <= 1:
        raise ValueError("free_thresh and occupied_thresh must lie in this order, from 0 to 1")
    if not isinstance(origin := entries["origin"], list) or len(origin) != 3:
        raise ValueError(f"origin must be a list of x, y and yaw, not {origin!r}")
    x, y, yaw = (_number("origin", each) for each in origin)
    if (mode := str(entries.get("mode", _MODES[0])).lower()) not in _MODES:
        raise ValueError(f"mode must be one of {', '.join(_MODES)}, not {mode!r}")
    if (negate := str(entries.get("negate", 0)).lower()) not in ("0", "1", "false", "true"):
        raise ValueError(f"negate must be 0, 1, true or false, not {negate!r}")
    shades, opaque = _read_image(folder / Path(str(entries["image"])).expanduser())
    cells = _cells_by_shade(mode, negate in ("1", "true"), free, occupied)[shades]
    if mode != "raw" and opaque is not None:
        cells[~opaque] = _UNKNOWN
    # The image's first row is the top.
    return Occupancy(cells[::-1], resolution, (x, y, yaw))


def _number(key: str, value: Any) -> float:
    try:
        return float(value)  # PyYAML takes 5e-2 for text.
    except (TypeError, ValueError):
        raise ValueError(f"{key} must hold numbers, not {value!r}") from None


def _cells_by_shade(mode: str, negate: bool, free: float, occupied: float) -> np.ndarray:
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= _OCCUPIED, shades, _UNKNOWN).astype(np.int8)
    darkness = (shades if negate else 255 - shades) / 255
    scaled = np.round(_OCCUPIED * (darkness - free) / max(occupied - free, 1e-9))
    between = scaled if mode == "scale" else _UNKNOWN
    cells = np.select([darkness <= free, darkness >= occupied], [_FREE, _OCCUPIED], between)
    return cells.astype(np.int8)


def _read_image(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Each pixel's shade from 0 to 255, and which are opaque if not all are."""
    from PIL import Image

    try:
        # Pillow's own limit would speak first, and of an attack.
        with _OPENING:
            limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
            try:
                image = Image.open(path)
            finally:
                Image.MAX_IMAGE_PIXELS = limit
        with image:
            check_cells(*image.size)
            try:
                image.load()
            except ValueError as error:  # Pillow 9 raises this for a PGM that is cut short.
                raise OSError(error) from None
            if image.mode.startswith("I"):
                return (np.asarray(image) >> 8).astype(np.uint8), None
            if "A" in image.mode or "transparency" in image.info:
                shades, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")), 2, 0)
                return shades, alpha == 255
            return np.asarray(image.convert("L")), None
    except FileNotFoundError:
        raise ValueError(f"its image {path} does not exist") from None
    except (OSError, SyntaxError) as error:
        raise ValueError(f"its image {path} cannot be read: {error}") from None


def write_grid(path: Path, grid: Occupancy) -> None:
    """As map_saver does, with a PGM of the same name."""
    from PIL import Image

    shades = np.select([grid.cells == _FREE, grid.cells == _OCCUPIED], [254, 0], 205)
    Image.fromarray(shades[::-1].astype(np.uint8)).save(image := path.with_suffix(".pgm"))
    path.write_text(
        f"image: {image.name}\nresolution: {grid.resolution}\norigin: {list(grid.origin)}\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        encoding="utf-8",
    )


def decode_grid(message: Any) -> Occupancy:
    width, height = int(message.info.width), int(message.info.height)
    check_cells(width, height)
    if len(message.data) != width * height:
        raise ValueError(f"the map has {len(message.data):,} cells of its {width:,} by {height:,}")
    at, q = message.info.origin.position, message.info.origin.orientation
    if math.hypot(q.x, q.y) > 1e-3:
        raise ValueError("the map's origin is tilted, but a grid must lie in the plane of x and y")
    cells = np.asarray(message.data, dtype=np.int8).reshape(height, width)
    # The message holds 0.05 as a float32, which is a little more.
    resolution = float(f"{message.info.resolution:.7g}")
    return Occupancy(cells, resolution, (at.x, at.y, 2 * math.atan2(q.z, q.w)))


def encode_grid(make: Make, header: Any, grid: Occupancy) -> Any:
    x, y, yaw = map(float, grid.origin)
    turn = make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    place = make("geometry_msgs/Point", x=x, y=y, z=0.0)
    info = make(
        "nav_msgs/MapMetaData",
        map_load_time=header.stamp,
        resolution=grid.resolution,
        width=grid.cells.shape[1],
        height=grid.cells.shape[0],
        origin=make("geometry_msgs/Pose", position=place, orientation=turn),
    )
    cells = grid.cells.astype(np.int8).ravel()
    return make("nav_msgs/OccupancyGrid", header=header, info=info, data=cells)
