"""What `replay` needs for raw scans."""

import argparse
from dataclasses import fields

from ..formats.bags.reader import Bag
from ..localization.frames.odometry import Odometry
from ..localization.frames.robot import Robot
from ..localization.inputs.maps import describe_map, read_map
from ..localization.inputs.recorded import (
    recorded_grid,
    recorded_odometry,
    recorded_scans,
    recorded_tree,
)
from ..localization.locating import Localization
from ..localization.options import ScanOptions
from ..stream.options import Options
from ..stream.preparation import prepare
from .console import showing_progress

SCANS_HINT = "For raw scans, give --points TOPIC --voxel-size V"
LASER_HINT = "For a planar laser, give --scan TOPIC --map MAP.yaml"
_FOR_SCANS = {"odom": "", "tum": None} | {
    entry.name: entry.default for entry in fields(ScanOptions)[len(fields(Options)) :]
}
_FOR_MATCHES = dict.fromkeys(("topic", "source_topic", "target_topic"), "")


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


def localization_for(
    bag: Bag, topic: str, options: ScanOptions, arguments: argparse.Namespace
) -> Localization:
    given, frame_id = read_map(options), ""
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
