"""The frames in a bag."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from ..formats.bags.reader import Bag
from ..formats.bags.types import typestore
from .frames import CORRESPONDENCES, INPUTS, SOURCE, TARGET, Assembler, Frame

CLOUD = "sensor_msgs/msg/PointCloud2"


def choose_topics(bag: Bag, topic: str = "", source: str = "", target: str = "") -> dict[str, str]:
    """The node's input for each of the bag's topics to read; by default, those of its own names."""
    if bool(source) != bool(target) or (source and (topic or source == target)):
        raise ValueError("give either one topic, or a source topic and another for the target")
    if topic or source:
        asked = {topic: CORRESPONDENCES} if topic else {source: SOURCE, target: TARGET}
        return {find_topic(bag, name, CLOUD): role for name, role in asked.items()}
    clouds = topics_of(bag, CLOUD)
    found = {role: [name for name in clouds if name.split("/")[-1] == role] for role in INPUTS}
    if len(found[CORRESPONDENCES]) == 1:
        return {found[CORRESPONDENCES][0]: CORRESPONDENCES}
    if not found[CORRESPONDENCES] and len(found[SOURCE]) == len(found[TARGET]) == 1:
        return {found[SOURCE][0]: SOURCE, found[TARGET][0]: TARGET}
    raise ValueError(
        f"name the topic to read: {bag.path} has no single {CORRESPONDENCES}{_listing(bag)}"
    )


def topics_of(bag: Bag, kind: str) -> list[str]:
    return [name for name, entry in bag.topics.items() if entry.kind == kind and entry.messages]


def find_topic(bag: Bag, given: str, kind: str) -> str:
    """Its name in the bag, where it may have a leading slash."""
    name = given if given in bag.topics else f"/{given}"
    if name not in topics_of(bag, kind):
        short = kind.split("/")[-1]
        held = bag.topics.get(name)
        other = f", which holds {held.kind}" if held and held.kind != kind else ""
        raise ValueError(f"{bag.path} has no {short} messages on {given}{other}{_listing(bag)}")
    return name


def recorded_frames(bag: Bag, topics: dict[str, str], pair_timeout: float) -> Iterator[Frame]:
    """As the node would assemble them, with the recording's time as the clock."""
    assembler = Assembler()
    for topic, seconds, cloud in decoded(bag, topics, CLOUD):
        yield from assembler.expire(seconds - pair_timeout)
        yield from assembler.add(topics[topic], cloud, seconds)
    yield from assembler.expire(math.inf)


def decoded(bag: Bag, topics: Collection[str], kind: str) -> Iterator[tuple[str, float, Any]]:
    """Each sound message, after its topic and the seconds at which it was recorded."""
    undecodable = 0
    for record in bag.records(topics) if topics else ():
        try:
            message = typestore().deserialize_cdr(record.data, kind)
        except Exception:  # Damage surfaces as whatever error the parser meets first.
            undecodable += 1
            continue
        yield record.topic, record.nanoseconds / 1e9, message
    if undecodable:
        bag.damage.append(f"{undecodable} messages of {bag.path} are damaged, and were skipped")


def _listing(bag: Bag) -> str:
    return "; its topics are:" + "".join(
        f"\n  {name} ({entry.kind}, {entry.messages} messages)"
        for name, entry in sorted(bag.topics.items())
    )
