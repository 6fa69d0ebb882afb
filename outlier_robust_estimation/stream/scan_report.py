"""What an outcome has besides, if its frame was a scan."""

import math
from typing import Any, NamedTuple

from ..core.pose import FloatArray, Pose
from ..core.result import Hypothesis, Verification


class Link(NamedTuple):
    """What goes on /tf."""

    parent: str
    child: str
    pose: Pose


class ScanReport(NamedTuple):
    frame_ids: tuple[str, str]
    """The frame that the poses are given in, and the frame whose pose they are."""
    target_frame: str
    """That of the map or of the scan before, in which the matches' targets lie."""
    since: int | None = None
    """The stamp of the scan before in nanoseconds, if the pose is a motion."""
    is_first: bool = False
    """Whether there is neither a map nor a scan before."""
    lever: float = 0.0
    """How far the reported frame lies from the sensor."""
    points: FloatArray | None = None
    """The thinned scan, in the sensor's frame."""
    matched: Hypothesis | None = None
    """The pose that the certificate speaks of, reported as the hypotheses are."""
    departs: bool = False
    """Whether the clouds chose a pose that differs from that one by more than the noise."""
    correction: Link | None = None
    """From the map to the odometry's frame."""

    def refinement(self, verification: Verification, published: Hypothesis) -> tuple[float, float]:
        """Degrees and metres from the matched pose to the published one."""
        assert self.matched
        return verification.degrees, math.dist(self.matched.translation, published.translation)

    def values(
        self, verification: Verification | None, hypotheses: tuple[Hypothesis, ...]
    ) -> dict[str, Any]:
        """For the certificate, with the same keys whatever became of the scan."""
        numbers = (math.nan,) * 4
        if verification:
            apart = self.refinement(verification, hypotheses[0])
            numbers = (*apart, verification.overlap, verification.conflicts)
        names = "refined_degrees", "refined_metres", "overlap", "conflicts"
        since = (math.nan, math.nan) if self.since is None else divmod(self.since, 10**9)
        return dict(zip((*names, "since_sec", "since_nanosec"), (*numbers, *since), strict=True))
