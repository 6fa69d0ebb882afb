"""Find the pose that lays one point cloud onto another."""

import argparse
import math
import os
from dataclasses import asdict, fields, make_dataclass
from pathlib import Path

import numpy as np

from ..clouds.arguments import Viewpoint, checked_length, checked_ranges, checked_viewpoint, is_flat
from ..core.pose import FloatArray
from ..core.result import Hypothesis, Result
from ..core.settings import Settings
from ..formats.grids import is_grid_file, read_grid
from ..formats.points.cloud import Cloud
from ..formats.points.point_file import FORMATS, read_cloud, write_points
from ..formats.points.tile_files import is_tiled, tile_files
from ..formats.points.writing import check_point_suffix
from ..formats.result_json import result_json
from ..planar import Plan
from ..planar.placing import NO_RATE, PLANAR_TIME_LIMIT
from ..plots.clouds import save_clouds
from ..plots.places import save_places
from ..problems.upright import up_of_parameters
from ..scans import Scan, register, warm_up
from ..scans.kinds import prepared
from ..stream.options import SolveOptions, option
from ..stream.preparation import prepare
from .arguments import add_options, check_outputs, options_from
from .console import saying, showing_progress, warn
from .report import decimals_for, report, status_line

_NOT_FOR_CLOUDS = ("problem", "intrinsics", "camera_region")
_OWN_WORDS = {
    "noise_bound": "How far a right match can be off (default: two voxels)",
    "time_limit": "Seconds for the solve, once the matches are made; 10 in the plane",
    "source_up": "Which way is up in the source; then only upright poses are sought",
    "target_up": "Which way is up in the target",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help=FORMATS)
    parser.add_argument(
        "target",
        type=Path,
        help="The same; it may be a map, a folder of tiles, or the YAML of tiles or of a grid",
    )
    parser.add_argument(
        "--voxel-size",
        type=float,
        metavar="V",
        help="What the clouds are thinned to, in their unit: 0.05 m for rooms, 0.3 m for streets, "
        "0.1 m in the plane. A grid needs none",
    )
    for side in ("source", "target"):
        parser.add_argument(
            f"--{side}-viewpoint",
            nargs="+",
            metavar="X",
            help=f"X Y Z of the {side}'s sensor, or 'none' for a map or a model (default: as the "
            "file says, or else guessed)",
        )
    parser.add_argument("--min-range", type=float, default=0.0, help="Drop a scan's nearer returns")
    parser.add_argument(
        "--max-range", type=float, default=0.0, help="Drop its farther ones; 0 is no limit"
    )
    parser.add_argument("--json", action="store_true", help="Print the whole result as JSON")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="Draw the clouds before and after")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="Save the moved source as PCD, PLY, NPY or XYZ"
    )
    flags = []
    for entry in fields(SolveOptions):
        if entry.name in _NOT_FOR_CLOUDS:
            parser.set_defaults(**{entry.name: entry.default})
        else:
            words = _OWN_WORDS.get(entry.name, entry.metadata["description"])
            flag = option(entry.default, words, entry.metadata["choices"])
            flags.append((entry.name, entry.type, flag))
    add_options(parser, make_dataclass("Flags", flags), time_limit=Settings.time_limit)
    parser.set_defaults(time_limit=None)


