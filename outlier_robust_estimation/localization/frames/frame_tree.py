"""The tree of coordinate frames, as far as /tf_static and /tf have shown it."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from ...core.pose import Pose, chained, inverse
from ...stream.frames import nanoseconds
from .history import History
from .rigid import pose_from

_MEMORY_SECONDS = 10.0
"""As long as tf2's buffer keeps a transform."""
# AMCL sends its transform with every scan, so after this silence it has been stopped.
_RIVAL_SECONDS = 3.0
_OWN_STAMPS = 1000
_ADVICE = "Turn publish_tf off, and publish a transform to the root of the robot's tree instead."
Names = tuple[str, str]
"""A parent and a child."""


class FrameTree:
    """Takes TransformStamped messages, of rclpy or of a bag. `now` is on the caller's clock.

    Its dictionaries are replaced when they gain a key, as another thread may be reading them.
    """

    def __init__(self) -> None:
        self._static: dict[str, Any] = {}
        """The transform to each frame from its parent."""
        self._moving: dict[str, History] = {}
        self._heard: dict[Names, float] = {}
        """When each moving link last came from another node."""
        self._own: set[Names] = set()
        self._sent: deque[tuple[Names, int]] = deque(maxlen=_OWN_STAMPS)

    def add_static(self, transforms: Iterable[Any]) -> None:
        self._static = self._static | {_link(entry)[1]: entry for entry in transforms}

    def add_moving(self, transforms: Iterable[Any], now: float) -> None:
        """With a `now` of infinity they are never forgotten, as suits a recording."""
        for entry in transforms:
            link, stamp = _link(entry), nanoseconds(entry.header)
            if link in self._own and (link, stamp) in self._sent.copy():
                continue
            if link not in self._heard:
                self._forget(now)
                self._heard = self._heard | {link: now}
            self._heard[link] = now
            if link[1] not in self._moving:
                memory = _MEMORY_SECONDS if now < math.inf else now
                history = History(f"transform to {link[1]} on /tf", memory)
                self._moving = self._moving | {link[1]: history}
            moved = entry.transform
            self._moving[link[1]].record(stamp, link, moved.translation, moved.rotation)

    def _forget(self, now: float) -> None:
        """Frames that come and go, as those of detected objects do, must not fill the memory."""
        self._heard = self._recent(now)
        children = {child for _, child in self._heard}
        self._moving = {name: each for name, each in self._moving.items() if name in children}

    def ancestry(self, frame: str) -> list[str]:
        """The frame and those above it, nearest first."""
        frames = [frame.lstrip("/")]
        while (parent := self._parent(frames[-1])) and parent not in frames:
            frames.append(parent)
        return frames

    def _parent(self, frame: str) -> str:
        if frame in self._static:
            return _link(self._static[frame])[0]
        history = self._moving.get(frame)
        return history.frame_ids[0] if history and history.frame_ids else ""

    def moving_links(self, frame: str, seen_from: str) -> list[History]:
        """Those between the two. Raises ValueError if nothing joins them."""
        path = (name for side in self._paths(frame, seen_from) for name in side)
        return [self._moving[name] for name in path if name not in self._static]

    def pose(self, frame: str, seen_from: str, stamp: int) -> Pose:
        """Raises ValueError if nothing joins the two at this stamp."""
        ours, theirs = self._paths(frame, seen_from)
        up = [inverse(self._in_parent(name, stamp)) for name in theirs]
        return chained(*up, *(self._in_parent(name, stamp) for name in reversed(ours)))

    def _paths(self, frame: str, seen_from: str) -> tuple[list[str], list[str]]:
        """From each, up to the frame below the one that they share."""
        ours, theirs = self.ancestry(frame), self.ancestry(seen_from)
        for height, shared in enumerate(ours):
            if shared in theirs:
                return ours[:height], theirs[: theirs.index(shared)]
        raise ValueError(f"tf has no transform between {seen_from!r} and {frame!r}")

    def _in_parent(self, frame: str, stamp: int) -> Pose:
        if frame not in self._static:
            return self._moving[frame].at(stamp).pose
        fixed = self._static[frame].transform
        return pose_from(
            fixed.translation, fixed.rotation, f"the transform to {frame} on /tf_static"
        )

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

    def note_sent(self, parent: str, child: str, stamp: int) -> None:
        """Before a claimed link goes out, so that it is not taken for another node's."""
        self._sent.append(((parent.lstrip("/"), child.lstrip("/")), stamp))

    def has_rival(self, parent: str, child: str, now: float) -> bool:
        """Whether another node is publishing this link now. A recording does not count."""
        heard = self._heard.get((parent.lstrip("/"), child.lstrip("/")), math.inf)
        return abs(now - heard) < _RIVAL_SECONDS

    def _recent(self, now: float) -> dict[Names, float]:
        heard = self._heard.copy().items()
        return {link: at for link, at in heard if at == math.inf or now - at < _MEMORY_SECONDS}


def _link(transform: Any) -> Names:
    """tf2 ignores the leading slash that ROS 1 allowed."""
    return transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
