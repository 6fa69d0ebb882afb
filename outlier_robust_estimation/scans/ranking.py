"""The contenders ranked, with all that the clouds say for and against the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.budget import now
from ..core.settings import Settings
from ..estimate.selection import Proposal
from ..problems import Registration
from .agreement import Agreement
from .contenders import Contender, Contest, differ, voxels_apart
from .mirror import mirror_image
from .scan import Scan

# Against clutter in the result: a rival with less of the best score is not reported.
_NOTABLE = 0.1

# Against the two ends of a symmetric room, whose overlaps differ by where the sensors stood. A
# rival casts doubt from the first share of the best's overlap, and all of it at the second.
_ALIKE = (0.55, 0.75)
# Against the noise of a sample of 3,000 points: what a rival must add to be contradicted.
_TELLING_CONFLICTS, _TELLING_GAPS = 0.002, 0.01
# Against a twin that was mapped more sparsely, which has less overlap and more gaps: the same two
# for a rival in a map, set on generated twins. Wrong places in the real maps had more conflicts.
_TWIN_ALIKE, _TWIN_CONFLICTS = (0.25, 0.45), 0.007
# Against those wrong places, most of which had under a fifth of the best's hold. Twins keep more.
_TWIN_HOLD = 0.27
# Against ground laid on ground in the generated yards. With less hold than that, and with gaps, a
# rival may still be a thinly mapped twin, but takes no more than this share of the best's score.
_THIN_TWIN = 0.6
# Against a near miss taken for a twin: in voxels, well beyond what refining could not close.
_TWIN_APART = 10.0


class Ranking(NamedTuple):
    contenders: list[Contender]
    """Best first, and clearly different from each other."""
    margin: float
    mirror: Agreement | None
    """A reflection that fits clearly better than the best pose."""
    matching_time: float
    """The seconds spent on matching the clouds again, for twins and mirrors."""


def ranked_on_clouds(
    source: Scan,
    target: Scan,
    problem: Registration,
    proposal: Proposal,
    settings: Settings,
    known: Sequence[Agreement] = (),
) -> Ranking:
    def passes(each: Contender) -> bool:
        return each.score >= settings.min_margin and each.agreement.is_sound and not each.doubt

    contest = Contest(source, target, problem, proposal, known)
    found, started = contest.best_first(passes), now()
    mirror = mirror_image(source, target, problem, found[0]) if passes(found[0]) else None
    matching_time = contest.matching_time + now() - started
    contenders: list[Contender] = []
    for each in found:
        poses = (other.agreement.pose for other in contenders)
        if all(differ(each.agreement.pose, pose, source, target) for pose in poses):
            contenders.append(each)
    given = [*map(passes, contenders), False].index(False) or 1 if settings.rule.lists else 1
    margin = _margin(contenders[0], contenders[given:], source, target)
    if not settings.rule.lists:
        given += any(each.score > _NOTABLE * contenders[0].score for each in contenders[1:])
    return Ranking(contenders[:given], margin, mirror, matching_time)


def _margin(best: Contender, rivals: list[Contender], source: Scan, target: Scan) -> float:
    """A rival takes half of its score away, and all of the best's if it fits the clouds as well."""
    margin, ours = best.score, best.agreement
    in_map = source.is_map_for(target) or target.is_map_for(source)
    for rival in rivals:
        apart = voxels_apart(ours.pose, rival.agreement.pose, source, target)
        doubt = _doubt(rival.agreement, ours, may_be_twin=in_map and apart > _TWIN_APART)
        margin = min(margin, best.score - max(0.5 * rival.score, doubt * best.score))
    return float(margin)


def _doubt(rival: Agreement, best: Agreement, may_be_twin: bool) -> float:
    """From 0 to 1, by its share of the best's overlap, unless the clouds speak against it."""
    if not rival.is_sound:
        return 0.0
    overlap = rival.touching / best.touching
    excess = (rival.conflicts or 0.0) - 2 * (best.conflicts or 0.0)
    if may_be_twin and excess <= _TWIN_CONFLICTS and rival.hold >= _TWIN_HOLD * best.hold:
        return float(np.interp(overlap, _TWIN_ALIKE, (0.0, 1.0)))
    if excess > _TELLING_CONFLICTS:
        return 0.0
    doubt = float(np.interp(overlap, _ALIKE, (0.0, 1.0)))
    if rival.gaps <= 1.5 * best.gaps + _TELLING_GAPS:
        return doubt
    return min(doubt, _THIN_TWIN) if may_be_twin else 0.0
