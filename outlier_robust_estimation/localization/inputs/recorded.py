"""The scans in a bag, and the transforms and the odometry that go with them."""

import math
from collections import deque
from collections.abc import Iterator

from ...formats.bags.livox import as_cloud, is_livox
from ...formats.bags.reader import Bag
from ...formats.grids import decode_grid
from ...planar import Occupancy
from ...stream.frames import Frame
from ...stream.recorded import CLOUD, decoded, find_topic, topics_of
from ..frames.frame_tree import FrameTree
from ..frames.odometry import Odometry
from ..options import ScanOptions
from ..views import LASER, POINTS

_ODOMETRY, _TRANSFORMS = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
LASER_KIND, _GRID = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/OccupancyGrid"


def scan_topics(bag: Bag) -> list[str]:
    kinds = {CLOUD, *(entry.kind for entry in bag.topics.values() if is_livox(entry.kind))}
    return [name for kind in sorted(kinds) for name in topics_of(bag, kind)]


def find_scans(bag: Bag, given: str) -> str:
    named = (name for name in (given, f"/{given}") if name in scan_topics(bag))
    return next(named, "") or find_topic(bag, given, CLOUD)


def find_laser(bag: Bag, given: str) -> str:
    return find_topic(bag, given, LASER_KIND)


def recorded_scans(bag: Bag, topic: str) -> Iterator[Frame]:
    kind = bag.topics[topic].kind
    name = LASER if kind == LASER_KIND else POINTS
    for _, seconds, scan in decoded(bag, [topic], kind):
        yield Frame({name: as_cloud(scan) if is_livox(kind) else scan}, seconds)


def recorded_tree(bag: Bag, options: ScanOptions, scans: str) -> FrameTree:
    """As the whole recording shows it, if the scans of this topic need it."""
    tree = FrameTree()
    is_laser = bag.topics[scans].kind == LASER_KIND
    if options.base_frame or is_laser or _uses_odometry(options) or options.needs_map:
        topics = _nearest(scans, topics_of(bag, _TRANSFORMS), ("tf", "tf_static"))
        for topic, _, message in decoded(bag, topics, _TRANSFORMS):
            if topic.endswith("static"):
                tree.add_static(message.transforms)
            else:
                tree.add_moving(message.transforms, math.inf)
    return tree


def recorded_odometry(bag: Bag, options: ScanOptions, topic: str, on_tf: bool) -> Odometry:
    """From `topic`, or else from the only one that there is. `on_tf` says that none is needed."""
    odometry = Odometry()
    topics = [find_topic(bag, topic, _ODOMETRY)] if topic else topics_of(bag, _ODOMETRY)
    if len(topics) != 1 and (on_tf or not _uses_odometry(options)):
        return odometry
    if len(topics) > 1 or (options.publish_tf and not topics):
        raise ValueError(
            "the odometry must be on /tf or on one topic, named by --odom if there are several; "
            f"{bag.path} has {', '.join(topics) or 'none'}"
        )
    for _, _, message in decoded(bag, topics, _ODOMETRY):
        odometry.add(message)
    return odometry


def recorded_grid(bag: Bag, scans: str) -> tuple[Occupancy, str] | None:
    """The last grid on the topic map, and its frame."""
    topics = _nearest(scans, topics_of(bag, _GRID), ("map",))
    last = deque(decoded(bag, topics, _GRID), maxlen=1)
    return next(((decode_grid(grid), grid.header.frame_id) for _, _, grid in last), None)


def _uses_odometry(options: ScanOptions) -> bool:
    return options.publish_tf or options.tracking or options.accumulate > 1 or options.is_upright


def _nearest(scans: str, topics: list[str], names: tuple[str, ...]) -> list[str]:
    """Those of these names. Where a bag has several robots, those above the scans' topic."""
    named = [topic for topic in topics if topic.split("/")[-1] in names]
    return [topic for topic in named if scans.startswith(topic[: topic.rfind("/") + 1])] or named
