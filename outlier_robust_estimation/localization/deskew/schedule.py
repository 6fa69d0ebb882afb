"""Which scans are put on trial. That takes as long as several scans. Skews are in voxels."""

LEAST_SKEW = 0.15
"""A scan that is bent by less is left as it is."""
# At first a scan is tried once those since the last trial are bent by this much in all.
_EARLY_SKEW = 2.0
# Later, one in so many bent scans is, and any that is bent so many times as much as all before it.
_PERIOD, _MORE_BENT = 20, 1.5
# A scan whose skew differs by this much from the last one's can show where the stamp lies.
_CHANGE_OF_PACE = 0.3
# After so many bent scans, the log waits no longer for that.
_LATE = 300


class Schedule:
    def __init__(self) -> None:
        self.skew = 0.0
        """Of the newest scan, by the odometry or by the last pace."""
        self.untried = 0
        """The bent scans since the last trial."""
        self._change = self._most = 0.0
        self._bent = 0

    @property
    def is_late(self) -> bool:
        return self._bent > _LATE

    def note_scan(self, skew: float) -> None:
        self._change, self.skew = abs(skew - self.skew), skew
        if skew >= LEAST_SKEW:
            self.untried, self._bent = self.untried + 1, self._bent + 1

    def note_trial(self) -> None:
        self.untried, self._most = 0, max(self._most, self.skew)

    def is_due(self, is_established: bool, seeks_stamp: bool) -> bool:
        if self.skew < LEAST_SKEW:
            return False
        period = _PERIOD if is_established else _EARLY_SKEW / self.skew
        is_telling = seeks_stamp and self._change > _CHANGE_OF_PACE
        return self.untried >= period or self.skew > _MORE_BENT * self._most or is_telling
