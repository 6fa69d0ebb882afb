"""Reading a recording of ROS 2 or ROS 1, whole or as far as it goes."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...core.optional import require
from .files import is_storage, storage_files, unpacked
from .livox import is_livox, register_livox
from .salvage import SALVAGERS, Record, check_closed, is_foreign_mcap, mcap_messages, zstd
from .types import full_name, typestore

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ROS1 = ".bag"


class Topic(NamedTuple):
    kind: str
    messages: int


class Bag:
    """Topics and messages are as the storage files have them, whatever `metadata.yaml` says.

    `damage` says what was wrong with the recording; reading it can add to that.
    """

    def __init__(self, path: Path) -> None:
        require("rosbags", "reading a bag")
        if not path.exists():
            raise ValueError(f"{path} does not exist")
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.topics: dict[str, Topic] = {}
        self.damage: list[str] = []
        self._files: list[Path] = []
        self._scanned: set[Path] = set()
        """The files that are read from start to end, with no index."""
        if self.path.is_dir():
            self._files, self.damage = storage_files(self.path)
        elif is_storage(path) or path.suffix == _ROS1:
            self._files = [path]
        if not self._files:
            raise ValueError(
                f"{self.path} is not a readable rosbag2 folder, .mcap, .db3 or ROS 1 .bag file"
            )
        for file in self._files:
            with unpacked(file) as plain:
                self._survey(file, plain)
        if self._scanned and self.damage and not self.topics:
            raise ValueError(f"no message could be read from {self.path}: {self.damage[-1]}")

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The data is in ROS 2's encoding, or empty for a message that is damaged."""
        read, faults = 0, len(self.damage)
        for file in self._files:
            try:
                for record in self._stored(file, topics):
                    read += 1
                    yield record._replace(data=_as_cdr(record, file))
            except Exception as error:
                self.damage.append(f"{file} is damaged after {read} messages: {error}")
        listed = sum(self.topics[topic].messages for topic in topics)
        if read < listed and len(self.damage) == faults:
            self.damage.append(f"{self.path} is cut short: it has {read} of {listed} messages")

    def _survey(self, file: Path, plain: Path) -> None:
        try:
            check_closed(plain)
            if is_foreign_mcap(plain):
                self._count_records(mcap_messages(plain))
                self._scanned.add(file)
                return
            with _reader(plain) as reader:
                for connection in reader.connections:
                    self._count(connection.topic, connection.msgtype, connection.msgcount)
        except PermissionError:
            raise
        except Exception as error:  # Damage surfaces as whatever error the parser meets first.
            if plain.suffix == _ROS1:
                raise ValueError(
                    f"{file} is not a readable ROS 1 bag; if it was cut short, "
                    f"`rosbag reindex` may mend it: {error}"
                ) from None
            self._scanned.add(file)
            found = self._count_records(SALVAGERS[plain.suffix](plain))
            self.damage.append(
                f"{file} is cut short or damaged, and {found} messages could be read: {error}"
            )

    def _count_records(self, records: Iterator[Record]) -> int:
        found = Counter((entry.topic, entry.kind) for entry in records)
        for (topic, kind), messages in found.items():
            self._count(topic, kind, messages)
        return found.total()

    def _stored(self, file: Path, topics: Collection[str]) -> Iterator[Record]:
        with unpacked(file) as plain:
            if file in self._scanned:
                yield from (one for one in SALVAGERS[plain.suffix](plain) if one.topic in topics)
                return
            with _reader(plain) as reader:
                # rosbags takes an empty choice for all topics.
                if wanted := [entry for entry in reader.connections if entry.topic in topics]:
                    for connection, nanoseconds, data in reader.messages(wanted):
                        yield Record(connection.topic, connection.msgtype, nanoseconds, bytes(data))

    def _count(self, topic: str, kind: str, messages: int) -> None:
        if is_livox(kind := _as_ros2(kind)):
            register_livox(kind)
        self.topics[topic] = Topic(kind, messages + self.topics.get(topic, Topic("", 0)).messages)


def _reader(file: Path) -> Any:
    from rosbags import rosbag1, rosbag2

    return rosbag1.Reader(file) if file.suffix == _ROS1 else rosbag2.Reader(file)


def _as_ros2(kind: str) -> str:
    """A ROS 1 message in an MCAP file keeps its short name, as well as its encoding."""
    return full_name(kind) if kind.count("/") == 1 else kind


def _as_cdr(record: Record, file: Path) -> bytes:
    try:
        if file.suffix == _ROS1 or _as_ros2(record.kind) != record.kind:
            return bytes(typestore().ros1_to_cdr(record.data, _as_ros2(record.kind)))
        # CDR starts with a zero, so a message that was compressed by itself shows it.
        packed = record.data.startswith(_ZSTD_MAGIC)
        return zstd().decompress(record.data) if packed else record.data
    except Exception:  # One damaged message must not cost the rest.
        return b""
