"""The messages of a storage file that rosbags cannot open, as when it has lost its end."""

import importlib
import io
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6


class Record(NamedTuple):
    topic: str
    kind: str
    nanoseconds: int
    data: bytes


def _salvage_mcap(path: Path) -> Iterator[Record]:
    # The decompressors each have errors of their own, and any of them marks the end.
    with suppress(Exception):
        yield from mcap_messages(path)


def mcap_messages(path: Path) -> Iterator[Record]:
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        if file.read(len(_MCAP_MAGIC)) != _MCAP_MAGIC:
            return
        for opcode, body in _mcap_records(file, path.stat().st_size):
            (key,) = struct.unpack_from("<H", body)
            if opcode == _SCHEMA:
                schemas[key] = _string(body, 2)
            elif opcode == _CHANNEL:
                channels[key] = (
                    _string(body, 4),
                    schemas.get(int.from_bytes(body[2:4], "little"), ""),
                )
            else:
                yield Record(*channels[key], struct.unpack_from("<Q", body, 6)[0], body[22:])


def _mcap_records(stream: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
    """Whole schemas, channels and messages, also from inside a chunk that is cut."""
    while len(head := stream.read(9)) == 9:
        opcode, length = struct.unpack("<BQ", head)
        body = stream.read(min(length, size))
        if opcode == _CHUNK:
            compression = _string(body, 28)
            content = _decompressed(compression, body[40 + len(compression) :])
            yield from _mcap_records(io.BytesIO(content), len(content))
        elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE) and len(body) == length:
            yield opcode, body


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()


def _decompressed(compression: str, data: bytes) -> bytes:
    """Streaming decompressors give what they can of a frame that is cut."""
    if compression == "lz4":
        return importlib.import_module("lz4.frame").LZ4FrameDecompressor().decompress(data)
    if compression == "zstd":
        return zstd().ZstdDecompressor().decompress(data)
    return data


def zstd() -> Any:
    """The module that rosbags brings."""
    home = "compression" if sys.version_info >= (3, 14) else "backports"
    return importlib.import_module(f"{home}.zstd")


def is_foreign_mcap(path: Path) -> bool:
    """Whether it is whole, but not written for ROS 2, which is all that rosbags opens."""
    if path.suffix != ".mcap":
        return False
    with path.open("rb") as file, suppress(OSError, ValueError, struct.error):
        head = file.read(256)
        file.seek(-len(_MCAP_MAGIC), os.SEEK_END)
        whole = head.startswith(_MCAP_MAGIC) and file.read() == _MCAP_MAGIC
        return whole and _string(head, len(_MCAP_MAGIC) + 9) != "ros2"
    return False


def check_closed(path: Path) -> None:
    """Raise EOFError for a database that rosbags would open, but not read rightly."""
    if path.suffix != ".db3":
        return
    if _partial_page(path):
        raise EOFError("a database ends within a page")
    if (log := Path(f"{path}-wal")).exists() and log.stat().st_size:
        raise EOFError("its recorder did not close it")


def _partial_page(path: Path) -> int:
    """How many bytes an SQLite file has beyond its last whole page.

    SQLite would fill that page up with zeros, and hand out a damaged message as a sound one.
    """
    with path.open("rb") as file:
        page_size = int.from_bytes(file.read(18)[16:], "big")
    return path.stat().st_size % (page_size if page_size > 1 else 2**16)


def _salvage_sqlite(path: Path) -> Iterator[Record]:
    if not (excess := _partial_page(path)):
        yield from _sqlite_records(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder) / path.name)
        os.truncate(copy, path.stat().st_size - excess)
        yield from _sqlite_records(copy)


def _sqlite_records(path: Path) -> Iterator[Record]:
    # A recorder that was killed may have left its last messages in a write-ahead log.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with (
        suppress(sqlite3.DatabaseError),
        closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database,
    ):
        # Makes SQLite accept a file that is shorter than its header says. Nothing is written.
        database.execute("PRAGMA writable_schema = ON")
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        # Row by row, as a cursor reads ahead and would lose the last good row to the first bad.
        query = (
            "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT 1"
        )
        last = -1
        while (row := database.execute(query, (last,)).fetchone()) and row[0] > last:
            last, topic, nanoseconds, data = row
            if topic in topics:
                yield Record(topics[topic][0], topics[topic][1], nanoseconds, data)


SALVAGERS = {".mcap": _salvage_mcap, ".db3": _salvage_sqlite}
