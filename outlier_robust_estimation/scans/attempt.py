"""Match two scans, solve, verify on the clouds, and prove."""

import math
import threading
from dataclasses import replace

import numpy as np

from ..assess.covariance import hypothesis_of
from ..clouds.arguments import ALL_RANGES
from ..core.budget import Budget, now
from ..core.pose import rotation_error_degrees
from ..core.result import (
    Certificate,
    Contract,
    Hypothesis,
    Result,
    Status,
    StopReason,
    Verification,
)
from ..core.settings import Settings
from ..estimate import propose
from ..estimate.refine import scored
from ..estimate.selection import Proposal, Scored
from ..problems.upright import Up
from ..solve import Attempt, Proved
from .contenders import differ
from .matching import matches_between
from .ranking import Ranking, ranked_on_clouds
from .scan import Scan
from .verdict import if_upright, is_conclusive, refusal, verdict_on

# Covers the rounding of a sum of two distances.
_ROUNDING = 1 + 1e-9


class ScanAttempt:
    """As `Attempt`, for two scans. It raises ValueError if they give no matches."""

    def __init__(
        self,
        source: Scan,
        target: Scan,
        settings: Settings,
        cancel: threading.Event | None = None,
        noise_bound: float | None = None,
        up: Up | None = None,
    ) -> None:
        started = now()
        self.problem = matches_between(source, target, noise_bound, up=up)
        self._matching_time = now() - started
        self._scans, self._settings, self._cancel = (source, target), settings, cancel
        # Warnings about the noise bound are for the user who chose it.
        self._warns = noise_bound is not None
        self._attempt = Attempt(self.problem, settings, cancel)
        self._free_ranking = self._ranked_without_up() if up else None
        self._ranking = self._ranked(self._attempt.proposal)

    def result(self) -> Result:
        solved, proposal = self._attempt.result(), self._attempt.proposal
        for best in solved.hypotheses[:1]:
            if not any(_shares_half(best, each) for each in proposal.decoys):
                # The proof found a pose that the clouds have not been asked about.
                decoys = [scored(self.problem, best.as_pose()), *proposal.decoys]
                self._ranking = self._ranked(proposal._replace(decoys=decoys))
        return self._verified(solved)

    def estimate(self) -> Result:
        self._estimate = self._attempt.estimate()
        return self._verified(self._estimate)

    def proof(self, estimate: Result, interrupt: threading.Event | None) -> Proved:
        """It speaks of the certified pose, and so does `better`."""
        proved, better = self._attempt.proof(self._estimate, interrupt)
        result = replace(
            estimate,
            certificate=self._certificate(proved, estimate.hypotheses),
            contract=_carried_over(proved, estimate.hypotheses, self._settings),
            solve_time=self._matching_time + proved.solve_time,
        )
        return Proved(result, better)

    def _ranked_without_up(self) -> Ranking | None:
        """A wrong `up` makes a flipped room look right, unless the clouds are asked without it."""
        started, free, settings = now(), self.problem.free, self._settings
        proposal = propose(free, settings, Budget(started + settings.time_limit, self._cancel))
        ranking = (
            ranked_on_clouds(*self._scans, free, proposal, settings) if proposal.decoys else None
        )
        self._attempt.postpone(now() - started)
        return ranking

    def _ranked(self, proposal: Proposal) -> Ranking | None:
        free = self._free_ranking
        if not proposal.decoys or (free and is_conclusive(free, self._settings)):
            return free
        known = [each.agreement for each in free.contenders] if free else []
        ranking = ranked_on_clouds(*self._scans, self.problem, proposal, self._settings, known)
        # The limit is for solving. In a large map, matching again would leave the proof no time.
        self._attempt.postpone(ranking.matching_time)
        return ranking

    def _verified(self, solved: Result) -> Result:
        solved = replace(solved, solve_time=self._matching_time + solved.solve_time)
        if not (self._ranking and solved.hypotheses):
            status, reason = refusal(*self._scans, (Status.NO_CONSENSUS, solved.reason), False)
            return replace(solved, status=status, reason=reason)
        started, contenders = now(), self._ranking.contenders
        mistake = self._attempt.wrong_frame
        status, reason = verdict_on(*self._scans, self._ranking, mistake, self._settings)
        entries = [scored(self.problem, each.agreement.pose) for each in contenders]
        hypotheses = tuple(
            hypothesis_of(self.problem, each, self.problem.linearise(each.pose, each.inliers))
            for each in entries
        )
        best, certified = contenders[0].agreement, solved.hypotheses[0]
        degrees, metres, _ = _apart(certified, hypotheses[0])
        verified = replace(
            solved,
            status=status,
            reason=reason,
            hypotheses=hypotheses,
            margin=self._ranking.margin,
            warnings=(solved.warnings if self._warns else ())
            + self._warnings(best.conflicts is None),
            certificate=self._certificate(solved, hypotheses),
            solve_time=solved.solve_time + now() - started,
            contract=_carried_over(solved, hypotheses, self._settings),
            verification=Verification(
                certified, degrees, metres, best.overlap, best.conflicts or 0.0
            ),
        )
        return if_upright(verified, self.problem.up)

    def _certificate(self, solved: Result, returned: tuple[Hypothesis, ...]) -> Certificate:
        """That of the matches' answer, as far as it vouches for the poses that take its place."""
        certificate = solved.certificate
        if not solved.hypotheses:
            return certificate
        if self._settings.rule.lists:
            return self._attempt.certificate_of_list(solved, returned)
        matched, chosen = solved.hypotheses[0], returned[0]
        if _shares_half(matched, chosen) and not differ(
            matched.as_pose(), chosen.as_pose(), *self._scans
        ):
            return certificate
        stop = StopReason.OVERRULED if certificate.certified else certificate.stop_reason
        return replace(certificate, certified=False, stop_reason=stop, enclosure=None)

    def _warnings(self, unchecked: bool) -> tuple[str, ...]:
        guessed = [scan for scan in self._scans if scan.guessed and not scan.sight]
        warnings = [
            f"The {scan.name} was taken for a map or a model, so min_range and max_range do not "
            "apply to it; give its viewpoint if it is a scan."
            for scan in guessed
            if scan.ranges != ALL_RANGES and (scan is self._scans[0] or len(guessed) > 1)
        ]
        if unchecked and any(scan.guessed for scan in self._scans):
            warnings.append(
                "Neither cloud has its sensor at its origin, so free space is unchecked; give a "
                "viewpoint if you know one."
            )
        return tuple(warnings)