def run(arguments: argparse.Namespace) -> int:
    ranges = checked_ranges(arguments.min_range, arguments.max_range or math.inf)
    viewpoints = _viewpoint(arguments, "source"), _viewpoint(arguments, "target")
    _options(arguments, planar=True)  # Before the files are read, which may take long.
    _check_outputs(arguments)
    grid = read_grid(arguments.target) if is_grid_file(arguments.target) else None
    if arguments.voxel_size is None and not grid:
        raise ValueError("--voxel-size is needed, unless the target is a grid's YAML")
    given = grid.voxel_size if grid and arguments.voxel_size is None else arguments.voxel_size
    size = checked_length("--voxel-size", given)
    with saying("reading the clouds"):
        clouds = [
            read_cloud(path, size)
            for path in (arguments.source, arguments.target)[: 1 if grid else 2]
        ]
    for cloud in clouds:
        for note in cloud.notes:
            warn(note)
    planar = bool(grid) or all(is_flat(cloud.points) for cloud in clouds)
    options = _options(arguments, planar)
    if not planar:
        warm_up(options.settings().searches)
        prepare(options)
    source = _described(clouds[0], viewpoints[0], size, ranges, "source cloud")
    target = (
        Plan(grid, size)
        if grid
        else _described(clouds[1], viewpoints[1], size, ranges, "target cloud")
    )
    with saying("searching for the pose"):
        bound = options.noise_bound or None
        up = up_of_parameters(options.source_up, options.target_up)
        settings = asdict(options.settings())
        result = register(source, target, size, up=up, noise_bound=bound, **settings)
    if arguments.json:
        print(result_json(options.problem, result, voxel_size=size))
    else:
        print(_text(result, source))
    for warning in result.warnings:
        warn(warning)
    if arguments.output and result.pose:
        pose, sensor = result.pose, source.viewpoint
        sensor = None if sensor is None else pose.rotation @ sensor + pose.translation
        write_points(arguments.output, _moved(clouds[0].points, pose), sensor)
    elif arguments.output:
        warn(f"{arguments.output} was not written, as there is no pose")
    if arguments.plot and isinstance(source, Plan) and isinstance(target, Plan):
        save_places(arguments.plot, source, target, result)
    elif arguments.plot:
        save_clouds(arguments.plot, source.in_own_frame(), target.in_own_frame(), result)
    return 1 if result.pose is None else 0


def _options(arguments: argparse.Namespace, planar: bool) -> SolveOptions:
    given = argparse.Namespace(**vars(arguments))
    if given.time_limit is None:
        given.time_limit = PLANAR_TIME_LIMIT if planar else Settings.time_limit
    if planar and given.solver == "slide":
        given.inlier_rate = given.inlier_rate or NO_RATE
    return options_from(given, SolveOptions)


def _check_outputs(arguments: argparse.Namespace) -> None:
    outputs = [arguments.plot, arguments.output]
    for cloud in (arguments.source, arguments.target):
        check_outputs(cloud, outputs, force=True)
    check_outputs(arguments.source, outputs, arguments.force)
    if arguments.output:
        check_point_suffix(arguments.output)
    for path in filter(None, outputs):
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{path} cannot be written: it is a folder, or it is protected")
        if path.exists() and any(map(path.samefile, (arguments.source, arguments.target))):
            raise ValueError(f"{path} is a link to an input; choose another name")
        for cloud in filter(is_tiled, (arguments.source, arguments.target)):
            if path.exists() and any(map(path.samefile, tile_files(cloud).paths)):
                raise ValueError(f"{path} is a tile of {cloud}; choose another name")


def _viewpoint(arguments: argparse.Namespace, side: str) -> Viewpoint:
    if (words := getattr(arguments, f"{side}_viewpoint")) is None:
        return None
    if (text := " ".join(words).lower()) in ("none", "false"):
        return False
    try:
        return checked_viewpoint([float(word) for word in text.replace(",", " ").split()])
    except ValueError:
        raise ValueError(
            f"--{side}-viewpoint must be three numbers, or none, not {text!r}"
        ) from None


def _described(
    cloud: Cloud, viewpoint: Viewpoint, size: float, ranges: tuple[float, float], name: str
) -> Scan | Plan:
    (near, far), viewpoint = ranges, cloud.viewpoint if viewpoint is None else viewpoint
    with showing_progress(f"describing the {name}") as advance:
        progress = None if is_flat(cloud.points) else advance
        scan = Scan(
            cloud.points, size, name, progress, viewpoint=viewpoint, min_range=near, max_range=far
        )
    return prepared(scan, size, name, ranges)


def _text(result: Result, source: Scan | Plan) -> str:
    if not result.hypotheses:
        return status_line(result)
    return report(result, decimals_for(np.abs(source.in_own_frame()).max(), source.voxel_size))


def _moved(points: FloatArray, pose: Hypothesis) -> FloatArray:
    """Every row keeps its place. One with no return becomes NaN: moved, it would look real."""
    with np.errstate(invalid="ignore", over="ignore"):
        moved = points @ pose.rotation.T
        moved += pose.translation
    moved[~(np.isfinite(moved).all(axis=1) & points.any(axis=1))] = np.nan
    return moved
