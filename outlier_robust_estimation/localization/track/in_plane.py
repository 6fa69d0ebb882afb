"""The sensor model of a planar laser."""

import functools
import threading
from collections.abc import Sequence
from typing import cast

from ...clouds.evidence import Evidence
from ...clouds.fit import BOUND_IN_VOXELS
from ...core.budget import Budget, now
from ...core.pose import chained, inverse
from ...planar import Plan
from ...planar.beam_model import evidence_at
from ...planar.field import FULL
from ...planar.likelihood_field import LikelihoodField, nearest_walls
from ...planar.placing import MIRRORED, in_field, is_mirrored
from ...planar.scan_matching import fitted
from ...planar.scan_pair import disagreement, field_of_scan
from ...planar.shortlist import Reach, shortlist
from ...problems import Registration
from ..finding import searched, without_pose
from ..options import ScanOptions
from ..views import View, joined
from . import thresholds
from .belief import Belief, extent, independent
from .decisions import objection
from .sensor_model import Comparison, Match, Shortlist


class InPlane:
    def __init__(self, target: Plan) -> None:
        self._target = target
        self._usual_surprise = thresholds.FIRST_USUAL_SURPRISE
        self._compared_with: tuple[View, LikelihoodField] | None = None

    def match(self, view: View, prior: Belief) -> Match:
        scan, field = _scan(view), self._target.likelihood_field
        fit = fitted(scan, field, *prior)
        evidence = evidence_at(field, scan.probes, fit.in_field)

        def pairs() -> Registration:
            walls = nearest_walls(field, scan.probes, fit.in_field)
            return Registration(scan.probes, walls, BOUND_IN_VOXELS * scan.voxel_size)

        belief = Belief(fit.pose, fit.covariance)
        return Match(view, belief, evidence, fit.free, *_judged(evidence), pairs)

    def match_guess(self, view: View, guess: Belief) -> Match:
        """At the map's edge, a wide search would pull a true guess onto the map."""
        wide = self.match(view, guess)
        near = self.match(view, Belief(guess.pose, guess.covariance * thresholds.GUESS_NARROWED**2))
        is_unmapped = min(near.evidence.unknown, 1 - wide.evidence.hits) > thresholds.MOST_UNKNOWN
        is_better = _unopposed(near.evidence) > _unopposed(wide.evidence) + thresholds.TIE
        if not (is_unmapped or is_better):
            return wide
        return near._replace(belief=Belief(near.pose, guess.covariance)) if near.free else near

    def continues(self, before: Match, after: Match, is_next: bool) -> bool:
        old, new, scan = before.evidence, after.evidence, _scan(after.view)
        motion = chained(inverse(before.pose), after.pose)
        change, novelty, vanished = disagreement(_scan(before.view), scan, motion)
        if after.free and not before.free:
            newly_blocked = (new.blocked - old.blocked) * len(scan.probes)
            newly_blocked /= self._target.likelihood_field.solidity
            if min(newly_blocked, vanished) > thresholds.PUSHED_POINTS:
                return False
        # A point that the last scan had too may fit the map worse, but the robot was not carried.
        new_misses = min(new.misses - old.misses, novelty)
        surprise = change + max(new_misses, 0.0)
        stride = min(sum(extent(motion)), 1.0)
        allowed = thresholds.SURPRISE + thresholds.SURPRISE_OF_A_STRIDE * stride**2
        if not is_next:
            if stride > thresholds.STRIDE_AFTER_A_BREAK:
                return False
            allowed = thresholds.SURPRISE_AFTER_A_BREAK
        if surprise > allowed + thresholds.TIMES_USUAL * self._usual_surprise:
            return False
        self._usual_surprise += (surprise - self._usual_surprise) / thresholds.SURPRISE_MEMORY
        return True

    def compare(self, earlier: View, view: View, motion: Belief) -> Comparison:
        if not (self._compared_with and self._compared_with[0] is earlier):
            self._compared_with = earlier, field_of_scan(_scan(earlier))
        field = self._compared_with[1]
        compared = _compared(earlier, field, view, motion)
        if compared.change > thresholds.CHANGED:
            # Wheels may have slipped, so the odometry may be wrong by all of its way.
            slip = independent(*(thresholds.SLIP * min(each, 1.0) for each in extent(motion.pose)))
            again = _compared(earlier, field, view, Belief(motion.pose, motion.covariance + slip))
            if again.is_held and again.change < compared.change / 2:
                compared = again
        if compared.change > thresholds.JUMPED:
            return compared._replace(motion=motion, is_held=False)
        return compared

    def search(
        self,
        view: View,
        earlier: Sequence[View],
        options: ScanOptions,
        wants_rivals: bool,
        cancel: threading.Event,
    ) -> Shortlist:
        scan, target = cast(Plan, joined(view, earlier)), self._target
        # It is called after this search has ended, when `cancel` no longer speaks of it.
        solved = functools.partial(searched, view, earlier, target, options, None)
        points, vicinity, to_pose = in_field(scan, target)
        reach = Reach(thresholds.LIST_MARGIN, 1 - thresholds.LEAST_LISTED, thresholds.LIST_LENGTH)
        if not wants_rivals:
            reach = reach._replace(margin=0.0, most=1 - thresholds.LEAST_CONFIRMED)
        budget = Budget(now() + options.planar_time_limit, cancel)
        listed = shortlist(target.solid_field, points, vicinity, reach, budget)
        if wants_rivals and is_mirrored(scan, target, listed.cost, budget):
            # In a nearly symmetric building it would be found, confidently, in the wrong half.
            return Shortlist([], solved, refusal=without_pose(scan, options, MIRRORED))
        if budget.spent():
            return Shortlist([], solved)  # Its mirror image has not been ruled out.
        poses, ceiling = list(map(to_pose, listed.poses)), 1 - listed.bound / (FULL * len(points))
        return Shortlist(poses, solved, ceiling, functools.partial(target.gain_of, scan))


def _compared(earlier: View, field: LikelihoodField, view: View, prior: Belief) -> Comparison:
    fit = fitted(_scan(view), field, *prior)
    change, novelty, _ = disagreement(_scan(earlier), _scan(view), fit.pose)
    return Comparison(Belief(fit.pose, fit.covariance), not fit.free, change, novelty)


def _scan(view: View) -> Plan:
    return cast(Plan, view.cloud)


def _unopposed(evidence: Evidence) -> float:
    return evidence.hits + evidence.unknown - objection(evidence)


def _judged(evidence: Evidence) -> tuple[bool, bool]:
    """Whether it is plausible, and whether it is convincing."""
    hits, short, blocked, _ = evidence
    plausible = blocked <= thresholds.MOST_BLOCKED and short <= thresholds.MOST_SHORT
    return plausible, plausible and hits >= max(objection(evidence), thresholds.GUESS_LEAST_HITS)
