"""The odometry about a scan's stamp."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ..frames.rigid import between, difference

# Straight pieces between so many poses follow a trotting robot to a twentieth of a degree.
KNOTS = np.linspace(-0.5, 0.5, 5)
# Beyond its messages, the odometry keeps the pace that it had over so many seconds.
_PACE_SECONDS = 0.05


class OdometryPath:
    """Times are seconds from the stamp. Poses are those of the sweep's frame."""

    def __init__(
        self,
        look_up: Callable[[float], Pose],
        newest: Callable[[], float],
        at_stamp: Callable[[], Pose],
    ) -> None:
        """`look_up` may raise ValueError. The scan does not wait for odometry after `newest`."""
        self._look_up, self._ask_newest, self._at_stamp = look_up, newest, at_stamp
        self._sweeps: dict[float, FloatArray] = {}

    @cached_property
    def _newest(self) -> float:
        return max(self._ask_newest(), 0.0)

    @cached_property
    def _known(self) -> dict[float, Pose]:
        return {0.0: self._at_stamp()}

    def step(self, start: float, end: float) -> Pose:
        return chained(inverse(self._at(start)), self._at(end))

    def through(self, middle: float, seconds: float) -> FloatArray:
        """A sweep's knots, each as a shift and a rotation vector from its middle."""
        if middle not in self._sweeps:
            steps = (self.step(middle, middle + phase * seconds) for phase in KNOTS.tolist())
            self._sweeps[middle] = np.array([difference(step, IDENTITY) for step in steps])
        return self._sweeps[middle]

    def _at(self, seconds: float) -> Pose:
        seconds = round(seconds, 6)
        if seconds not in self._known:
            self._known[seconds] = self._found(seconds) or self._extrapolated(seconds)
        return self._known[seconds]

    def _found(self, seconds: float) -> Pose | None:
        try:
            return self._look_up(seconds) if seconds <= self._newest else None
        except ValueError:
            return None

    def _extrapolated(self, seconds: float) -> Pose:
        edge = self._newest if seconds > self._newest else 0.0
        last = self._found(edge) or self._known[0.0]
        for span in (-_PACE_SECONDS, _PACE_SECONDS):
            if other := self._found(edge + span):
                pace = chained(inverse(last), other)
                return chained(last, between(IDENTITY, pace, (seconds - edge) / span))
        return last
