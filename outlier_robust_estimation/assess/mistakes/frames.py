"""A target that is a mirror image of the source, or at another scale."""

import math

import numpy as np

from ...core.pose import FloatArray, IndexArray, Pose
from ...core.settings import Settings
from ...estimate.selection import EXPLAINED_WITHIN, Scored
from ...problems import AbsolutePose, PointToPlane, Problem, RotationSearch
from ...problems.sampled import SampledModel
from .kernels import outline
from .search import LEAST_SHARE, strong_pose

_LEAST_MATCHES = 6
# How many matches are looked at: to overturn a pose, and to explain a refusal.
_TO_OVERTURN, _TO_EXPLAIN = 2000, 300
# Explaining a refusal takes some milliseconds, which a shorter time limit cannot spare.
_SECONDS_TO_EXPLAIN = 0.05
_FLIP = np.diag([1.0, 1.0, -1.0])
_MISSED = EXPLAINED_WITHIN**2
# Rooms and streets are nearly symmetric, so a mirror must gain many times the matches it loses.
_GAINED_PER_LOST = 4
_FALSE_ALARMS = 0.01
# To keep many of a pose's inliers, gain many, and grow by this factor needs no model of chance.
_MANY, _GROWTH = 10, 1.2
_RANDOM_PAIRS = 2000
_SAME_SCALE = 0.01
# In noise bounds: how far a scale that fits the inliers must move them, to be looked into.
_NOTABLE_STRETCH = 0.3
# In noise bounds: inliers thicker than this cannot also fit a mirror image.
_FLAT = 1.5


def wrong_frame(problem: Problem, settings: Settings, found: list[Scored], accepted: bool) -> str:
    """A reason, if a mirror or a scale fits clearly more matches; or else an empty string."""
    usable = int(np.count_nonzero(problem.finite))
    if usable < _LEAST_MATCHES or not problem.sides():
        return ""
    if not accepted and settings.time_limit < _SECONDS_TO_EXPLAIN:
        return ""
    best = found[0] if found else None
    if best and np.count_nonzero(best.squared <= _MISSED) == usable:
        return ""
    flat, stretched = _hints(problem, best) if best else (False, False)
    # Planes can be mirrored with no flat set of points to show it. So can a few matches, which a
    # model with slack in its depths or its shape bends to fit.
    blind = isinstance(problem, PointToPlane) or (
        isinstance(problem, SampledModel)
        and best is not None
        and np.count_nonzero(best.inliers) < 3 * problem.minimal_size
    )
    if accepted and not (flat or stretched or blind):
        return ""
    with np.errstate(all="ignore"):
        mirrors = _reflections(problem, best) if best and flat else []
        mirrored = (
            not accepted
            or blind
            or any(_promising(found[0], problem.squared_residuals(pose)) for pose in mirrors)
        )
        scaled = stretched or not accepted
        if not mirrored and not scaled:
            return ""
        rows = np.flatnonzero(problem.finite)
        if usable > (most := _TO_OVERTURN if accepted else _TO_EXPLAIN):
            rows = np.random.default_rng(0).choice(rows, most, replace=False)
        squared = best.squared[rows] if best else np.full(len(rows), np.inf)
        # With no pose listed, a mistake is the cause only if mending it would list one.
        wanted = int(np.count_nonzero(squared <= 1.0)) if best else settings.quorum(len(rows))
        if not accepted:
            # Below this, wrong matches in a symmetric room fit a mirror as well.
            wanted = max(wanted, int(LEAST_SHARE * len(rows)))
        cause = _mirror(problem, rows, squared, wanted, mirrors) if mirrored else ""
        return cause or (_scale(problem, rows, squared, wanted) if scaled else "")


def _hints(problem: Problem, best: Scored) -> tuple[bool, bool]:
    """Whether the inliers leave room for a mirror, and whether they suggest another scale."""
    if isinstance(problem, AbsolutePose | PointToPlane):
        return True, False
    source, target = vars(problem)["source"], vars(problem)["target"]
    centred = not isinstance(problem, RotationSearch)
    thickness, stretch = outline(source, target, problem.noise_bound, best.squared, centred)
    return thickness < _FLAT, stretch > _NOTABLE_STRETCH


def _mirror(
    problem: Problem, rows: IndexArray, squared: FloatArray, wanted: int, mirrors: list[Pose]
) -> str:
    other = problem.remade(rows, _FLIP, 1.0)
    starts = [pose._replace(rotation=pose.rotation @ _FLIP) for pose in mirrors]
    entry = strong_pose(other, wanted, starts) if other else None
    if not other or not entry or not _clearly_better(other, entry, squared, wanted):
        return ""
    # A flat scene is its own mirror image, whether or not the estimate found its pose.
    for proper in _reflections(other, entry)[:1]:
        if not _clearly_better(other, entry, other.squared_residuals(proper), wanted):
            return ""
    advice = (
        "check whether the image is flipped (v counts downwards), or the points' frame left-handed"
        if isinstance(problem, AbsolutePose)
        else "one frame is left-handed, so check for two swapped axes or a negated one"
    )
    return f"A mirror image {_comparison(problem, entry, squared)}; {advice}."


