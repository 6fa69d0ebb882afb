"""What the evidence of the drive comes to. The numbers, and their reasons, are in `thresholds`."""

import math
from collections.abc import Callable

import numpy as np

from ...clouds.evidence import Evidence
from ...core.pose import FloatArray
from . import thresholds
from .belief import is_near, is_same_place
from .drive import Drive, Place
from .sensor_model import Match


def support(evidence: Evidence) -> float:
    """What a scan says for a place. An unknown cell adds nothing."""
    hits, short, blocked, _ = evidence
    return hits - thresholds.SHORT_IN_SUPPORT * short - thresholds.BLOCKED * blocked


def standing(evidence: Evidence) -> float:
    """The same beside other places, where an unknown cell must not speak against a place either."""
    return support(evidence) + thresholds.UNKNOWN * evidence.unknown


def objection(evidence: Evidence) -> float:
    """What a scan says against a place that is believed."""
    missed = evidence.misses - evidence.blocked
    return thresholds.MISSED_IN_OBJECTION * missed + thresholds.BLOCKED * evidence.blocked


def can_be_published(drive: Drive, match: Match | None) -> bool:
    if not (match and match.is_plausible):
        return False
    if match.free and not drive.motion_model.is_aided:
        return False  # Nothing tells how far the robot has come along a corridor.
    is_on_map = match.evidence.hits >= thresholds.ON_THE_MAP
    return match.belief.spread <= (thresholds.WIDEST if is_on_map else thresholds.WIDEST_OFF_MAP)


def ranked(drive: Drive) -> list[Place]:
    """The rivals, the best first, without those that are refused twice or have left the map."""
    weights = weights_of(drive)
    alive = (
        place
        for place in drive.rivals
        if any(match.is_plausible for match in place[-2:])
        and _mean(_unknown, place, weights) <= thresholds.MOST_UNKNOWN
    )
    return sorted(alive, key=lambda place: -_mean(standing, place, weights))


def ahead_of_track(drive: Drive) -> list[Place]:
    """The only rivals that are worth following while the track gives poses."""
    assert drive.track
    weights = weights_of(drive)
    least = _mean(standing, drive.track, weights)
    return [place for place in ranked(drive) if _mean(standing, place, weights) > least]


def contenders(drive: Drive) -> list[Place]:
    """The best supported place, if it is any good, and then those that it does not clearly lead."""
    leader = _leader(drive)
    return [leader, *_not_led(drive, leader)] if leader else []


def winner(drive: Drive) -> Place | None:
    """The place that the drive has singled out, if the newest scan has a pose there."""
    place = _vouched_for(drive) or _clear_leader(drive) or _resumed_track(drive)
    if place is None:
        return None
    if drive.track and is_carried_by_odometry(drive) and not _may_be_at(drive.track, place):
        return None
    return place if can_be_published(drive, drive.at(place)) else None


def is_carried_by_odometry(drive: Drive) -> bool:
    """Whether the track goes on unopposed, and its pose still says where the robot cannot be."""
    if not (drive.track and drive.is_followed):
        return False
    return drive.motion_model.is_aided and drive.track[-1].belief.spread <= thresholds.WIDEST


def is_doubtful(drive: Drive) -> bool:
    """Whether so much speaks against the track that a rival could take it."""
    track = drive.track
    return bool(track and _mean(objection, track, weights_of(drive)) >= thresholds.DOUBT)


def is_contradicted(drive: Drive) -> bool:
    """By the map alone, or by a clear leader that is free of what speaks against the track."""
    track = drive.track
    if not (track and drive.is_followed):
        return False
    recent = [match.evidence for match in track[-thresholds.CONTRADICTING_SCANS :]]
    against = sum(objection(each) - each.hits for each in recent) / len(recent)
    if len(recent) == thresholds.CONTRADICTING_SCANS and against >= thresholds.REFUTING:
        return True
    rival = drive.rivals and (_vouched_for(drive) or _clear_leader(drive))
    if not rival or _have_met(rival, track):
        return False
    weights = weights_of(drive)
    return _mean(objection, track, weights) - _mean(objection, rival, weights) >= thresholds.DOUBT


def lead_over_unlisted(drive: Drive, place: Place) -> float:
    """On the key scans that were searched: its weighted gain, less that of any unlisted path.

    Such a path is under each search's ceiling, whatever the odometry says, and so under their sum.
    A hit that a wall blocks is left out of the place's gain, which only makes the lead smaller.
    """
    searched = zip(weights_of(drive), drive.keys, place, strict=True)
    return sum(
        weight
        * (min(match.evidence.hits, key.shortlist.gain_at(match.pose)) - key.shortlist.ceiling)
        for weight, key, match in searched
        if key.shortlist
    )


def _leader(drive: Drive) -> Place | None:
    weights = weights_of(drive)
    best = max(drive.places, key=lambda place: _mean(support, place, weights), default=None)
    return best if best and _mean(support, best, weights) >= thresholds.LEAST_SUPPORT else None


def _others(drive: Drive, leader: Place) -> list[Place]:
    return [place for place in drive.places if not _have_met(place, leader)]


