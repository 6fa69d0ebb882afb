"""The worst-case error of a pose, if enough of the matches are true inliers.

A true inlier is within cᵢ of its target under the true pose, and within rᵢ under the estimate, so
the two poses place its source at most cᵢ + rᵢ apart. They differ by a screw motion, which moves a
point by at least 2 sin(θ/2) times its distance from the axis. So θ is small unless some axis
passes close to as many matches as must be true. The estimate need not be optimal.
"""

import math
from functools import partial

import numpy as np

from ..core.budget import Budget, now
from ..core.goal import COUNT, TRIMMED
from ..core.pose import FloatArray, Mask, Pose
from ..core.result import Certificate, Contract, Hypothesis
from ..core.settings import Settings
from ..problems import Problem, RotationAveraging
from ..problems.point_pairs import PointPairs
from .axes import Axes

_NEAR = 2.0
"""Matches within this many noise bounds constrain the error. The others may all be true."""
_TOLERANCE = {False: 0.02, True: 0.15}
"""How near the search comes to the best that this argument gives, without and with translation."""
_MAX_BOXES = 30_000
_HALF_TURN = 2.0
"""The chord 2 sin(θ/2) of 180°."""
_REFUTED = "The assumption is false"


class _Suspects:
    """The finite matches, and which of them may be true inliers."""

    def __init__(self, problem: PointPairs, pose: Pose, quorum: int) -> None:
        self.quorum, self.translates = quorum, problem.translates
        source = problem.source[problem.finite]
        noise = problem.noise_bound[problem.finite]
        residual = np.sqrt(problem.squared_residuals(pose)[problem.finite]) * noise
        self.near: Mask = residual <= _NEAR * noise
        # A residual is only as exact as the coordinates that it was computed from.
        noise = noise + 1e-14 * (np.abs(source).sum(axis=1) + np.abs(pose.translation).sum())
        self.most_moved = residual + noise
        self.least_moved = np.where(np.isfinite(residual), residual - noise, 0.0)
        centred = self.translates and self.near.any()
        self.centre = source[self.near].mean(axis=0) if centred else np.zeros(3)
        self.points = source - self.centre
        self.arm = np.hypot(np.hypot(self.points[:, 0], self.points[:, 1]), self.points[:, 2])
        self.possible: Mask = np.ones(len(source), dtype=bool)

    @property
    def refuted(self) -> bool:
        return int(np.count_nonzero(self.possible)) < self.quorum

    @property
    def overlap(self) -> int:
        """How many of the near matches must be true inliers."""
        return self.quorum - int(np.count_nonzero(self.possible & ~self.near))

    def error_at(self, distances: FloatArray, chord: float) -> float:
        """How far apart the two poses can put a point that is this far from each source."""
        if not self.translates:
            return 0.0
        # Each true inlier gives a limit, and one of any `quorum` limits is at most this one.
        limits = (self.most_moved + chord * distances)[self.possible]
        return float(np.partition(limits, -self.quorum)[-self.quorum])

    def rule_out(self, chord: float) -> bool:
        """Drop the matches that no pose this close to the estimate can fit. True if any went."""
        out_of_reach = self.least_moved > self.error_at(self.arm, chord) + chord * self.arm
        dropped = bool((self.possible & out_of_reach).any())
        self.possible &= ~out_of_reach
        return dropped


def pose_contract(
    problem: Problem,
    settings: Settings,
    hypotheses: tuple[Hypothesis, ...],
    budget: Budget,
    certificate: Certificate | None = None,
) -> Contract:
    """Bound the error of the best hypothesis. The bound holds whenever the budget ends.

    The `certificate` of a solve with these settings may show that the assumption is false.
    """
    assert settings.inlier_rate is not None
    without_bound = partial(Contract, float(settings.inlier_rate))
    if isinstance(problem, RotationAveraging):
        return without_bound("Error bounds do not cover rotation_averaging.")
    quorum = settings.quorum(len(problem))
    if certificate and _refutes(certificate, settings, hypotheses, quorum):
        return without_bound(refutation(quorum, problem, certificate.region))
    if not hypotheses:
        return without_bound("No pose was found.")
    if not isinstance(problem, PointPairs):
        return without_bound("The search found no bound.")
    pose = Pose(hypotheses[0].rotation, hypotheses[0].translation)
    with np.errstate(over="ignore", invalid="ignore"):
        suspects = _Suspects(problem, pose, quorum)
        chord, cut_short = _largest_chord(suspects, problem.minimal_size, budget)
        if obstacle := _obstacle(suspects, chord, problem, cut_short):
            return without_bound(obstacle)
        metres, inverse_metres = (
            suspects.error_at(
                np.linalg.norm(suspects.points - (origin - suspects.centre), axis=1), chord
            )
            for origin in (np.zeros(3), -pose.rotation.T @ pose.translation)
        )

    reason = assumption(quorum, problem, hypotheses[0])
    if cut_short:
        reason += " More time may tighten it."
    return without_bound(reason, math.degrees(2 * math.asin(chord / 2)), metres, inverse_metres)