def _scale(problem: Problem, rows: IndexArray, squared: FloatArray, wanted: int) -> str:
    if isinstance(problem, AbsolutePose):
        return ""  # A camera cannot see scale.
    source, target = _points(problem, rows)
    first, second = np.random.default_rng(0).integers(len(rows), size=(2, _RANDOM_PAIRS))
    before, after = (np.linalg.norm(x[first] - x[second], axis=1) for x in (source, target))
    ratios = np.log(after / before)
    ratios = np.sort(ratios[np.isfinite(ratios)])
    if len(ratios) < _RANDOM_PAIRS // 10:
        return ""
    # Pairs of true matches share one ratio, so it lies where the ratios are densest.
    span = len(ratios) // 25
    commonest = ratios[np.argmin(ratios[span:] - ratios[:-span]) + span // 2]
    if not _SAME_SCALE < abs(commonest) < 50:
        return ""
    scale = math.exp(commonest)
    rounded = float(f"{scale:.3g}")
    # The bound may be in the unit of either side.
    for bound in (1.0,) if 0.5 < scale < 2 else sorted((1.0, scale)):
        other = problem.remade(rows, scale * np.eye(3), bound)
        entry = strong_pose(other, wanted, []) if other else None
        if (
            other
            and entry
            and np.count_nonzero(entry.inliers) >= 2 * np.count_nonzero(squared <= 1.0)
            and _clearly_better(other, entry, squared, wanted)
        ):
            return (
                f"The target is about {rounded:g} times the size of the source: that scale "
                f"{_comparison(problem, entry, squared)}; give both in one unit."
            )
    return ""


def _comparison(problem: Problem, entry: Scored, squared: FloatArray) -> str:
    sampled = "sampled " if len(squared) < np.count_nonzero(problem.finite) else ""
    fits = f"fits {np.count_nonzero(entry.inliers)} of {len(squared)} {sampled}matches"
    if squared.min() == np.inf:
        return fits
    return f"{fits}, and the best pose {np.count_nonzero(squared <= 1.0)}"


def _clearly_better(other: Problem, entry: Scored, squared: FloatArray, wanted: int) -> bool:
    """Whether `entry` holds more than a pose with these residuals, by more than chance gives."""
    missed = other.finite & (squared > _MISSED)
    support, gained = other.distinct(entry.inliers), other.distinct(entry.inliers & missed)
    lost = other.distinct((squared <= 1.0) & (entry.squared > _MISSED))
    matches, size = other.distinct(other.finite), other.minimal_size
    if (
        support < max(_LEAST_MATCHES, size + 2)
        or np.count_nonzero(entry.inliers) < wanted
        or gained < (1 if support == matches else 2 + _GAINED_PER_LOST * lost)
    ):
        return False
    kept = support - gained
    grown = support >= _GROWTH * other.distinct(squared <= 1.0)
    if grown and min(gained, kept) >= _MANY and kept > lost:
        return True
    first, second = np.random.default_rng(0).choice(
        np.flatnonzero(other.finite), (2, _RANDOM_PAIRS)
    )
    crossed = other.crossed_squared_residuals(entry.pose, first, second)[first != second]
    log_rate = math.log((np.count_nonzero(crossed <= 1.0) + 1) / (len(crossed) + 1))
    of_gain = math.log(math.comb(int(np.count_nonzero(missed)), gained)) + gained * log_rate
    subsets = math.comb(matches, support) * math.comb(support, size)
    of_all = math.log(subsets) + (support - size) * log_rate
    return max(of_gain, of_all) < math.log(_FALSE_ALARMS)


def _promising(best: Scored, mirrored: FloatArray) -> bool:
    """Whether a mirror that has not been refitted comes near more matches than it leaves."""
    near = mirrored <= _MISSED
    return bool(
        np.count_nonzero(near & (best.squared > _MISSED)) > np.count_nonzero(best.inliers & ~near)
    )


def _reflections(problem: Problem, entry: Scored) -> list[Pose]:
    """Mirrored poses that may keep these inliers.

    A pose fits mirrored matches only where they are flat, so reflect in their plane. A camera
    can also miss a reversal of depth.
    """
    rows = entry.inliers.nonzero()[0]
    source = _points(problem, rows[:: 1 + len(rows) // 128])[0]
    if len(source) < 2:
        return []
    centre = np.zeros(3) if isinstance(problem, RotationSearch) else source.mean(axis=0)
    arms = source - centre
    scatter = arms.T @ arms
    if not np.isfinite(scatter).all():
        return []
    rotation, translation = entry.pose.rotation, entry.pose.translation
    normals = [np.linalg.eigh(scatter)[1][:, 0]]
    if isinstance(problem, AbsolutePose) and (sight := centre + translation @ rotation).any():
        normals.append(sight / np.linalg.norm(sight))
    return [
        entry.pose._replace(
            rotation=rotation - (turned := 2 * rotation @ normal)[:, None] * normal,
            translation=translation + turned * (normal @ centre),
        )
        for normal in normals
    ]


def _points(problem: Problem, rows: IndexArray) -> tuple[FloatArray, FloatArray]:
    return vars(problem)["source"].take(rows, axis=0), vars(problem)["target"].take(rows, axis=0)
