"""The poses that the matches suggest, ranked by the matches and the clouds together."""

import math
from typing import NamedTuple

import numpy as np

from ..assess.margin import margin_of
from ..assess.status import shortfall
from ..core.pose import Pose, rotation_error_degrees
from ..core.result import Status
from ..core.settings import Settings
from ..estimate.point_pairs import strongest_among
from ..estimate.selection import EXPLAINED_WITHIN, Proposal, Scored
from ..problems import Registration
from .agreement import Agreement, refined, shapelessness
from .scan import Scan
from .symmetry import turned_twins

_MOST_CANDIDATES, _LEAST_LEFT = 5, 6
_WEAKEST_SOUGHT = 0.012
# With this lead in the matches, no rival but the strongest needs a look.
_PLAIN_LEAD = 4.0
# A rival with less of the best score is not reported.
_NOTABLE = 0.1
_DIFFERENT_DEGREES, _DIFFERENT_VOXELS = 5.0, 4.0
# Below this trust, free space is named as the cause of a refusal.
_DOUBTED = 0.5
# Overlap depends on where the sensors stood, so a little less of it does not rule a rival out.
_ALIKE = (0.55, 0.75)
_TELLING_CONFLICTS, _TELLING_GAPS = 0.002, 0.01


class Contender(NamedTuple):
    agreement: Agreement
    lead: float
    """Its margin in the matches alone."""

    @property
    def score(self) -> float:
        """Surfaces that fit count only where free space could have shown them wrong."""
        found = self.agreement
        return (self.lead + (0.0 if found.conflicts is None else found.support)) * found.trust


class Ranking(NamedTuple):
    status: Status
    reason: str
    margin: float
    contenders: list[Contender]
    """Best first, and clearly different from each other."""


def ranked_on_clouds(
    source: Scan, target: Scan, problem: Registration, proposal: Proposal, settings: Settings
) -> Ranking:
    plain = margin_of(problem, proposal.decoys[:1], proposal).value > _PLAIN_LEAD
    candidates = _candidates(problem, proposal, 2 if plain else _MOST_CANDIDATES)
    among = proposal._replace(decoys=candidates)
    found = [
        Contender(refined(source, target, each.pose), margin_of(problem, [each], among).value)
        for each in candidates
    ]
    leader = max(found, key=lambda contender: contender.score)
    if leader.score >= settings.min_margin and leader.agreement.is_sound:
        twins = turned_twins(source, target, leader.agreement.pose)
        found += [Contender(refined(source, target, twin), 0.0) for twin in twins]
    contenders: list[Contender] = []
    for each in sorted(found, key=lambda contender: -contender.score):
        poses = (other.agreement.pose for other in contenders)
        if all(_differ(each.agreement.pose, pose, source, target) for pose in poses):
            contenders.append(each)
    given = 1
    if settings.rule.lists:
        sound = (
            each.score >= settings.min_margin and each.agreement.is_sound for each in contenders
        )
        given = [*sound, False].index(False) or 1
    margin = _margin(contenders[0], contenders[given:])
    status, reason = _verdict(contenders, margin, settings)
    if status is not Status.OK and (flat := shapelessness(source, target)):
        status, reason = Status.DEGENERATE, flat
    if not settings.rule.lists:
        given += any(each.score > _NOTABLE * contenders[0].score for each in contenders[1:])
    return Ranking(status, reason, margin, contenders[:given])


def _candidates(problem: Registration, proposal: Proposal, most: int) -> list[Scored]:
    """Each is the best pose of the matches that those before it leave."""
    known, left = list(proposal.decoys), problem.finite.copy()
    candidates: list[Scored] = []
    while known or (len(candidates) < most and np.count_nonzero(left) >= _LEAST_LEFT):
        if not known:
            entry = strongest_among(problem, left, _WEAKEST_SOUGHT * len(problem))
        elif 2 * np.count_nonzero((entry := known.pop(0)).inliers & left) < entry.inliers.sum():
            continue
        candidates.append(entry)
        left &= entry.squared > EXPLAINED_WITHIN**2
    return candidates


def _differ(first: Pose, second: Pose, source: Scan, target: Scan) -> bool:
    """Measured at the middle of the smaller scan."""
    here, there = (
        pose.rotation @ source.origin + pose.translation
        if len(source.points) <= len(target.points)
        else (target.origin - pose.translation) @ pose.rotation
        for pose in (first, second)
    )
    return (
        rotation_error_degrees(first.rotation, second.rotation) > _DIFFERENT_DEGREES
        or math.dist(here, there) > _DIFFERENT_VOXELS * source.voxel_size
    )


def _margin(best: Contender, rivals: list[Contender]) -> float:
    """A rival takes half of its score away, and all of the best's if it fits the clouds as well."""
    margin = best.score
    for rival in rivals:
        likeness = _likeness(rival.agreement, best.agreement)
        doubt = float(np.interp(likeness, _ALIKE, (0.0, best.score)))
        margin = min(margin, best.score - max(0.5 * rival.score, doubt))
    return float(margin)


def _likeness(rival: Agreement, best: Agreement) -> float:
    """Its share of the best's overlap, unless the clouds speak against it."""
    contradicted = (rival.conflicts or 0.0) > 2 * (best.conflicts or 0.0) + _TELLING_CONFLICTS
    if contradicted or rival.gaps > 1.5 * best.gaps + _TELLING_GAPS or not rival.is_sound:
        return 0.0
    return rival.touching / best.touching


def _verdict(contenders: list[Contender], margin: float, settings: Settings) -> tuple[Status, str]:
    best = contenders[0].agreement
    advice = "they may be of different places, overlap too little, or need another voxel_size"
    if not best.weakest:
        return Status.NO_CONSENSUS, f"No pose lays the clouds onto each other; {advice}."
    if margin >= settings.min_margin and best.is_sound:
        return (
            Status.OK,
            f"The clouds agree on the pose, where {best.overlap:.0%} of one meets the other.",
        )
    if best.trust < _DOUBTED:
        return Status.NO_CONSENSUS, (
            "The clouds contradict the best pose, which puts points where the other sensor saw "
            f"free space; {advice}."
        )
    if not best.holds:
        return Status.DEGENERATE, (
            f"The surfaces that the best pose brings together leave {best.weakest} free; the "
            "clouds may overlap on too little shape."
        )
    short = shortfall(margin, settings)
    if contenders[0].score < settings.min_margin:
        return Status.NO_CONSENSUS, f"{short} The clouds barely support the best pose; {advice}."
    return Status.AMBIGUOUS, f"{short} A clearly different pose fits the clouds nearly as well."
