"""The frames in a bag."""

import math
from collections.abc import Iterator

from ..formats.bag_reader import Bag
from ..formats.bag_types import typestore
from .frames import CORRESPONDENCES, INPUTS, SOURCE, TARGET, Assembler, Frame

_CLOUD = "sensor_msgs/msg/PointCloud2"


def choose_topics(bag: Bag, topic: str = "", source: str = "", target: str = "") -> dict[str, str]:
    """The node's input for each of the bag's topics to read; by default, those of its own names."""
    if bool(source) != bool(target) or (source and (topic or source == target)):
        raise ValueError("give either one topic, or a source topic and another for the target")
    clouds = [name for name, entry in bag.topics.items() if entry.kind == _CLOUD and entry.messages]
    listing = "; its topics are:" + "".join(
        f"\n  {name} ({entry.kind}, {entry.messages} messages)"
        for name, entry in sorted(bag.topics.items())
    )
    if topic or source:
        asked = {topic: CORRESPONDENCES} if topic else {source: SOURCE, target: TARGET}
        chosen = {name if name in bag.topics else f"/{name}": role for name, role in asked.items()}
        for name, given in zip(chosen, asked, strict=False):
            if name not in clouds:
                raise ValueError(f"{bag.path} has no PointCloud2 messages on {given}{listing}")
        return chosen
    found = {role: [name for name in clouds if name.split("/")[-1] == role] for role in INPUTS}
    if len(found[CORRESPONDENCES]) == 1:
        return {found[CORRESPONDENCES][0]: CORRESPONDENCES}
    if not found[CORRESPONDENCES] and len(found[SOURCE]) == len(found[TARGET]) == 1:
        return {found[SOURCE][0]: SOURCE, found[TARGET][0]: TARGET}
    raise ValueError(f"name the topic to read: {bag.path} has no single {CORRESPONDENCES}{listing}")


def recorded_frames(bag: Bag, topics: dict[str, str], pair_timeout: float) -> Iterator[Frame]:
    """As the node would assemble them, with the recording's time as the clock."""
    assembler = Assembler()
    undecodable = 0
    for record in bag.records(topics):
        seconds = record.nanoseconds / 1e9
        yield from assembler.expire(seconds - pair_timeout)
        try:
            cloud = typestore().deserialize_cdr(record.data, _CLOUD)
        except Exception:  # Damage surfaces as whatever error the parser meets first.
            undecodable += 1
            continue
        yield from assembler.add(topics[record.topic], cloud, seconds)
    yield from assembler.expire(math.inf)
    if undecodable:
        bag.damage.append(f"{undecodable} messages of {bag.path} are damaged, and were skipped")
