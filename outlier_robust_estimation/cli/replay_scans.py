"""What `replay` needs for raw scans."""

import argparse

from ..formats.bags.reader import Bag
from ..localization.locating import Localization, describe_map, read_map
from ..localization.options import ScanOptions
from ..localization.recorded import recorded_odometry, recorded_tree
from ..stream.preparation import prepare
from .console import showing_progress

SCANS_HINT = "For raw scans, give --points TOPIC --voxel-size V"
_FOR_SCANS = ("voxel_size", "map_file", "base_frame", "min_range", "max_range", "odom", "tum")
_FOR_MATCHES = ("topic", "source_topic", "target_topic")


def check_scan_flags(arguments: argparse.Namespace) -> None:
    """Refuse a flag that would be ignored."""
    for name in _FOR_MATCHES if arguments.points else _FOR_SCANS:
        if getattr(arguments, name):
            fault = "does not go with" if arguments.points else "needs"
            raise ValueError(f"--{name.replace('_', '-')} {fault} --points, the topic of raw scans")
    if arguments.points and arguments.jobs > 1 and not arguments.map_file:
        raise ValueError("--jobs needs --map: without it, each scan waits for the one before")


def localization_for(bag: Bag, options: ScanOptions, odometry_topic: str) -> Localization:
    points, odometry = read_map(options), recorded_odometry(bag, options, odometry_topic)
    localization = Localization(recorded_tree(bag, options), odometry)
    prepare(options)
    if points is not None:
        with showing_progress("describing the map") as advance:
            described = describe_map(points, options, advance)
        localization.use_map(described, options.map_frame)
    return localization
