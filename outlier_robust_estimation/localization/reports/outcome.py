"""What became of one scan."""

import math
from dataclasses import dataclass
from typing import Any

from ...core.pose import Pose
from ...core.result import Contract, Enclosure, Hypothesis, Result, Status, Verification
from ...stream.outcome import Level, Link, Outcome
from ...stream.wording import rounded_up
from ..options import ScanOptions
from ..track import State
from ..views import View


@dataclass(frozen=True, eq=False, kw_only=True)
class ScanOutcome(Outcome):
    """Here `tf_conflict` says why nothing goes on /tf, or who else puts it there."""

    parent: str
    """The frame that the poses are given in."""
    child: str
    """The frame whose pose they are."""
    reference: str
    """The frame of the map, or of the scan before."""
    since: int | None = None
    """The stamp of the scan before in nanoseconds, if the pose is a motion."""
    is_motion: bool = False
    """Whether its pose is that since the scan before, and none in a map."""
    is_first: bool = False
    """Whether there is neither a map nor a scan before: no motion yet, and no fault either."""
    lever: float = 0.0
    """How far the reported frame lies from the sensor."""
    view: View | None = None
    """The scan, if it was usable."""
    lacks_map: bool = False
    """Whether it was refused only because the map has not come yet."""
    starts_over: bool = False
    """Whether the poses before it no longer hold, as in a new map."""
    tracked: State | None = None
    """The track's state, if there is a track."""
    found_by: str = "search"
    confirmed_age: float = math.nan
    """For a track, the seconds since the scan on which a global search last agreed with it."""
    notes: tuple[str, ...] = ()
    """Warnings about the track and the odometry."""
    news: str = ""
    """For the log, once: how the motion within the scans is undone."""
    matched: Hypothesis | None = None
    """The pose that the certificate speaks of, reported as the hypotheses are."""
    departs: bool = False
    """Whether the clouds chose a pose that differs from that one by more than the noise."""
    correction: Link | None = None
    """From the map to the odometry's frame."""

    @property
    def frame_ids(self) -> tuple[str, str]:
        return self.parent, self.child

    @property
    def state(self) -> State:
        """With no track, it follows from this scan alone."""
        if self.tracked:
            return self.tracked
        if self.accepted:
            return State.TRACKING
        if self.solved is None:
            return State.WAITING
        fits = self.solved.result.status is not Status.NO_CONSENSUS
        return State.UNDECIDED if fits else State.LOST

    @property
    def places(self) -> list[Pose]:
        """Where the robot may be: at its pose, at the track, or at each place that fits."""
        poses = [hypothesis.as_pose() for hypothesis in self.hypotheses]
        if self.state is State.UNDECIDED:
            return poses
        return [] if self.state is State.LOST else poses[:1]

    @property
    def target_frame(self) -> str:
        return self.reference

    @property
    def verification(self) -> Verification | None:
        return self.solved.result.verification if self.solved else None

    @property
    def certified_pose(self) -> Hypothesis:
        return self.verification.certified_pose if self.verification else super().certified_pose

    @property
    def further_poses(self) -> dict[str, Hypothesis]:
        return ({"matched pose": self.matched} if self.matched else {}) | super().further_poses

    @property
    def _is_proved(self) -> bool:
        """A proof of the matched pose does not vouch for another that the clouds chose."""
        return super()._is_proved and not self.departs

    @property
    def is_fault(self) -> bool:
        return super().is_fault and not self.lacks_map

    @property
    def level(self) -> Level:
        if self.lacks_map:
            return Level.WARN
        if self.accepted and self._is_tracking:
            return Level.WARN if self.notes or self.tf_conflict else Level.OK
        return Level.OK if self.is_first else super().level

    @property
    def _is_tracking(self) -> bool:
        return isinstance(self.options, ScanOptions) and self.options.tracking

    @property
    def warnings(self) -> tuple[str, ...]:
        return *super().warnings, *self.notes

    @property
    def health(self) -> Level:
        return max(Level.WARN if self.tf_conflict or self.notes else Level.OK, super().health)

    @property
    def link(self) -> Link | None:
        return None  # `correction` goes out at the times that `Broadcast` chooses.

    @property
    def _fits_tf(self) -> bool:
        return True  # The link leads to the odometry's frame, and is checked when it is made.

    @property
    def message(self) -> str:
        if self.is_first:
            return "This is the first scan, so there is no motion yet."
        if self.lacks_map:
            return f"Waiting, as {self.refusal}."
        if self._is_tracking and self.solved:
            return " ".join([f"{self.state.capitalize()}.", *self.warnings, *self._grounds()])
        return super().message

    @property
    def reason(self) -> str:
        """Why the localiser is in its state."""
        if self.solved:
            return self.solved.result.reason
        if self.is_first:
            return self.message
        return f"{self.refusal[:1].upper()}{self.refusal[1:].rstrip('.')}."

    def _grounds(self) -> list[str]:
        """A track asks for no proof, so only a search that came with one speaks of it."""
        if not (self.solved and self.accepted and self._is_proved):
            return [self.reason]
        return [self.reason, "The search is certified.", *self._remarks(self.solved.result)]

    @property
    def verdict(self) -> str:
        return self.message if self._is_tracking else super().verdict

    def _remarks(self, result: Result) -> list[str]:
        if not result.verification:
            return []
        degrees, metres = map(rounded_up, self._refinement(result.verification))
        return [
            "The certificate speaks of the matched pose; the one that the clouds chose and "
            f"refined lies {degrees} degrees and {metres} m from it."
        ]

    def _refinement(self, verification: Verification) -> tuple[float, float]:
        """Degrees and metres from the matched pose to the published one."""
        assert self.matched
        published = self.hypotheses[0].translation
        return verification.degrees, math.dist(self.matched.translation, published)

    def _values(self) -> dict[str, Any]:
        """With the same keys whatever became of the scan."""
        numbers = (math.nan,) * 4
        if checked := self.verification:
            numbers = (*self._refinement(checked), checked.overlap, checked.conflicts)
        since = (math.nan, math.nan) if self.since is None else divmod(self.since, 10**9)
        names = "refined_degrees", "refined_metres", "overlap", "conflicts"
        own = zip((*names, "since_sec", "since_nanosec"), (*numbers, *since), strict=True)
        age = 0.0 if self.accepted and not self._is_tracking else round(self.confirmed_age, 3)
        track = {"found_by": self.found_by if self.solved else "", "confirmed_age": age}
        track["state"] = str(self.state)
        return (
            super()._values()
            | dict(own)
            | track
            | ({"status": "FIRST_SCAN"} if self.is_first else {})
        )

    def _reported_metres(self, bound: Contract | Enclosure) -> float | None:
        """A turn of the sensor also moves a frame that lies apart from it."""
        if bound.metres is None or not bound.degrees:
            return bound.metres
        return bound.metres + math.radians(bound.degrees) * self.lever
