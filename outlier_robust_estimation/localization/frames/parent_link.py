"""What joins a frame to its parent: a static transform or a moving one, whichever came last."""

from typing import NamedTuple

from ...core.pose import Pose
from .history import History
from .rigid import Numbers, pose_of


class Fixed(NamedTuple):
    parent: str
    numbers: Numbers


class ParentLink(NamedTuple):
    """Live, it has one of the three.

    A recording is read whole before its first scan, so it keeps what each kind replaced.
    """

    before: Fixed | None = None
    moving: History | None = None
    after: Fixed | None = None

    def with_fixed(self, fixed: Fixed) -> "ParentLink":
        if self.moving and self.moving.is_recording:
            return self._replace(after=fixed)
        return ParentLink(after=fixed)

    def with_moving(self, moving: History) -> "ParentLink":
        if not moving.is_recording:
            return ParentLink(moving=moving)
        return ParentLink(self.before if self.moving else self.after, moving)

    def source(self, stamp: int | None) -> Fixed | History:
        """What holds at a stamp, or with None, at the end."""
        if self.moving is None:
            assert self.after
            return self.after
        if self.after and (stamp is None or self.moving.ends_before(stamp)):
            return self.after
        if self.before and stamp is not None and self.moving.begins_after(stamp):
            return self.before
        return self.moving

    def parent(self, stamp: int | None) -> str:
        source = self.source(stamp)
        if isinstance(source, Fixed):
            return source.parent
        if stamp is not None:
            return source.parent_at(stamp)
        assert source.frame_ids
        return source.frame_ids[0]

    def pose(self, stamp: int) -> Pose:
        """Raises ValueError for a stamp that a moving link does not cover."""
        source = self.source(stamp)
        if isinstance(source, Fixed):
            return pose_of(source.numbers)
        return source.transform_at(stamp).pose
