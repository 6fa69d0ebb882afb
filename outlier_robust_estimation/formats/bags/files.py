"""Which files hold a recording. People edit `metadata.yaml`, so it is only taken as a hint."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .salvage import SALVAGERS, zstd

_BLOCK = 2**16


def storage_files(folder: Path) -> tuple[list[Path], list[str]]:
    """The files of a rosbag2 folder in the order of recording, and what is amiss with them."""
    listed = _listed(folder / "metadata.yaml")
    copies: dict[str, Path] = {}
    # A player may leave an unpacked copy beside a compressed file.
    for file in sorted(folder.iterdir(), key=lambda file: (file.name not in listed, file.name)):
        if is_storage(file):
            copies.setdefault(_plain(file).name, file)
    names = [_plain(Path(name)).name for name in listed]
    complete = bool(names) and all(name in copies for name in names)
    series = [_split(name)[0] for name in (names if complete else sorted(copies))]
    chosen = [name for name in copies if _split(name)[0] in series]
    chosen.sort(key=lambda name: (series.index(_split(name)[0]), _split(name)[1]))
    faults = [
        f"{file} was left out, as it is not named like the files in metadata.yaml"
        for name, file in copies.items()
        if name not in chosen
    ]
    if not listed:
        faults.append(f"{folder} may be cut short or damaged: it has no readable metadata.yaml")
    elif len(chosen) < len(set(names)):
        missing = ", ".join(name for name in names if name not in copies)
        faults.append(f"{folder} is cut short: it lacks {missing}")
    return [copies[name] for name in chosen], faults


def is_storage(file: Path) -> bool:
    return _plain(file).suffix in SALVAGERS and file.is_file()


@contextmanager
def unpacked(file: Path) -> Iterator[Path]:
    """The file itself, or a temporary copy of as much of a compressed one as can be unpacked."""
    if file == _plain(file):
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / file.stem
        with (
            zstd().open(file) as packed,
            copy.open("wb") as plain,
            suppress(EOFError, zstd().ZstdError),
        ):
            while block := packed.read1(_BLOCK):
                plain.write(block)
        yield copy


def _listed(metadata: Path) -> list[str]:
    from ruamel.yaml import YAML

    try:
        entries = YAML(typ="safe").load(metadata)["rosbag2_bagfile_information"]
        return [Path(name).name for name in entries["relative_file_paths"]]
    except Exception:  # An edit can break it in any way.
        return []


def _plain(file: Path) -> Path:
    return file.with_suffix("") if file.suffix == ".zstd" else file


def _split(name: str) -> tuple[str, int]:
    """The recording and the number of a file: bag_10 comes after bag_9."""
    file = Path(name)
    numbered = re.fullmatch(r"(.*)_(\d+)", file.stem)
    return (numbered[1] + file.suffix, int(numbered[2])) if numbered else (name, -1)
