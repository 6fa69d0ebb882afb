"""A tracked drive on its map, coloured by the localiser's state, as a PNG."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.pose import FloatArray, Pose, chained, inverse
from ..localization.reports.outcome import ScanOutcome
from ..localization.track import State
from ..planar import Plan
from ..scans import Scan
from .drawing import OUTLIER_COLOUR, colour

_STYLES = {
    State.TRACKING: (colour(1), "."),
    State.UNDECIDED: (colour(2), "^"),
    State.COASTING: (colour(3), "s"),
    State.LOST: (colour(6), "x"),
    State.WAITING: (OUTLIER_COLOUR, "."),
}
_MOST_MAP_POINTS = 200_000
# The picture shows so many voxels, and this share of the drive's extent, around the drive.
_MARGIN_VOXELS, _MARGIN_SHARE = 120, 0.2


class Waypoint(NamedTuple):
    """What the picture keeps of a scan."""

    seconds: float
    state: State
    latency_ms: float
    pose: Pose | None
    odometry: Pose | None

    @classmethod
    def of(cls, outcome: ScanOutcome, latency: float) -> "Waypoint":
        found = outcome.solved.result.pose if outcome.solved else None
        odometry = outcome.view.odometry if outcome.view else None
        pose = found.as_pose() if found else None
        return cls(outcome.frame.arrived, outcome.state, 1e3 * latency, pose, odometry)


def positions(waypoints: Sequence[Waypoint]) -> FloatArray:
    """x and y of each. One with no pose is placed by odometry, from the nearest that has one."""
    posed = np.flatnonzero([each.pose is not None for each in waypoints])
    places = np.full((len(waypoints), 2), np.nan)
    for k, waypoint in enumerate(waypoints if len(posed) else ()):
        # A robot that coasts goes on from its last pose. Any other is on its way to the next.
        after = np.searchsorted(posed, k) - (waypoint.state is State.COASTING)
        anchor = waypoints[posed[np.clip(after, 0, len(posed) - 1)]]
        assert anchor.pose
        pose = anchor.pose
        if anchor.odometry and waypoint.odometry:
            pose = chained(pose, inverse(anchor.odometry), waypoint.odometry)
        places[k] = pose.translation[:2]
    return places


def save_drive(path: Path, target: Scan | Plan, waypoints: Sequence[Waypoint]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 10), dpi=110, layout="constrained")
    plan, timeline = figure.subplots(2, gridspec_kw={"height_ratios": [5, 1]})
    places = positions(waypoints)
    _draw_map(plan, target, places)
    seconds = np.array([each.seconds - waypoints[0].seconds for each in waypoints])
    latencies = np.array([each.latency_ms for each in waypoints])
    for state, (tint, marker) in _STYLES.items():
        if (chosen := np.array([each.state is state for each in waypoints], dtype=bool)).any():
            style = {"color": tint, "markersize": 4}
            plan.plot(*places[chosen].T, marker, label=f"{state} ({chosen.sum()})", **style)
            timeline.plot(seconds[chosen], latencies[chosen], marker, **style)
    if np.isfinite(places).any():
        plan.annotate("start", places[0], xytext=(6, 6), textcoords="offset points", weight="bold")
        figure.suptitle("The drive. A scan with no pose is placed by the odometry.")
    else:
        figure.suptitle("No scan has a pose, so the drive cannot be placed on the map.")
    plan.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=5, frameon=False, markerscale=2)
    timeline.set(xlabel="time in the recording (s)", ylabel="latency (ms)", yscale="log")
    timeline.grid(alpha=0.3)
    figure.savefig(path, format="png")


def _draw_map(axes: Any, target: Scan | Plan, places: FloatArray) -> None:
    points = target.in_own_frame()
    if isinstance(target, Scan):
        # Seen from above, floors and ceilings would hide the walls.
        points = points[np.abs(target.normals[:, 2]) < 0.7]
    if np.isfinite(places).any():
        low, high = places.min(axis=0), places.max(axis=0)
        margin = _MARGIN_VOXELS * target.voxel_size + _MARGIN_SHARE * (high - low).max()
        points = points[((low - margin < points[:, :2]) & (points[:, :2] < high + margin)).all(1)]
    points = points[:: 1 + len(points) // _MOST_MAP_POINTS]
    axes.plot(*points[:, :2].T, ".", color="0.2", markersize=4, markeredgewidth=0)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
