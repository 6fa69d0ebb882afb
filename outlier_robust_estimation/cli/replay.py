"""Run a recording through the solver, with no ROS running."""

import argparse
import functools
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..formats.bags.reader import Bag
from ..formats.bags.types import make, serialise
from ..formats.bags.writer import BagWriter, writing_bag
from ..formats.matches.fields import MATCHES_NEEDED
from ..localization.inputs.maps import Target
from ..localization.inputs.recorded import (
    LASER_KIND,
    find_laser,
    find_scans,
    recorded_scans,
    scan_topics,
)
from ..localization.options import ScanOptions
from ..localization.reports.broadcast import Broadcast
from ..localization.reports.messages import CLOUD_KIND, scan_messages, transform_message
from ..localization.reports.outcome import ScanOutcome
from ..localization.reports.trajectory import Trajectory
from ..localization.views import LASER, POINTS
from ..plots.drive import Waypoint, save_drive
from ..plots.timeline import Sample, save_timeline
from ..stream.frames import Frame
from ..stream.jobs import map_in_order
from ..stream.messages import OUTPUTS, certificate_message, pose_messages
from ..stream.options import Options
from ..stream.outcome import Outcome
from ..stream.preparation import prepare
from ..stream.recorded import choose_topics, recorded_frames, topics_of
from ..stream.results_csv import ResultsCsv
from ..stream.solving import solve_frame
from .arguments import add_options, check_outputs, options_from
from .console import say, warn
from .replay_scans import (
    LASER_HINT,
    SCANS_HINT,
    check_scan_flags,
    choose_for_map,
    localization_for,
    names_only_a_map,
    usable_jobs,
)

_Solve = Callable[[Frame, Options, Callable[[Outcome], None]], Outcome]
_ESTIMATOR, _LOCALIZER = "/estimator", "/localizer"
_BAG_FILES = (".mcap", ".db3", ".db3-wal", ".db3-shm", ".zstd")
_MOST_CAUSES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bag", type=Path, help="A rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file"
    )
    parser.add_argument("--topic", default="", help="The topic of matches")
    parser.add_argument("--source-topic", default="", help="The topic of paired source clouds")
    parser.add_argument("--target-topic", default="", help="The topic of paired target clouds")
    parser.add_argument("--points", default="", metavar="TOPIC", help="The topic of raw scans")
    parser.add_argument("--scan", default="", metavar="TOPIC", help="The topic of a planar laser")
    parser.add_argument("--odom", default="", metavar="TOPIC", help="The odometry, if not on /tf")
    parser.add_argument("--tum", type=Path, metavar="FILE", help="Write the scans' trajectory")
    parser.add_argument("--out", type=Path, metavar="BAG", help="Write the node's outputs as a bag")
    parser.add_argument("--storage", choices=("mcap", "sqlite3"), default="mcap", help="Of --out")
    parser.add_argument("--csv", type=Path, help="Write one row per frame")
    parser.add_argument(
        "--plot", type=Path, metavar="PNG", help="Plot gap, inliers and latency, or a tracked drive"
    )
    parser.add_argument("--jobs", type=int, default=1, help="How many processes solve frames")
    add_options(parser, ScanOptions)


def run(arguments: argparse.Namespace) -> int:
    bag = Bag(arguments.bag) if names_only_a_map(arguments) else None
    if bag:
        choose_for_map(bag, arguments)
    check_scan_flags(arguments)
    options = options_from(
        arguments, ScanOptions if arguments.points or arguments.scan else Options
    )
    if arguments.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {arguments.jobs}")
    bag = bag or Bag(arguments.bag)
    if arguments.points:
        topics = {find_scans(bag, arguments.points): POINTS}
    elif arguments.scan:
        topics = {find_laser(bag, arguments.scan): LASER}
    else:
        topics = _topics_of_matches(bag, arguments)
    outputs = [arguments.out, arguments.csv, arguments.plot, arguments.tum]
    if arguments.map_file:
        check_outputs(Path(arguments.map_file).expanduser(), outputs, arguments.force)
    check_outputs(bag.path, outputs, arguments.force)
    _check_replaceable(arguments.out)
    solve: _Solve = solve_frame
    tracked_in = None
    if isinstance(options, ScanOptions):
        localization = localization_for(bag, next(iter(topics)), options, arguments)
        arguments.jobs = usable_jobs(bag, next(iter(topics)), options, arguments.jobs)
        solve, frames = localization.solve, recorded_scans(bag, *topics)
        tracked_in = localization.map if options.tracking else None
    else:
        prepare(options)
        frames = recorded_frames(bag, topics, options.pair_timeout)
    timed = functools.partial(_timed, solve, options=options)
    total = max(bag.topics[topic].messages for topic in topics)
    with closing(map_in_order(timed, frames, arguments.jobs)) as outcomes:
        return _write_outputs(arguments, bag, outcomes, total, tracked_in)


def _topics_of_matches(bag: Bag, arguments: argparse.Namespace) -> dict[str, str]:
    named = arguments.topic, arguments.source_topic, arguments.target_topic
    try:
        return choose_topics(bag, *named)
    except ValueError as error:
        found = (SCANS_HINT, scan_topics(bag)), (LASER_HINT, topics_of(bag, LASER_KIND))
        hints = [
            hint.replace("TOPIC", topics[0]) if len(topics) == 1 else hint
            for hint, topics in found
            if topics and not any(named)
        ]
        raise ValueError("\n".join([str(error), *hints])) from None


