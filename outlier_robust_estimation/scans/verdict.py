"""The status of a registration, decided once from what the matches and the clouds show."""

from dataclasses import replace

from ..assess.status import shortfall
from ..assess.wrong_up import suspicion
from ..core.result import Result, Status
from ..core.settings import Settings
from ..problems.upright import Up
from .agreement import shapelessness
from .contenders import is_tilted
from .ranking import Ranking
from .scan import Scan

# Only a choice of words: below this trust, free space is named as the cause of a refusal.
_DOUBTED = 0.5
_ADVICE = "they may be of different places, overlap too little, or need another voxel_size"
Verdict = tuple[Status, str]


def verdict_on(
    source: Scan, target: Scan, ranking: Ranking, mistake: str, settings: Settings
) -> Verdict:
    """`mistake` is one that the matches have shown, such as a mirror or another unit."""
    if mistake:
        return refusal(source, target, (Status.NO_CONSENSUS, mistake), shapeless=False)
    verdict = _of_clouds(ranking, settings)
    return verdict if verdict[0] is Status.OK else refusal(source, target, verdict)


def if_upright(result: Result, up: Up | None) -> Result:
    """The result, unless its pose contradicts `up`."""
    if not (up and result.pose and is_tilted(result.pose.as_pose(), up)):
        return result
    reason = suspicion(up.tilt(result.pose.rotation), "lays the clouds onto each other")
    return replace(result, status=Status.NO_CONSENSUS, reason=reason)


def is_conclusive(ranking: Ranking, settings: Settings) -> bool:
    """Whether it shows a pose, or a mirror image."""
    return bool(ranking.mirror) or _of_clouds(ranking, settings)[0] is Status.OK


def refusal(source: Scan, target: Scan, verdict: Verdict, shapeless: bool = True) -> Verdict:
    """With what is wrong with either cloud by itself, which explains more than any pose."""
    if shapeless and (flat := shapelessness(source, target)):
        verdict = Status.DEGENERATE, flat
    if verdict[0] is Status.NO_CONSENSUS and (sparse := _sparseness(source, target)):
        verdict = verdict[0], f"{sparse} {verdict[1]}"
    # A scan says more of the right size than a map does, and a cloud's fault has said it already.
    advice = [scan.advice for scan in sorted((source, target), key=lambda scan: not scan.sight)]
    said = any(each and each in verdict[1] for each in advice)
    return verdict[0], f"{verdict[1]} {'' if said else advice[0] or advice[1]}".rstrip()


def _sparseness(*scans: Scan) -> str:
    for scan, other in (scans, scans[::-1]):
        if not (scan.fault or other.fault) and scan.is_sparse and not other.is_sparse:
            return (
                f"The {scan.name} is too sparse: its surfaces do not look like the other's, so few "
                "matches are true. Join several scans, as accumulate does, or give a guess."
            )
    return ""


def _of_clouds(ranking: Ranking, settings: Settings) -> Verdict:
    leader = ranking.contenders[0]
    best, doubt = leader.agreement, leader.doubt
    if not best.weakest:
        return Status.NO_CONSENSUS, f"No pose lays the clouds onto each other; {_ADVICE}."
    if ranking.mirror:
        return Status.NO_CONSENSUS, (
            f"A mirror image lays {ranking.mirror.overlap:.0%} of one cloud on the other, and the "
            f"best pose {best.overlap:.0%}; one frame is left-handed, so check for two swapped "
            "axes or a negated one."
        )
    if ranking.margin >= settings.min_margin and best.is_sound and not doubt:
        return (
            Status.OK,
            f"The clouds agree on the pose, where {best.overlap:.0%} of one meets the other.",
        )
    if best.trust < _DOUBTED or (doubt and not doubt.is_passage and best.has_conflicts):
        return Status.NO_CONSENSUS, (
            "The clouds contradict the best pose, which puts points where the other sensor saw "
            f"free space; {_ADVICE}."
        )
    if not best.holds:
        return Status.DEGENERATE, (
            f"The surfaces that the best pose brings together leave {best.weakest} free; the "
            "clouds may overlap on too little shape."
        )
    if doubt and doubt.fit_elsewhere:
        return Status.AMBIGUOUS, (
            f"What juts out of the walls fits as well after a {doubt.way}, or a half turn."
        )
    if doubt:
        return Status.DEGENERATE, (
            f"The clouds leave {doubt.way} free: too little juts out of the walls in both. The "
            "rings of the beams and what is near the sensor may move with it, and do not count."
        )
    short = shortfall(ranking.margin, settings)
    if leader.score < settings.min_margin:
        return Status.NO_CONSENSUS, f"{short} The clouds barely support the best pose; {_ADVICE}."
    return Status.AMBIGUOUS, f"{short} A clearly different pose fits the clouds nearly as well."
