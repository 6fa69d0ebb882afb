"""A drawing as RViz markers."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..core.pose import FloatArray
from ..plots.drawing import AXIS_COLOURS, Colour, Drawing, colour
from ..stream.messages import pose_message
from .conversion import make

# Each point is a Python object, and costs the worker about 5 µs. `~/inliers` has them all.
_MOST_POINTS = 1000
_WHITE = (1.0, 1.0, 1.0)


def markers(header: Any, drawing: Drawing) -> MarkerArray:
    """The first marker deletes those of the frame before."""
    size = drawing.radius
    # With a namespace, rviz2 would clear only that one. All the other markers have one.
    shown = [Marker(header=header, action=Marker.DELETEALL)]

    def add(namespace: str, rank: int, kind: int, tint: ColorRGBA, **fields: Any) -> None:
        shown.append(Marker(header=header, ns=namespace, id=rank, type=kind, color=tint, **fields))

    def add_text(namespace: str, rank: int, text: str, tint: Colour, at: FloatArray) -> None:
        # rviz2 takes x for the width of a space, in units of which a letter is about z wide.
        place, scale = Pose(position=_points(at[None])[0]), Vector3(x=0.08 * size, z=0.08 * size)
        kind = Marker.TEXT_VIEW_FACING
        add(namespace, rank, kind, _rgba(tint), text=text, pose=place, scale=scale)

    for rank in range(len(drawing.axes) + 1):
        points = drawing.sample(rank, 1 + _MOST_POINTS // (len(drawing.axes) if rank else 1))
        if len(points):
            namespace, opacity, width = ("inliers", 1.0, 0.02) if rank else ("outliers", 0.3, 0.012)
            # Points are relative to the marker's pose, since RViz holds them as float32.
            add(
                namespace,
                rank,
                Marker.POINTS,
                _rgba(colour(rank), opacity),
                pose=Pose(position=_points(drawing.centre[None])[0]),
                points=_points(points - drawing.centre),
                scale=Vector3(x=width * size, y=width * size),
            )
    ends = np.kron(drawing.axis_length * np.eye(3), [[0], [1]])
    for rank, hypothesis in enumerate(drawing.axes, start=1):
        add(
            "axes",
            rank,
            Marker.LINE_LIST,
            _rgba(_WHITE),
            pose=pose_message(make, hypothesis),
            points=_points(ends),
            colors=[_rgba(tint) for tint in AXIS_COLOURS for _ in range(2)],
            scale=Vector3(x=0.012 * size),
        )
        beside = hypothesis.translation + hypothesis.rotation @ (1.25 * ends[-1])
        add_text("ranks", rank, str(rank), colour(rank), beside)
    add_text("certificate", 0, drawing.caption, _WHITE, drawing.centre + np.array([0, 0, size]))
    return MarkerArray(markers=shown)


def _points(points: np.ndarray) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]


def _rgba(tint: Colour, opacity: float = 1.0) -> ColorRGBA:
    return ColorRGBA(r=tint[0], g=tint[1], b=tint[2], a=opacity)
