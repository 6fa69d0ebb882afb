"""The tree of coordinate frames, as far as /tf_static and /tf have shown it.

It answers as tf2's buffer does. It also recovers from a clock that starts again, lets a message
stand for stamps that are very near to its own, and forgets the frames that have gone.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from ...core.pose import Pose, chained, inverse
from ...stream.frames import nanoseconds
from .history import CACHE_SECONDS, History
from .parent_link import Fixed, ParentLink
from .rigid import Numbers, numbers_of

# AMCL sends its transform with every scan, so after this silence it has been stopped.
_RIVAL_SECONDS = 3.0
_OWN_STAMPS = 1000
_MOST_FAULTS = 100
_ADVICE = "Turn publish_tf off, and publish a transform to the root of the robot's tree instead."
Names = tuple[str, str]
"""A parent and a child."""


class FrameTree:
    """Takes TransformStamped messages, of rclpy or of a bag. `now` is on the caller's clock.

    Its dictionaries are replaced when they gain a key, as another thread may be reading them.
    Where a stamp is optional, each frame has its latest parent without one.
    """

    def __init__(self) -> None:
        self._links: dict[str, ParentLink] = {}
        """Of each frame that has a parent."""
        self._static_poses: tuple[dict[str, ParentLink], dict[Names, Pose]] = self._links, {}
        """For speed: the poses that static links alone gave, while the links were these."""
        self._static_parents: dict[str, str] = {}
        """Even where /tf has replaced one, it stays latched, and breaks the tree of others."""
        self._faults: dict[str, str] = {}
        """Why a transform to a frame was left out."""
        self._heard: dict[Names, float] = {}
        """When each moving link last came from another node."""
        self._own: set[Names] = set()
        self._sent: deque[tuple[Names, int]] = deque(maxlen=_OWN_STAMPS)

    @property
    def children(self) -> list[str]:
        return list(self._links)

    def add_static(self, transforms: Iterable[Any]) -> None:
        links, parents = self._links.copy(), self._static_parents.copy()
        for entry in transforms:
            parent, child = _link(entry)
            if numbers := self._checked(entry, "/tf_static"):
                links[child] = links.get(child, ParentLink()).with_fixed(Fixed(parent, numbers))
                parents[child] = parent
        self._links, self._static_parents = links, parents

    def add_moving(self, transforms: Iterable[Any], now: float) -> None:
        """With a `now` of infinity they are never forgotten, as suits a recording."""
        for entry in transforms:
            link, stamp = _link(entry), nanoseconds(entry.header)
            if link in self._own and (link, stamp) in self._sent.copy():
                continue
            if numbers := self._checked(entry, "/tf"):
                self._hear(link, now)
                self._insert(link, stamp, numbers, CACHE_SECONDS if now < math.inf else now)

    def _checked(self, entry: Any, topic: str) -> Numbers | None:
        """None for a transform that tf2 ignores. A lookup that fails for want of it says why."""
        (parent, child), moved = _link(entry), entry.transform
        try:
            if not (parent and child) or parent == child:
                raise ValueError(f"each message needs two frame names, not {(parent, child)}")
            return numbers_of(moved.translation, moved.rotation, "each message")
        except ValueError as error:
            if child in self._links and (history := self._links[child].moving):
                history.leave_out(str(error))
            fault = f"the transform to {child} on {topic} was left out, as {error}"
            recent = list(self._faults.items())[-_MOST_FAULTS:]
            self._faults = dict(recent) | {child: fault}
            return None

    def _hear(self, link: Names, now: float) -> None:
        if link not in self._heard:
            self._forget(now)
            self._heard = self._heard | {link: now}
        self._heard[link] = now

    def _insert(self, link: Names, stamp: int, numbers: Numbers, memory_seconds: float) -> None:
        child = link[1]
        known = self._links.get(child, ParentLink())
        history = known.moving or History(f"transform to {child} on /tf", memory_seconds)
        history.insert(stamp, link, numbers)
        if known.after or not known.moving:
            self._links = self._links | {child: known.with_moving(history)}

    def _forget(self, now: float) -> None:
        """Frames that come and go, as those of detected objects do, must not fill the memory."""
        self._heard = self._recent(now)
        children = {child for _, child in self._heard}
        links = self._links.items()
        self._links = {name: link for name, link in links if link.after or name in children}

    def ancestry(self, frame: str, stamp: int | None = None) -> list[str]:
        """The frame and those above it, nearest first."""
        return self._climb(frame, stamp)[0]

    def moving_links(self, frame: str, seen_from: str, stamp: int | None = None) -> list[History]:
        """Those between the two. Raises ValueError if nothing joins them."""
        ours, theirs = self._paths(frame, seen_from, stamp)
        sources = (link.source(stamp) for link in (*ours, *theirs))
        return [source for source in sources if isinstance(source, History)]

    def pose(self, frame: str, seen_from: str, stamp: int) -> Pose:
        """Raises ValueError if nothing joins the two at this stamp."""
        links, (known_for, known) = self._links, self._static_poses
        if known_for is not links:
            self._static_poses = links, (known := {})
        if pose := known.get((seen_from, frame)):
            return pose
        stamp = stamp or self._meaning_of_zero(frame, seen_from)
        ours, theirs = self._paths(frame, seen_from, stamp)
        up = [inverse(link.pose(stamp)) for link in theirs]
        pose = chained(*up, *(link.pose(stamp) for link in reversed(ours)))
        if (ours or theirs) and not any(link.moving for link in (*ours, *theirs)):
            known[seen_from, frame] = pose
        return pose

    def _meaning_of_zero(self, frame: str, seen_from: str) -> int:
        """To tf2 it is the latest stamp that all links have. But a simulation does begin at 0."""
        try:
            links = self.moving_links(frame, seen_from)
        except ValueError:
            return 0
        if any(link.begins_after(0) and not link.is_recording for link in links):
            return min(link.newest or 0 for link in links)
        return 0

    def _climb(self, frame: str, stamp: int | None) -> tuple[list[str], list[ParentLink]]:
        """The ancestry, and the links between its frames. It stops short of closing a loop."""
        frames, links = [frame.lstrip("/")], []
        while link := self._links.get(frames[-1]):
            parent = link.parent(stamp)
            if parent in frames:
                break
            frames.append(parent)
            links.append(link)
        return frames, links

    def _paths(
        self, frame: str, seen_from: str, stamp: int | None
    ) -> tuple[list[ParentLink], list[ParentLink]]:
        """From each, up to the frame that they share."""
        ours, our_links = self._climb(frame, stamp)
        theirs, their_links = self._climb(seen_from, stamp)
        for height, shared in enumerate(ours):
            if shared in theirs:
                return our_links[:height], their_links[: theirs.index(shared)]
        faults = filter(None, map(self._faults.get, (ours[-1], theirs[-1])))
        unjoined = f"tf has no transform between {seen_from!r} and {frame!r}"
        raise ValueError("; ".join([unjoined, *faults]))

    def claim(self, parent: str, child: str, now: float) -> str:
        """Note that we publish this link. Returns how that breaks the tree, or nothing."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        self._own.add((parent, child))
        static = {(above, below) for below, above in self._static_parents.items()}
        links = static | (self._recent(now).keys() - self._own)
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
        return {link: at for link, at in heard if at == math.inf or now - at < CACHE_SECONDS}


def _link(transform: Any) -> Names:
    """tf2 ignores the leading slash that ROS 1 allowed."""
    return transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