def assumption(quorum: int, problem: Problem, best: Hypothesis, region: str = "") -> str:
    besides = f", not counting {rows}" if (rows := _set_aside(problem)) else ""
    reason = f"Holds if at least {quorum} of the {len(problem)} matches are true inliers{besides}."
    reason += _only_within(problem, region)
    if (found := np.count_nonzero(best.inliers)) < quorum:
        reason += f" The pose has only {found} inliers, so check that assumption."
    return reason


def is_refuted(contract: Contract) -> bool:
    """Whether no pose has as many inliers as the contract assumes."""
    return contract.reason.startswith(_REFUTED)


def _refutes(
    certificate: Certificate, settings: Settings, hypotheses: tuple[Hypothesis, ...], quorum: int
) -> bool:
    """A bound on the TLS cost never does, since an inlier may cost as much as an outlier."""
    if settings.rule.lists:
        return certificate.certified and not hypotheses
    if settings.rule.kind == TRIMMED:
        return certificate.bound > quorum
    return settings.rule.kind == COUNT and certificate.bound < quorum


def refutation(quorum: int, problem: Problem, region: str = "") -> str:
    rows = _set_aside(problem)
    unless, among = (f", unless it counts {rows}", "the rest of ") if rows else ("", "")
    return (
        f"{_REFUTED}{unless}: no pose has {quorum} inliers among {among}these {len(problem)} "
        f"matches; lower inlier_rate or raise noise_bound.{_only_within(problem, region)}"
    )


def _only_within(problem: Problem, region: str) -> str:
    region = str(problem.up) if problem.up else region
    return region and f" The true pose is taken to be among these: {region}."


def _set_aside(problem: Problem) -> str:
    """They may be real matches, of which no bound and no refutation here has taken account."""
    count = np.count_nonzero(problem.placeholders)
    return f"the {count} rows that were set aside as placeholders" if count else ""


def _largest_chord(suspects: _Suspects, minimal_size: int, budget: Budget) -> tuple[float, bool]:
    """An upper bound on 2 sin(θ/2), and whether the budget cut the search for it short."""
    chord, step_seconds = _HALF_TURN, 0.0
    if not suspects.refuted:
        suspects.rule_out(chord)
    if suspects.refuted or suspects.overlap < minimal_size:
        return chord, False
    points, units = suspects.points[suspects.near], suspects.most_moved[suspects.near]
    axes = Axes(points, units, through_origin=not suspects.translates)
    search = axes.search
    while not suspects.refuted and len(search) < _MAX_BOXES:
        if budget.remaining() <= step_seconds:
            return chord, True
        started = now()
        search.step(partial(axes.ranked_distance, suspects.overlap), len(points))
        chord = 1 / max(search.bound, 1 / _HALF_TURN)
        # Each gain rules matches out. That raises the overlap, which allows further gains.
        if suspects.rule_out(chord):
            search.least_seen = np.inf
        elif search.within(_TOLERANCE[suspects.translates]) or search.least_seen <= 1 / _HALF_TURN:
            break
        step_seconds = now() - started
    return chord, False


def _obstacle(suspects: _Suspects, chord: float, problem: Problem, cut_short: bool) -> str:
    """Why there is no bound, or an empty string."""
    if suspects.refuted:
        return refutation(suspects.quorum, problem)
    if chord < _HALF_TURN:
        return ""
    if suspects.overlap < problem.minimal_size:
        return (
            f"{suspects.quorum - suspects.overlap} matches disagree with the pose, and could hold "
            f"nearly all of the {suspects.quorum} true inliers; a bound needs fewer outliers "
            "or a higher inlier_rate."
        )
    if cut_short:
        return "The solve ended before a bound was found; raise time_limit."
    return (
        f"The {suspects.overlap} true inliers that the pose must fit could all lie near one "
        "axis, which leaves the rotation about it free; add matches that are spread more widely."
    )
