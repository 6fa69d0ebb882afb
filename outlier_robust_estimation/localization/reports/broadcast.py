"""When `map → odom` goes out: dated ahead, repeated, and stopped once the robot is lost."""

from typing import NamedTuple

from ...stream.frames import nanoseconds
from ...stream.outcome import Link
from ..options import ScanOptions
from .outcome import ScanOutcome

# Stamps that go back by more than this are those of a clock that has started again.
_RESTART_NANOSECONDS = 10**9


class Dated(NamedTuple):
    link: Link
    stamp: int


class Broadcast:
    """Times are the robot's own, in nanoseconds, so a paused simulation does not coast."""

    def __init__(self) -> None:
        self.fix: Dated | None = None
        """The last transform that a scan gave, with that scan's stamp."""
        self._sent: int | None = None

    def after(self, outcome: ScanOutcome, now: int | None = None) -> Dated | None:
        """What goes out once a scan has been judged. `now` is by default that scan's stamp."""
        stamp, options = nanoseconds(outcome.frame.header), outcome.options
        assert isinstance(options, ScanOptions)
        if outcome.starts_over or (self.fix and stamp < self.fix.stamp - _RESTART_NANOSECONDS):
            self.fix = self._sent = None
        if not outcome.correction:
            return self.repeated(max(stamp, now or stamp), options)
        self.fix = Dated(outcome.correction, stamp)
        if not options.transform_tolerance:
            return self.fix
        return self._dated(max(stamp, now or stamp), options, is_new=True)

    def repeated(self, now: int, options: ScanOptions) -> Dated | None:
        if not (self.fix and options.publish_tf and options.transform_tolerance):
            return None
        if not -_RESTART_NANOSECONDS <= now - self.fix.stamp <= 1e9 * options.coast_limit:
            return None
        return self._dated(now, options, is_new=False)

    def _dated(self, now: int, options: ScanOptions, is_new: bool) -> Dated | None:
        assert self.fix
        stamp = now + round(1e9 * options.transform_tolerance)
        # tf2 drops a transform with a stamp that it has, and would put an earlier one in between.
        if self._sent is not None and stamp <= self._sent:
            if not is_new:
                return None
            stamp = self._sent + 1
        self._sent = stamp
        return Dated(self.fix.link, stamp)
