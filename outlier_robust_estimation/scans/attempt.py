"""Match two scans, solve, verify on the clouds, and prove."""

import math
import threading
from dataclasses import replace

import numpy as np

from ..assess.covariance import hypothesis_of
from ..core.budget import now
from ..core.pose import rotation_error_degrees
from ..core.result import Contract, Hypothesis, Result, Verification
from ..core.settings import Settings
from ..estimate.refine import scored
from ..estimate.selection import Proposal
from ..solve import Attempt, Proved
from .matching import matches_between
from .ranking import Ranking, ranked_on_clouds
from .scan import Scan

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
    ) -> None:
        started = now()
        self.problem = matches_between(source, target, noise_bound)
        self._matching_time = now() - started
        self._scans, self._settings = (source, target), settings
        # Warnings about the noise bound are for the user who chose it.
        self._warns = noise_bound is not None
        self._attempt = Attempt(self.problem, settings, cancel)
        self._ranking = self._ranked(self._attempt.proposal)

    def result(self) -> Result:
        solved, proposal = self._attempt.result(), self._attempt.proposal
        for best in solved.hypotheses[:1]:
            shared = max(np.count_nonzero(best.inliers & each.inliers) for each in proposal.decoys)
            if 2 * shared < np.count_nonzero(best.inliers):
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
            certificate=proved.certificate,
            contract=_carried_over(proved, estimate.hypotheses, self._settings),
            solve_time=self._matching_time + proved.solve_time,
        )
        return Proved(result, better)

    def _ranked(self, proposal: Proposal) -> Ranking | None:
        if not proposal.decoys:
            return None
        return ranked_on_clouds(*self._scans, self.problem, proposal, self._settings)

    def _verified(self, solved: Result) -> Result:
        solved = replace(solved, solve_time=self._matching_time + solved.solve_time)
        if not (self._ranking and solved.hypotheses):
            return solved
        status, reason, margin, contenders = self._ranking
        entries = [scored(self.problem, each.agreement.pose) for each in contenders]
        hypotheses = tuple(
            hypothesis_of(self.problem, each, self.problem.linearise(each.pose, each.inliers))
            for each in entries
        )
        best, certified = contenders[0].agreement, solved.hypotheses[0]
        degrees, metres, _ = _apart(certified, hypotheses[0])
        warnings = solved.warnings if self._warns else ()
        if best.conflicts is None:
            warnings += ("Neither cloud has its sensor at its origin, so free space is unchecked.",)
        return replace(
            solved,
            status=status,
            reason=reason,
            hypotheses=hypotheses,
            margin=margin,
            warnings=warnings,
            contract=_carried_over(solved, hypotheses, self._settings),
            verification=Verification(
                certified, degrees, metres, best.overlap, best.conflicts or 0.0
            ),
        )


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