def _write_outputs(
    arguments: argparse.Namespace,
    bag: Bag,
    outcomes: Iterable[tuple[Outcome, float]],
    total: int,
    tracked_in: Target | None,
) -> int:
    """Takes each outcome with its latency, however it was solved. Returns the exit status."""
    from tqdm import tqdm

    tally, broadcast, waypoints = _Tally(), Broadcast(), []
    with ExitStack() as stack:
        out = table = trajectory = None
        if arguments.out:
            staged = stack.enter_context(_staged(arguments.out))
            out = stack.enter_context(writing_bag(staged, arguments.storage))
        if arguments.csv:
            file = stack.enter_context(arguments.csv.open("w", encoding="utf-8", newline=""))
            table = ResultsCsv(file)
        if arguments.tum:
            trajectory = Trajectory(stack.enter_context(arguments.tum.open("w", encoding="utf-8")))
        for outcome, latency in stack.enter_context(
            tqdm(outcomes, total=total, unit="frame", disable=None)
        ):
            tally.add(outcome, latency)
            if arguments.plot and isinstance(outcome, ScanOutcome):
                waypoints.append(Waypoint.of(outcome, latency))
            if out:
                _store(out, outcome, broadcast)
            if table:
                table.write(outcome)
            if trajectory:
                trajectory.write(outcome)
    for warning in trajectory.warnings() if trajectory else ():
        warn(warning)
    if arguments.plot and tracked_in:
        save_drive(arguments.plot, tracked_in.cloud, waypoints)
    elif arguments.plot:
        save_timeline(arguments.plot, tally.samples)
    for damage in dict.fromkeys(bag.damage):
        warn(damage)
    return tally.report()


def _timed(solve: _Solve, frame: Frame, options: Options) -> tuple[Outcome, float]:
    """The outcome, and the seconds until its poses were final."""
    prepare(options)  # A worker process starts with no kernels loaded.
    times = [time.monotonic()]
    outcome = solve(frame, options, lambda _: times.append(time.monotonic()))
    return outcome, times[1] - times[0]


def _store(out: BagWriter, outcome: Outcome, broadcast: Broadcast) -> None:
    recorded = round(1e9 * outcome.frame.arrived)
    node = _LOCALIZER if isinstance(outcome, ScanOutcome) else _ESTIMATOR
    dated = broadcast.after(outcome) if isinstance(outcome, ScanOutcome) else None
    for topic, message in (
        *pose_messages(make, outcome),
        *([("/tf", transform_message(make, dated))] if dated else []),
        certificate_message(make, outcome, node),
        *scan_messages(make, outcome),
    ):
        kind = OUTPUTS.get(topic, CLOUD_KIND)
        out.write(topic.replace("~", node), kind, recorded, serialise(message))


def _check_replaceable(path: Path | None) -> None:
    if path is None or not path.exists():
        return
    is_bag = (path / "metadata.yaml").exists() and not path.is_symlink()
    if not is_bag or any(
        file.name != "metadata.yaml" and file.suffix not in _BAG_FILES for file in path.iterdir()
    ):
        raise ValueError(f"{path} is not just a bag, so even --force leaves it alone")


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """Where to write a bag so that an old one at `path` lasts until the new one is complete."""
    if not path.exists():
        yield path
        return
    with tempfile.TemporaryDirectory(dir=path.resolve().parent) as folder:
        staged = Path(folder) / path.resolve().name
        yield staged
        shutil.rmtree(path)
        staged.rename(path)


class _Tally:
    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._statuses: Counter[str] = Counter()
        self._refusals: Counter[str] = Counter()
        self._warnings: list[str] = []
        self._news: dict[str, None] = {}
        self._poses = self._certified = 0

    def add(self, outcome: Outcome, latency: float) -> None:
        summary = outcome.summary()
        gap, inliers = summary["relaxation_gap"], summary["inliers"]
        self.samples.append(
            Sample(outcome.frame.arrived, outcome.level, gap, inliers, 1e3 * latency)
        )
        self._statuses[summary["status"]] += 1
        self._poses += outcome.accepted
        self._certified += outcome.accepted and summary["certified"]
        self._warnings += outcome.warnings[:1]
        if isinstance(outcome, ScanOutcome) and outcome.news:
            self._news[outcome.news] = None
        if outcome.refusal:
            self._refusals[outcome.refusal] += 1

    def report(self) -> int:
        """Print the totals, and return the exit status."""
        for said in self._news:
            say(said)
        for cause, count in self._refusals.most_common(_MOST_CAUSES):
            warn(f"{count} frames were refused: {cause}")
        if any(MATCHES_NEEDED in cause for cause in self._refusals):
            warn(SCANS_HINT)
        if self._warnings:
            warn(f"{len(self._warnings)} frames have a warning, such as: {self._warnings[0]}")
        statuses = ", ".join(f"{count} {status}" for status, count in self._statuses.most_common())
        print(
            f"{len(self.samples)} frames ({statuses}): "
            f"{self._poses} with a pose, {self._certified} of them certified"
        )
        if self._statuses["REFUSED"] == len(self.samples):
            raise ValueError("no frame could be solved")
        return 0 if self._poses else 1
