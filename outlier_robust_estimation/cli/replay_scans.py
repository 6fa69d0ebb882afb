"""What `replay` needs for raw scans."""

import argparse
import itertools
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from ..formats.bags.reader import Bag
from ..formats.grids import is_grid_file
from ..localization.frames.odometry import Odometry
from ..localization.frames.robot import Robot
from ..localization.inputs.maps import describe_map, read_map
from ..localization.inputs.recorded import (
    LASER_KIND,
    recorded_grid,
    recorded_odometry,
    recorded_scans,
    recorded_tree,
    scan_topics,
)
from ..localization.locating import Localization
from ..localization.options import ScanOptions
from ..localization.views import decoded
from ..stream.options import Options
from ..stream.preparation import prepare
from ..stream.recorded import topics_of
from .console import showing_progress, warn

SCANS_HINT = "For raw scans, give --points TOPIC --voxel-size V"
LASER_HINT = "For a planar laser, give --scan TOPIC --map MAP.yaml"
_SCANS_PEEKED = 5
_FOR_SCANS = {"odom": "", "tum": None} | {
    entry.name: entry.default for entry in fields(ScanOptions)[len(fields(Options)) :]
}
_FOR_MATCHES = dict.fromkeys(("topic", "source_topic", "target_topic"), "")


def names_only_a_map(arguments: argparse.Namespace) -> bool:
    topics = (getattr(arguments, name) for name in ("points", "scan", *_FOR_MATCHES))
    return bool(arguments.map_file) and not any(topics)


def choose_for_map(bag: Bag, arguments: argparse.Namespace) -> None:
    """Set the flags that track the robot's base, by the bag's one sensor that suits the map."""
    lasers, clouds = topics_of(bag, LASER_KIND), scan_topics(bag)
    is_laser = is_grid_file(Path(arguments.map_file)) or not clouds
    topics = lasers if is_laser else clouds
    if len(topics) != 1:
        raise ValueError(
            f"--map needs --points or --scan, since {bag.path} has no single topic of "
            f"{'laser scans' if is_laser else 'clouds'}; it has {', '.join(topics) or 'none'}"
        )
    setattr(arguments, "scan" if is_laser else "points", topics[0])
    arguments.tracking, options = True, ScanOptions(tracking=True)
    first = next(recorded_scans(bag, topics[0]), None)
    if first and not arguments.base_frame:
        robot = Robot(recorded_tree(bag, options, topics[0]), Odometry())
        arguments.base_frame = robot.named_base(first.header.frame_id)


def check_scan_flags(arguments: argparse.Namespace) -> None:
    """Refuse a flag that would be ignored."""
    if arguments.points and arguments.scan:
        raise ValueError("give either --points or --scan")
    scans = arguments.points or arguments.scan
    for name, default in (_FOR_MATCHES if scans else _FOR_SCANS).items():
        if getattr(arguments, name) != default:
            fault = "does not go with" if scans else "needs"
            raise ValueError(
                f"--{name.replace('_', '-')} {fault} --points or --scan, for raw scans"
            )
    alone = arguments.map_file and not arguments.tracking and arguments.accumulate == 1
    if scans and arguments.jobs > 1 and not alone:
        raise ValueError(
            "--jobs needs --map, and neither --tracking nor --accumulate: otherwise each scan "
            "waits for the one before"
        )


def usable_jobs(bag: Bag, topic: str, options: ScanOptions, asked: int) -> int:
    """How a scan's motion is undone follows from those before it, so one process takes all."""
    if asked == 1 or options.deskew == "off":
        return asked
    for frame in itertools.islice(recorded_scans(bag, topic), _SCANS_PEEKED):
        with suppress(ValueError):
            if decoded(frame)[1]:
                warn("the scans have times, so one job takes them all; --deskew off allows more")
                return 1
    return asked


def localization_for(
    bag: Bag, topic: str, options: ScanOptions, arguments: argparse.Namespace
) -> Localization:
    given, frame_id = read_map(options, warn), ""
    if given is None and (arguments.scan or options.needs_map):
        given, frame_id = recorded_grid(bag, topic) or (None, "")
    if given is None:
        options.check_voxel_size(options.voxel_size)
        if options.needs_map:
            raise ValueError(
                "each of --publish-tf, --tracking and --accumulate needs map_file, or a grid on "
                "the bag's topic map"
            )
    tree = recorded_tree(bag, options, topic)
    sensors = (frame.header.frame_id for frame in recorded_scans(bag, topic))
    on_tf = Robot(tree, Odometry()).has_odometry(next(sensors, ""), options)
    localization = Localization(tree, recorded_odometry(bag, options, arguments.odom, on_tf))
    prepare(options)
    if given is not None:
        with showing_progress("describing the map") as advance:
            described = describe_map(given, options, advance)
        localization.use_map(described, frame_id or options.map_frame)
    return localization
