"""Reading a rosbag2 recording, whole or as far as it goes."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from .bag_salvage import SALVAGERS, Record, partial_page


class Topic(NamedTuple):
    kind: str
    messages: int


class Bag:
    """`damage` says what was wrong with the recording; reading it can add to that."""

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag2 import Reader

        if not path.exists():
            raise ValueError(f"{path} does not exist")
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.topics: dict[str, Topic] = {}
        self.damage: list[str] = []
        self._salvaged: list[Path] = []
        try:
            if any(partial_page(file) for file in self._files() if file.suffix == ".db3"):
                raise EOFError("a database ends within a page")
            with Reader(self.path) as reader:
                for connection in reader.connections:
                    self._count(connection.topic, connection.msgtype, connection.msgcount)
        except PermissionError:
            raise
        except Exception as error:  # Damage surfaces as whatever error the parser meets first.
            self._salvage(error)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        read = 0
        try:
            for record in self._salvaged_records() if self._salvaged else self._whole(topics):
                if record.topic in topics:
                    read += 1
                    yield record
        except Exception as error:
            self.damage.append(f"{self.path} is damaged after {read} messages: {error}")
            return
        if read < (listed := sum(self.topics[topic].messages for topic in topics)):
            self.damage.append(f"{self.path} is cut short: it has {read} of {listed} messages")

    def _whole(self, topics: Collection[str]) -> Iterator[Record]:
        from rosbags.rosbag2 import Reader

        with Reader(self.path) as reader:
            wanted = [connection for connection in reader.connections if connection.topic in topics]
            for connection, nanoseconds, data in reader.messages(wanted):
                yield Record(connection.topic, connection.msgtype, nanoseconds, bytes(data))

    def _files(self) -> list[Path]:
        files = self.path.iterdir() if self.path.is_dir() else [self.path]
        return sorted((file for file in files if file.suffix in SALVAGERS), key=_split)

    def _salvage(self, error: Exception) -> None:
        self._salvaged = self._files()
        if not self._salvaged:
            raise ValueError(
                f"{self.path} is not a readable rosbag2 folder, .mcap or .db3 file: {error}"
            ) from None
        for record in self._salvaged_records():
            self._count(record.topic, record.kind, 1)
        if not self.topics:
            raise ValueError(f"no message could be read from {self.path}: {error}") from None
        readable = sum(topic.messages for topic in self.topics.values())
        self.damage.append(
            f"{self.path} is cut short or damaged, and {readable} messages could be read: {error}"
        )

    def _salvaged_records(self) -> Iterator[Record]:
        for file in self._salvaged:
            yield from SALVAGERS[file.suffix](file)

    def _count(self, topic: str, kind: str, messages: int) -> None:
        self.topics[topic] = Topic(kind, messages + self.topics.get(topic, Topic("", 0)).messages)


def _split(file: Path) -> list[int]:
    """A recorder numbers its files, and bag_10 comes after bag_9."""
    return [int(number) for number in re.findall(r"\d+", file.stem)]
