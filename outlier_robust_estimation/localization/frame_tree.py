"""The tree of coordinate frames, as far as /tf_static and /tf have shown it."""

import math
from collections.abc import Iterable
from typing import Any

from ..core.pose import Pose
from .rigid import chained, inverse, pose_from

_MEMORY_SECONDS = 10.0
"""As long as tf2's buffer keeps a transform."""
_ADVICE = "Turn publish_tf off, and publish a transform to the root of the robot's tree instead."


class FrameTree:
    """Takes TransformStamped messages, of rclpy or of a bag. Times are on the caller's clock."""

    def __init__(self) -> None:
        self._static: dict[str, Any] = {}
        """The transform to each frame from its parent."""
        self._moving: dict[tuple[str, str], float] = {}
        """When each pair of parent and child was last heard."""
        self._own: set[tuple[str, str]] = set()

    def add_static(self, transforms: Iterable[Any]) -> None:
        self._static = self._static | {_link(entry)[1]: entry for entry in transforms}

    def add_moving(self, transforms: Iterable[Any], now: float) -> None:
        # A new dictionary, as another thread may be reading the old one.
        self._moving = self._recent(now) | dict.fromkeys(map(_link, transforms), now)

    def add_lasting(self, transforms: Iterable[Any]) -> None:
        """Moving links that are never forgotten, such as those of a recording."""
        self._moving.update(dict.fromkeys(map(_link, transforms), math.inf))

    def static_pose(self, frame: str, seen_from: str) -> Pose:
        """Raises ValueError if /tf_static does not join the two."""
        ours, theirs = self._ancestry(frame), self._ancestry(seen_from)
        for shared in ours:
            if shared in theirs:
                return chained(inverse(_down(theirs[shared])), _down(ours[shared]))
        raise ValueError(f"/tf_static has no transform between {seen_from!r} and {frame!r}")

    def _ancestry(self, frame: str) -> dict[str, list[Any]]:
        """The frame and those above it, nearest first, each with the transforms down to it."""
        static, frame = self._static, frame.lstrip("/")
        paths: dict[str, list[Any]] = {frame: []}
        while frame in static and (parent := _link(static[frame])[0]) not in paths:
            paths[parent] = [static[frame], *paths[frame]]
            frame = parent
        return paths

    def claim(self, parent: str, child: str, now: float) -> str:
        """Note that we publish this link. Returns how that breaks the tree, or nothing."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        self._own.add((parent, child))
        links = {*map(_link, self._static.values()), *(self._recent(now).keys() - self._own)}
        sent = f"The transform from {parent} to {child} on /tf"
        if others := sorted(above for above, below in links if below == child and above != parent):
            return f"{sent} gives {child} a second parent, beside {others[0]}. {_ADVICE}"
        if (parent, child) in links:
            return f"{sent} contends with the same one on /tf_static. {_ADVICE}"
        ancestors = {parent}
        while higher := {above for above, below in links if below in ancestors} - ancestors:
            ancestors |= higher
        if child in ancestors:
            return f"{sent} closes a loop, as {parent} already descends from {child}. {_ADVICE}"
        return ""

    def _recent(self, now: float) -> dict[tuple[str, str], float]:
        return {link: at for link, at in self._moving.items() if now - at < _MEMORY_SECONDS}


def _down(transforms: list[Any]) -> Pose:
    return chained(
        *(
            pose_from(
                entry.transform.translation,
                entry.transform.rotation,
                f"the transform to {entry.child_frame_id} on /tf_static",
            )
            for entry in transforms
        )
    )


def _link(transform: Any) -> tuple[str, str]:
    """tf2 ignores the leading slash that ROS 1 allowed."""
    return transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
