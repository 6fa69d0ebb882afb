"""Copies of one point: those that the problem set aside, and those that it could not."""

from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, Mask
from ...estimate.refine import scored
from ...estimate.selection import Scored
from ...problems import Problem, RotationAveraging
from ...problems.copies import STANDS_OUT, Side, keys, measured_again
from .kernels import most_copies
from .search import strong_pose

# So many different placeholders may be in use at once.
_SUSPECTS = 3
# Nearest neighbours share points too, so a point whose partners vary must fill this many rows.
# A coordinate of exactly zero, as in (0, 0, range), makes a placeholder likelier.
_LEAST_SHARED, _SHARE_WITH_A_ZERO, _SHARE_OF_ANY = 10, 0.1, 0.3
_REFITS = 3
# In noise bounds: how far the copies may move the pose, as the other inliers feel it.
_TOLERATED_PULL = 0.1
# In mean squared residuals: what the true pose itself may cost more than the inliers' own fit.
_NOISE_LOSS = 6


class Copies(NamedTuple):
    rows: Mask
    what: str
    whole: bool
    """Whether the matches are equal, and not only one side of them."""

    @property
    def warning(self) -> str:
        return (
            f"{np.count_nonzero(self.rows)} matches repeat {self.what}. "
            'If it stands for "no measurement", write NaN there.'
        )


def set_aside_warnings(problem: Problem) -> tuple[str, ...]:
    if not (count := np.count_nonzero(problem.placeholders)):
        return ()
    return (
        f"{count} matches repeat a point whose coordinates are all equal, such as (0, 0, 0). "
        'It was taken for "no measurement", and they count as outliers, as NaN does.',
    )


def repeated(problem: Problem) -> list[Copies]:
    """The points that fill far more of the usable rows than the others do."""
    if isinstance(problem, RotationAveraging):
        return _identities(problem)
    sides = problem.sides()
    most = [most_copies(side.points.view(np.int64), problem.finite) for side in sides]
    found: list[Copies] = []
    if sides and min(most) >= STANDS_OUT:
        code = keys(np.hstack([side.points for side in sides]))
        for rows in _standing_out(code, problem.finite, STANDS_OUT):
            found.append(Copies(rows, _named(sides[0], rows), whole=True))
    least = max(_LEAST_SHARED, int(_SHARE_WITH_A_ZERO * len(problem)))
    for side, count in zip(sides, most, strict=True):
        for rows in (
            _standing_out(keys(side.points), problem.finite, least) if count >= least else ()
        ):
            if (
                (not side.points[rows.argmax()].all() or rows.mean() >= _SHARE_OF_ANY)
                and not any(np.array_equal(rows, other.rows) for other in found)
                and not measured_again(side, rows, problem.noise_bound)
            ):
                found.append(Copies(rows, _named(side, rows), whole=False))
    return found


def decided_by_copies(
    problem: Problem, found: list[Scored], copies: list[Copies], accepted: bool
) -> str:
    """A reason, if copies won or pulled the best pose; or else an empty string."""
    for each in copies if found else ():
        best = found[0]
        held = np.count_nonzero(best.inliers & each.rows)
        if held < STANDS_OUT:
            continue
        won = 2 * held > np.count_nonzero(best.inliers)
        if (won and not accepted) or (
            (won or each.whole) and _differs_without(problem, found, each.rows)
        ):
            return (
                f"The best pose rests on {held} matches that repeat {each.what}; "
                'write NaN for "no measurement", or remove the copies.'
            )
    return ""


def _differs_without(problem: Problem, found: list[Scored], copies: Mask) -> bool:
    """Whether the other matches, left to themselves, choose another pose."""
    best, others = found[0], problem.finite & ~copies
    starts = found[:2]
    if isinstance(problem, RotationAveraging):
        # Equal rotations are evidence, unless the rest clearly agree on something else.
        needed = max(STANDS_OUT, _SHARE_OF_ANY * np.count_nonzero(others))
        rows = np.flatnonzero(others)[:: 1 + len(problem) // 1000]
        rest = RotationAveraging(problem.rotations[rows], problem.noise_bound[rows])
        if rival := strong_pose(rest, _SHARE_OF_ANY * len(rest), []):
            starts.append(scored(problem, rival.pose))
    else:
        needed = problem.minimal_size
    free = max(starts, key=lambda entry: np.count_nonzero(entry.inliers & others))
    if np.count_nonzero(free.inliers & others) < needed:
        return False
    for _ in range(_REFITS):
        weights = (others & (free.squared <= 4.0)).astype(np.float64)
        if not weights.any():
            return False
        free = scored(problem, problem.fit(weights, free.pose))
    kept = free.inliers & others
    if not kept.any():
        return False
    loss = best.squared[kept].sum() - free.squared[kept].sum()
    allowed = _TOLERATED_PULL**2 * np.count_nonzero(kept), _NOISE_LOSS * free.squared[kept].mean()
    return bool(loss > max(allowed))


def _identities(problem: RotationAveraging) -> list[Copies]:
    """A front-end that fails often returns the identity."""
    rows = problem.finite & (np.einsum("ijj->i", problem.rotations) == 3.0)
    if not STANDS_OUT <= np.count_nonzero(rows) < np.count_nonzero(problem.finite):
        return []
    return [Copies(rows, "the identity exactly", whole=True)]


def _standing_out(code: FloatArray, usable: Mask, least: int) -> list[Mask]:
    values, counts = np.unique(code[usable & np.isfinite(code)], return_counts=True)
    if len(counts) < 2:
        return []
    order = np.argsort(-counts)
    ordinary = counts[order[min(_SUSPECTS, len(order) - 1)]]
    return [
        usable & (code == values[index])
        for index in order[:_SUSPECTS]
        if counts[index] >= max(least, STANDS_OUT * ordinary)
    ]


def _named(side: Side, rows: Mask) -> str:
    first = int(rows.argmax())
    x, y, z = side.points[first] + 0.0
    return f"the point ({x:.6g}, {y:.6g}, {z:.6g}) of {side.name}, first in row {first}"
