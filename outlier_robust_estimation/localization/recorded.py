"""The scans in a bag, and the transforms and the odometry that go with them."""

from collections.abc import Iterator

from ..formats.bags.livox import as_cloud, is_livox
from ..formats.bags.reader import Bag
from ..stream.frames import Frame
from ..stream.recorded import CLOUD, decoded, find_topic, topics_of
from .frame_tree import FrameTree
from .locating import POINTS
from .odometry import Odometry
from .options import ScanOptions

_ODOMETRY, _TRANSFORMS = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"


def scan_topics(bag: Bag) -> list[str]:
    kinds = {CLOUD, *(entry.kind for entry in bag.topics.values() if is_livox(entry.kind))}
    return [name for kind in sorted(kinds) for name in topics_of(bag, kind)]


def find_scans(bag: Bag, given: str) -> str:
    named = (name for name in (given, f"/{given}") if name in scan_topics(bag))
    return next(named, "") or find_topic(bag, given, CLOUD)


def recorded_scans(bag: Bag, topic: str) -> Iterator[Frame]:
    kind = bag.topics[topic].kind
    for _, seconds, scan in decoded(bag, [topic], kind):
        yield Frame({POINTS: as_cloud(scan) if is_livox(kind) else scan}, seconds)


def recorded_tree(bag: Bag, options: ScanOptions) -> FrameTree:
    """As the whole recording shows it."""
    tree = FrameTree()
    wanted = ["tf_static"] * bool(options.base_frame or options.publish_tf)
    wanted += ["tf"] * options.publish_tf
    topics = [name for name in topics_of(bag, _TRANSFORMS) if name.split("/")[-1] in wanted]
    for topic, _, message in decoded(bag, topics, _TRANSFORMS):
        if topic.endswith("static"):
            tree.add_static(message.transforms)
        else:
            tree.add_lasting(message.transforms)
    return tree


def recorded_odometry(bag: Bag, options: ScanOptions, topic: str) -> Odometry:
    """From `topic`, or else from the only one that there is."""
    odometry = Odometry()
    topics = [find_topic(bag, topic, _ODOMETRY)] if topic else topics_of(bag, _ODOMETRY)
    if options.publish_tf:
        if len(topics) != 1:
            raise ValueError(
                f"--publish-tf needs one topic of odometry, named by --odom if there are several; "
                f"{bag.path} has {', '.join(topics) or 'none'}"
            )
        for _, _, message in decoded(bag, topics, _ODOMETRY):
            odometry.add(message)
    return odometry
