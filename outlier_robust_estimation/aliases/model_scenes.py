"""A part of `scenes`, with the table that only this name had."""

from collections.abc import Callable
from typing import Any

from ..scenes import (
    CAMERA_MATRIX,
    ModelScene,
    absolute_pose,
    category_pose,
    point_to_plane,
    rotation_averaging,
)

SCENES: dict[str, Callable[..., ModelScene[Any]]] = {
    "absolute_pose": absolute_pose,
    "rotation_averaging": rotation_averaging,
    "point_to_plane": point_to_plane,
    "category_pose": category_pose,
}

__all__ = [
    "CAMERA_MATRIX",
    "SCENES",
    "ModelScene",
    "absolute_pose",
    "category_pose",
    "point_to_plane",
    "rotation_averaging",
]
