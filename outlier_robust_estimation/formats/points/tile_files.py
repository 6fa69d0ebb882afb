"""Which files make a divided map: those in a folder, or those that Autoware's YAML lists."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..marks import HEAD_BYTES
from ..text import marked_encoding
from ..yaml_file import YAML_SUFFIXES, read_yaml, yaml_text

_SUFFIXES = (
    *(".pcd", ".ply", ".las", ".laz", ".e57", ".ptx", ".npy", ".xyz", ".pts", ".bin"),
    *(".obj", ".stl", ".off", ".glb"),
)
_TABLE_SUFFIXES = (".csv", ".txt", ".asc")
"""Beside tiles of another format, these are more likely a trajectory or a log."""
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".lz4", ".zip", ".7z")
_ROW_OF_NUMBERS = re.compile(r'(?m)^[ \t"]*([-+]?[\d.]+([eE][-+]?\d+)?[\s,;"]+){3}')
_RESOLUTIONS = ("x_resolution", "y_resolution")
_TILE_KEY = re.compile(r"""(?i)(\b[xy]_resolution|\.pcd)["']?[ \t]*:""")
_GRID_KEY = re.compile(r"""\bimage["']?[ \t]*:""")
_COMMENT = re.compile(r"(?m)(^|[ \t])#.*")
_SNIFFED_BYTES = 1 << 16
# Autoware's divider writes the first beside its YAML, and its documentation shows both.
_TILE_FOLDERS = ("pointcloud_map.pcd", "pointcloud_map")
_MOST_NAMED = 3


class TileFiles(NamedTuple):
    paths: list[Path]
    """Sorted, so that the map does not depend on the file system's order."""
    notes: tuple[str, ...] = ()


def is_tiled(path: Path) -> bool:
    try:
        return path.is_dir() or _is_tile_list(path)
    except OSError:
        return False  # Whoever reads it will say why.


def _is_tile_list(path: Path) -> bool:
    """By its keys, and without parsing it, so that a damaged list is still named as one."""
    if path.suffix.lower() not in YAML_SUFFIXES or not path.is_file():
        return False
    text = _COMMENT.sub("", yaml_text(path, _SNIFFED_BYTES))
    return bool(_TILE_KEY.search(text)) and not _GRID_KEY.search(text)


def tile_files(path: Path) -> TileFiles:
    """Raises ValueError, which names the file and the cause."""
    try:
        return _in_folder(path) if path.is_dir() else TileFiles(_listed(path))
    except OSError as error:
        raise ValueError(f"{error.filename or path}: {error.strerror or error}") from None


def _in_folder(folder: Path) -> TileFiles:
    files = list(_files_below(folder, set()))
    tables = [file for file in files if _is_table(file)]
    tiles = [file for file in files if file.suffix.lower() in _SUFFIXES] or tables
    doubtful = [file for file in files if _is_packed_tile(file)]
    if tiles is not tables:
        doubtful += tables
    if not tiles:
        held = f"only {_named([file.name for file in files])}" if files else "no files"
        raise ValueError(f"{folder}: this folder has no tiles, such as .pcd files; it holds {held}")
    present = {file.name for file in files}
    for listing in filter(_is_tile_list, files):
        names = [Path(name).name for name in _names_in(listing)]
        # A list that shares no name with the folder is that of another map.
        if present.intersection(names):
            _check_none_missing(listing, folder, [name for name in names if name not in present])
    # Of several links to one file, one is enough.
    tiles = sorted({os.path.realpath(tile): tile for tile in tiles}.values())
    if not doubtful:
        return TileFiles(tiles)
    note = (
        f"{folder} is read without {_named([file.name for file in doubtful])}. If that is part of "
        "the map, unpack it, or give a table of points the suffix .xyz."
    )
    return TileFiles(tiles, (note,))


def _files_below(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """Sorted, and without what is hidden. A link may lead back to a folder above it."""
    visited.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith(".") or entry.name == "lost+found":
            continue
        if not entry.is_dir():
            yield entry
        elif entry.resolve() not in visited:
            yield from _files_below(entry, visited)


def _is_table(file: Path) -> bool:
    if file.suffix.lower() not in _TABLE_SUFFIXES or not file.is_file():
        return False
    with file.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    text = head.decode(marked_encoding(head) or "utf-8-sig", "replace")
    return bool(_ROW_OF_NUMBERS.search(text.replace("\r", "\n") + "\n"))


def _is_packed_tile(file: Path) -> bool:
    return file.suffix.lower() in _PACKED_SUFFIXES and Path(file.stem).suffix.lower() in _SUFFIXES


def _names_in(listing: Path) -> list[str]:
    """The corner that stands by each name is not needed, as the points are in the map's frame."""
    entries = read_yaml(listing)
    if not isinstance(entries, dict):
        raise ValueError(f"{listing}: a list of tiles needs lines such as 'A.pcd: [1200, 2500]'")
    return sorted(str(key) for key in entries if key not in _RESOLUTIONS)


def _listed(listing: Path) -> list[Path]:
    """Autoware's list has bare names, and does not say where the tiles are."""
    names, home = _names_in(listing), listing.parent
    if not names:
        raise ValueError(f"{listing} lists no tiles")
    # All come from one place, so that a missing tile is not made up for by an old copy.
    for folder in (*(home / name for name in _TILE_FOLDERS), home):
        found = _found_in(folder, names) if folder.is_dir() else {}
        if found:
            break
    _check_none_missing(listing, folder, [name for name in names if name not in found])
    return [found[name] for name in names]


def _found_in(folder: Path, names: list[str]) -> dict[str, Path]:
    """In the folder itself, or else below it, as the divider may group its tiles in folders."""
    found = {name: folder / name for name in names if (folder / name).is_file()}
    if found:
        return found
    wanted = set(names)
    for file in _files_below(folder, set()):
        if file.name in found and not file.samefile(found[file.name]):
            raise ValueError(
                f"the tile {file.name} is both in {found[file.name].parent} and in {file.parent}; "
                "give the folder that holds the map"
            )
        if file.name in wanted:
            found[file.name] = file
    return found


def _check_none_missing(listing: Path, folder: Path, missing: list[str]) -> None:
    if missing:
        raise ValueError(f"{listing} lists tiles that are missing from {folder}: {_named(missing)}")


def _named(names: list[str]) -> str:
    first, more = ", ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
    return f"{first} and {more:,} more" if more > 0 else first
