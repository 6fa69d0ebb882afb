"""What `solve` returns."""

import math
from dataclasses import dataclass
from enum import Enum

from .pose import FloatArray, Mask, Pose


class Status(str, Enum):
    """Whether the matches pin a pose down. This says nothing about optimality."""

    OK = "OK"
    AMBIGUOUS = "AMBIGUOUS"
    DEGENERATE = "DEGENERATE"
    NO_CONSENSUS = "NO_CONSENSUS"

    def __str__(self) -> str:
        return self.value


class StopReason(str, Enum):
    """Why the work on the bound ended."""

    PROVED = "proved"
    NOT_REQUESTED = "not_requested"
    DEADLINE = "deadline"
    CANCELLED = "cancelled"
    STALLED = "stalled"
    """More time would not help: the relaxation is loose, or rounding error hides the answer."""
    BEATEN = "beaten"
    """The pose went out before its proof, which then found a better one."""
    OVERRULED = "overruled"
    """`register` proved the matches' own answer, and returns another that the clouds chose."""

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One pose: target ≈ rotation @ source + translation."""

    rotation: FloatArray
    translation: FloatArray
    inliers: Mask
    """In input order, at this very pose."""
    covariance: FloatArray
    """6×6: x, y, z, then rotations about the target frame's fixed axes."""
    parameters: FloatArray | None = None
    """A model's further unknowns, such as shape coefficients."""

    def as_pose(self) -> Pose:
        return Pose(self.rotation, self.translation, self.parameters)


@dataclass(frozen=True)
class Enclosure:
    """Every pose that beats the certified one by more than the tolerance lies this close to it."""

    degrees: float
    metres: float
    """Of the translation, in the unit of the points."""
    inverse_metres: float
    """Of the inverse pose's translation."""


@dataclass(frozen=True)
class Certificate:
    """How far the objective can be from the best one. The bound holds whenever the solve stops."""

    objective: float
    bound: float
    certified: bool
    engine: str
    stop_reason: StopReason
    region: str = ""
    """The poses that the bound covers, in words. Empty when it covers all of them."""
    ruled_out: int = 0
    """Finite matches that `sdp` or `clarabel` left out of the proof's relaxation, because too few
    others are compatible with them to beat the result. The bound still covers every match."""
    enclosure: Enclosure | None = None
    """Zeros when certified, within `region`. None when nothing is proved yet, and for a list."""

    @property
    def gap(self) -> float:
        """Carlone's relaxation gap. It is reported, but `certified` is not judged by it."""
        if math.isinf(self.objective):
            return 1.0
        return abs(self.bound - self.objective) / (1 + abs(self.bound) + abs(self.objective))


@dataclass(frozen=True)
class Contract:
    """How far the best hypothesis can be from the truth, whatever the outliers and the noise.

    It assumes that `inlier_rate` of the matches are within their noise bounds at the true pose.
    The three errors are None if there is no bound.
    """

    inlier_rate: float
    reason: str
    """What the bound rests on, or why there is none."""
    degrees: float | None = None
    metres: float | None = None
    """Of the translation, in the unit of the points."""
    inverse_metres: float | None = None
    """Of the inverse pose's translation."""


@dataclass(frozen=True, eq=False)
class Verification:
    """What `register` did with the clouds, after the matches were solved."""

    certified_pose: Hypothesis
    """The matches' own pose. The certificate and its enclosure speak of it, proved or not."""
    degrees: float
    """From that pose to the first hypothesis."""
    metres: float
    overlap: float
    """The share of the smaller cloud that the first hypothesis lays on a surface of the other."""
    conflicts: float
    """Points that it puts where the other sensor saw free space, for each point that overlaps."""


@dataclass(frozen=True, eq=False)
class Result:
    """The poses found, what to make of them, and their certificate."""

    status: Status
    reason: str
    hypotheses: tuple[Hypothesis, ...]
    """Best first, whatever the status."""
    certificate: Certificate
    solver: str
    correspondences: int
    non_finite: int
    """Matches that hold NaN, inf or a placeholder. They count as outliers."""
    solve_time: float
    """Seconds."""
    warnings: tuple[str, ...] = ()
    contract: Contract | None = None
    """The worst-case error, if `solve` was asked for it."""
    margin: float = 0.0
    """How far the best pose stands above what wrong matches reach here. Higher is safer."""
    verification: Verification | None = None
    """From `register` alone."""

    @property
    def pose(self) -> Hypothesis | None:
        """The best hypothesis if the status is OK, and otherwise None."""
        return self.hypotheses[0] if self.status is Status.OK else None
