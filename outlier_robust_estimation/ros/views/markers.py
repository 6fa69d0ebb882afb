"""A drawing as RViz markers."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...core.pose import FloatArray
from ...plots.drawing import AXIS_COLOURS, Colour, Drawing, colour
from ...stream.messages import pose_message
from ..conversion import make

# Each point is a Python object, and costs the worker about 5 µs. `~/inliers` has them all.
_MOST_POINTS = 1000
WHITE = (1.0, 1.0, 1.0)


class Markers:
    """An array whose first marker deletes those of the frame before."""

    def __init__(self, header: Any) -> None:
        self._header = header
        # With a namespace, rviz2 would clear only that one. All the other markers have one.
        self._shown = [Marker(header=header, action=Marker.DELETEALL)]

    def message(self) -> MarkerArray:
        return MarkerArray(markers=self._shown)

    def add(self, namespace: str, rank: int, kind: int, tint: ColorRGBA, **fields: Any) -> None:
        self._shown.append(
            Marker(header=self._header, ns=namespace, id=rank, type=kind, color=tint, **fields)
        )

    def add_text(
        self, namespace: str, rank: int, text: str, tint: Colour, at: FloatArray, height: float
    ) -> None:
        # rviz2 takes x for the width of a space, in units of which a letter is about z wide.
        scale, kind = Vector3(x=height, z=height), Marker.TEXT_VIEW_FACING
        self.add(namespace, rank, kind, rgba(tint), text=text, pose=placed(at), scale=scale)

    def add_matches(self, drawing: Drawing, width: float) -> None:
        """The inliers of each hypothesis, as squares of this width, and the outliers."""
        for rank in range(len(drawing.axes) + 1):
            sample = drawing.sample(rank, 1 + _MOST_POINTS // (len(drawing.axes) if rank else 1))
            if not len(sample):
                continue
            namespace, opacity, side = (
                ("inliers", 1.0, width) if rank else ("outliers", 0.3, 0.6 * width)
            )
            # Points are relative to the marker's pose, since RViz holds them as float32.
            self.add(
                namespace,
                rank,
                Marker.POINTS,
                rgba(colour(rank), opacity),
                pose=placed(drawing.centre),
                points=points(sample - drawing.centre),
                scale=Vector3(x=side, y=side),
            )

    def add_axes(self, rank: int, pose: Any, length: float) -> None:
        self.add(
            "axes",
            rank,
            Marker.LINE_LIST,
            rgba(WHITE),
            pose=pose_message(make, pose),
            points=points(np.kron(length * np.eye(3), [[0], [1]])),
            colors=[rgba(tint) for tint in AXIS_COLOURS for _ in range(2)],
            scale=Vector3(x=0.05 * length),
        )


def markers(header: Any, drawing: Drawing) -> MarkerArray:
    shown, size, length = Markers(header), drawing.radius, drawing.axis_length
    shown.add_matches(drawing, 0.02 * size)
    for rank, hypothesis in enumerate(drawing.axes, start=1):
        shown.add_axes(rank, hypothesis, length)
        beside = hypothesis.translation + 1.25 * length * hypothesis.rotation[:, 2]
        shown.add_text("ranks", rank, str(rank), WHITE, beside, 0.08 * size)
    above = drawing.centre + np.array([0, 0, size])
    shown.add_text("certificate", 0, drawing.caption, WHITE, above, 0.08 * size)
    return shown.message()


def placed(position: FloatArray) -> Pose:
    return Pose(position=points(position[None])[0])


def points(rows: np.ndarray) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in rows.tolist()]


def rgba(tint: Colour, opacity: float = 1.0) -> ColorRGBA:
    return ColorRGBA(r=tint[0], g=tint[1], b=tint[2], a=opacity)