def _not_led(drive: Drive, leader: Place) -> list[Place]:
    """The other places that it does not clearly lead.

    A lead counts on the whole drive; or, if it is larger, on the last part, as out of a twin room.
    """
    others = _others(drive, leader)
    leads = _leads(leader, others)
    is_led = np.zeros(len(others), dtype=bool)
    for first in range(len(leader)):
        weights = weights_of(drive, first)
        total = weights.sum()
        needed = thresholds.LASTING_LEAD * total + thresholds.LEAD * math.sqrt(total)
        is_led |= leads[:, first:] @ weights >= needed * (thresholds.LATE_LEAD if first else 1.0)
    is_led &= leads @ weights_of(drive) >= 0
    return [place for place, led in zip(others, is_led, strict=True) if not led]


def _leads(leader: Place, others: list[Place]) -> FloatArray:
    """By place and key scan."""
    standings = np.array([[standing(match.evidence) for match in x] for x in (leader, *others)])
    return standings[0] - standings[1:]


def _clear_leader(drive: Drive) -> Place | None:
    """It leads every place that was followed, and there is no reason to fear one that was not."""
    leader, weights = _leader(drive), weights_of(drive)
    if not leader or _mean(support, leader, weights) * weights.sum() < thresholds.LEAST_TOTAL:
        return None
    if _not_led(drive, leader):
        return None
    # A listed place that has been dropped since is covered by neither test. That is a heuristic.
    over_unlisted = lead_over_unlisted(drive, leader)
    if over_unlisted >= thresholds.LEAD_OVER_UNLISTED:
        return leader
    unmapped = thresholds.UNKNOWN * _mean(_unknown, leader, weights)
    if over_unlisted / weights.sum() + unmapped < -thresholds.UNDER_THE_BOUND:
        return None
    # In a changed place the bound is out of reach. There a wide lead over many searches must do.
    searches = sum(bool(key.shortlist and key.shortlist.poses) for key in drive.keys)
    is_long = searches >= thresholds.MANY_SEARCHES and weights.sum() >= thresholds.MUCH_WEIGHT
    leads = _leads(leader, _others(drive, leader)) @ weights / weights.sum()
    # With no other place to measure it by, the lead is over one that nothing speaks for.
    lead = min(leads, default=_mean(support, leader, weights))
    return leader if is_long and lead >= thresholds.WIDE_LEAD else None


def _vouched_for(drive: Drive) -> Place | None:
    """The answer of the last search, if that search has ruled out other places by itself."""
    key = drive.last_searched()
    if not (key.shortlist and key.shortlist.vouches):
        return None
    index, listed = drive.keys.index(key), key.shortlist.poses[0].translation
    near = (
        place
        for place in drive.places
        if is_same_place(place[index].pose, key.shortlist.poses[0], key.view.cloud.voxel_size)
    )
    return min(near, key=lambda x: math.dist(x[index].pose.translation, listed), default=None)


def _resumed_track(drive: Drive) -> Place | None:
    """After a break, the track or a place right beside it, if that fits about as the track did.

    It is judged on the scan that broke the track, since the robot may have driven on by now.
    """
    track, before, weights = drive.track, drive.last_followed, weights_of(drive)
    if not (track and before and drive.last_searched().shortlist) or drive.is_followed:
        return None
    by_support = sorted(drive.places, key=lambda place: -_mean(support, place, weights))
    place = next(place for place in by_support if _is_beside(place, track))
    behind = _mean(support, by_support[0], weights) - _mean(support, place, weights)
    allowed = thresholds.WORSE_IF_BEST if behind <= thresholds.TIE else thresholds.WORSE
    old, new = before.evidence, place[0].evidence
    more_missed = thresholds.MISSED_IN_OBJECTION * (new.misses - old.misses)
    worse = max(objection(new) - objection(old), more_missed)
    return place if worse <= allowed and drive.at(place).is_convincing else None


def _is_beside(place: Place, track: Place) -> bool:
    """As after wheels have slipped. A weak scan must not turn the heading this way."""
    is_parallel = is_near(place[-1].pose, track[-1].pose, math.inf, thresholds.TURN_BESIDE)
    return is_parallel and _have_met(place, track)


def _may_be_at(track: Place, place: Place) -> bool:
    deviations = track[-1].belief.deviations_to(place[-1].pose)
    return _have_met(track, place) or deviations <= thresholds.DEVIATIONS_OFF_MAP


def _have_met(first: Place, second: Place) -> bool:
    return is_same_place(first[-1].pose, second[-1].pose, first[-1].view.cloud.voxel_size)


def weights_of(drive: Drive, first: int = 0) -> FloatArray:
    """From this key scan on. Each counts by its points, and by how new they are after the first."""
    keys = drive.keys[first:]
    points = np.array([len(key.view.cloud.points) for key in keys])
    novelty = np.array([1.0, *(key.novelty for key in keys[1:])])
    return novelty * np.minimum(points / thresholds.POINTS_A_WEIGHT, thresholds.HEAVIEST)


def _unknown(evidence: Evidence) -> float:
    return evidence.unknown


def _mean(score: Callable[[Evidence], float], place: Place, weights: FloatArray) -> float:
    return float(weights @ [score(match.evidence) for match in place] / weights.sum())
