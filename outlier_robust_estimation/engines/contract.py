"""The tighter of the two bounds on a pose's error against the truth."""

import math
from dataclasses import astuple, replace

from ..contracts.pose_error import assumption, is_refuted, pose_contract, refutation
from ..core.budget import Budget
from ..core.pose import Pose
from ..core.result import Certificate, Contract, Hypothesis
from ..core.settings import Settings
from ..problems import Problem
from .search import enclose, encloses

# In degrees. No contract that must cover a pose this far away is of much use.
_LOOSE = 20.0


def tightest_contract(
    problem: Problem,
    settings: Settings,
    hypotheses: tuple[Hypothesis, ...],
    certificate: Certificate,
    budget: Budget,
) -> Contract:
    """By the inliers' axes, which is quick but needs about half of the matches; then by search."""
    first = budget.share(0.1)
    by_axes = pose_contract(problem, settings, hypotheses, first, certificate)
    if not encloses(problem) or not hypotheses or is_refuted(by_axes):
        return by_axes
    # A bound on the first pose says more than one on some pose of a list.
    listed = hypotheses if settings.rule.lists and by_axes.degrees is None else hypotheses[:1]
    quorum, poses = (
        settings.quorum(len(problem)),
        [Pose(each.rotation, each.translation) for each in listed],
    )
    found = enclose(problem, quorum, poses, settings.threads, budget)
    if found.refuted and hypotheses[0].inliers.sum() < quorum:
        return Contract(by_axes.inlier_rate, refutation(quorum, problem, found.region))

    remark = ""
    if found.degrees_seen > _LOOSE:
        remark = f" No tight contract exists: a pose {math.floor(found.degrees_seen)} degrees away "
        remark += f"has {quorum} inliers too."
    elif budget.spent():
        remark = " More time may tighten it." if found.enclosure else " More time may give one."
    if found.enclosure is None:
        return (
            replace(by_axes, reason=by_axes.reason + remark) if by_axes.degrees is None else by_axes
        )
    others = by_axes.degrees, by_axes.metres, by_axes.inverse_metres
    errors = [
        ours if other is None else min(ours, other)
        for ours, other in zip(astuple(found.enclosure), others, strict=True)
    ]
    reason = assumption(quorum, problem, hypotheses[0], found.region)
    if len(listed) > 1:
        reason += (
            f" It speaks of one of the {len(listed)} listed poses, which need not be the first."
        )
    return Contract(by_axes.inlier_rate, reason + remark, *errors)
