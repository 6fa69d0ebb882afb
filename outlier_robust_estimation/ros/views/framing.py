"""A camera that shows a whole map, with room for a caption above it.

The node places its markers by it, and `frame_on_map` sets RViz's view by it, so the two agree.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.pose import FloatArray

# In pixels: the picture in the shipped views' window, and the part of it that the caption takes.
WIDTH, HEIGHT, _CAPTION_HEIGHT, _MARGIN = 900, 700, 150, 30
# RViz's camera, and the angles from which it looks at a map in space.
_FIELD_OF_VIEW, _PITCH, _YAW = math.radians(45), 1.0, 1.5 * math.pi
# In perspective, the near edge of a map looks wider than its middle.
_ROOM_FOR_PERSPECTIVE = 1.15
# A few stray points must not shrink the rest.
_STRAYS = 0.001
_LEAST_METRES = 4.0


class Framing(NamedTuple):
    focus: FloatArray
    """What lies in the middle of the picture."""
    pixel: float
    """The metres of a pixel there."""
    is_planar: bool

    @property
    def up(self) -> FloatArray:
        """On the screen."""
        return _up(self.is_planar)

    @property
    def caption(self) -> FloatArray:
        return self.focus + self.up * self.pixel * (HEIGHT - _CAPTION_HEIGHT) / 2

    def view(self) -> dict[str, Any]:
        """As an RViz config has it."""
        x, y, z = self.focus.tolist()
        if self.is_planar:
            from_above = {"Class": "rviz_default_plugins/TopDownOrtho", "Angle": 0.0}
            return from_above | {"X": x, "Y": y, "Scale": 1 / self.pixel}
        return {
            "Class": "rviz_default_plugins/Orbit",
            "Focal Point": {"X": x, "Y": y, "Z": z},
            "Distance": self.pixel * HEIGHT / 2 / math.tan(_FIELD_OF_VIEW / 2),
            "Pitch": _PITCH,
            "Yaw": _YAW,
        }


def framing_of(points: FloatArray) -> Framing:
    """Of a map's points, whose z is zero if it is planar."""
    low, high = np.quantile(points, [_STRAYS, 1 - _STRAYS], axis=0)
    is_planar, size = not points[:, 2].any(), np.maximum(high - low, (_LEAST_METRES, 0, 0))
    up = _up(is_planar)
    across, upwards = WIDTH - 2 * _MARGIN, HEIGHT - _CAPTION_HEIGHT - _MARGIN
    pixel = float(max(size[0] / across, size @ up / upwards))
    pixel *= 1.0 if is_planar else _ROOM_FOR_PERSPECTIVE
    return Framing(
        (low + high) / 2 + up * pixel * (_CAPTION_HEIGHT - _MARGIN) / 2, pixel, is_planar
    )


def _up(is_planar: bool) -> FloatArray:
    pitch = math.pi / 2 if is_planar else _PITCH
    return np.array([0.0, math.sin(pitch), math.cos(pitch)]).round(12)


UNMAPPED = framing_of(np.array([[-10.0, -6.0, 0.0], [10.0, 6.0, 0.0]]))
"""Until there is a map. `config/planar.rviz` starts with it."""
