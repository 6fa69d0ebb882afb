"""The time that a solve has left."""

import threading
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .result import StopReason

Alarm = NDArray[np.bool_]
"""One flag, which another thread may raise while a kernel runs."""
_SILENT = np.zeros(1, dtype=bool)


def now() -> float:
    """Seconds on the monotonic clock that the compiled kernels read too."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


class Interrupt(threading.Event):
    """An event that the long kernels see at once, and not only when they return."""

    def __init__(self) -> None:
        super().__init__()
        self.alarm: Alarm = _SILENT.copy()

    def set(self) -> None:
        super().set()
        self.alarm[0] = True

    def clear(self) -> None:
        self.alarm[0] = False
        super().clear()


class Budget(NamedTuple):
    """A deadline, and an event that another thread may set to stop the work sooner."""

    deadline: float
    cancel: threading.Event | None = None

    def remaining(self) -> float:
        """Seconds left; zero once cancelled."""
        return 0.0 if self._cancelled() else max(0.0, self.deadline - now())

    def spent(self) -> bool:
        return self.remaining() == 0.0

    def share(self, fraction: float) -> "Budget":
        """A budget that ends after this fraction of the time left."""
        return Budget(now() + fraction * self.remaining(), self.cancel)

    def slice_end(self, seconds: float = 0.02) -> float:
        """When a compiled kernel must return, so that cancellation and Ctrl-C are heard."""
        return now() + min(seconds, self.remaining())

    def step_end(self) -> float:
        """The same for a kernel that cannot resume. It is long, so that results do not vary."""
        return self.slice_end(0.5)

    @property
    def alarm(self) -> Alarm:
        return self.cancel.alarm if isinstance(self.cancel, Interrupt) else _SILENT

    def stop_reason(self) -> StopReason:
        """Why an engine that has no proof stopped."""
        if self._cancelled():
            return StopReason.CANCELLED
        return StopReason.DEADLINE if self.spent() else StopReason.STALLED

    def _cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()