def _shares_half(pose: Hypothesis, other: Hypothesis | Scored) -> bool:
    """Of the first one's inliers."""
    return bool(2 * np.count_nonzero(pose.inliers & other.inliers) >= pose.inliers.sum())


def _apart(first: Hypothesis, second: Hypothesis) -> tuple[float, float, float]:
    """As a contract measures it."""
    return (
        rotation_error_degrees(first.rotation, second.rotation),
        math.dist(first.translation, second.translation),
        math.dist(first.translation @ first.rotation, second.translation @ second.rotation),
    )


def _carried_over(
    solved: Result, returned: tuple[Hypothesis, ...], settings: Settings
) -> Contract | None:
    """The contract of the matches' pose, widened by the triangle inequality to the returned one."""
    if (contract := solved.contract) is None or contract.degrees is None:
        return contract
    covered = solved.hypotheses[: None if settings.rule.lists else 1]
    widths = np.max([_apart(each, returned[0]) for each in covered], axis=0).tolist()
    bounds = contract.degrees, contract.metres, contract.inverse_metres
    degrees, metres, inverse_metres = (
        None if bound is None else (bound + width) * _ROUNDING
        for bound, width in zip(bounds, widths, strict=True)
    )
    reason = contract.reason + " It is widened to cover the pose that the clouds refined."
    return Contract(
        contract.inlier_rate, reason, degrees and min(degrees, 180.0), metres, inverse_metres
    )
