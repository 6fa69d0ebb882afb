"""Writing a rosbag2 recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.optional import check_installed, require
from .types import full_name, typestore


class BagWriter:
    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, kind: str, nanoseconds: int, data: bytes) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, full_name(kind), typestore=typestore()
            )
        self._writer.write(self._connections[topic], nanoseconds, data)


@contextmanager
def writing_bag(path: Path, storage: str = "mcap") -> Iterator[BagWriter]:
    """A new bag, `mcap` or `sqlite3`. What was written stays readable however the block ends."""
    require("rosbags", "writing a bag")
    check_installed("writing a bag", "rosbags")
    from rosbags.rosbag2 import StoragePlugin, Writer

    if path.exists():
        raise ValueError(f"{path} exists already; a bag needs a new name")
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()])
    writer.open()
    try:
        yield BagWriter(writer)
    finally:
        writer.close()
