"""A noise bound in the wrong unit, or so wide that it holds anything."""

import math

import numpy as np

from ...core.pose import FloatArray
from ...estimate.selection import Scored
from ...problems import AbsolutePose, Problem, RotationAveraging, RotationSearch

# Radians. A camera's bound is suspect from the first, and any angular bound from the second.
_WIDE, _VERY_WIDE = 0.1, 0.5
# Squared residuals of inliers that have noise, but a twentieth of what the bound allows.
_FAR_INSIDE = (1e-12, 20.0**-2)
_SHARE_OF_SPREAD = 0.5


def angle_warnings(problem: Problem, found: list[Scored]) -> tuple[str, ...]:
    """Warn of an angular bound that makes more sense in degrees."""
    if not isinstance(problem, AbsolutePose | RotationAveraging | RotationSearch):
        return ()
    if not problem.finite.any() or (bound := _middle(_some(problem, problem.noise_bound))) < _WIDE:
        return ()
    angle, unit = bound, "in radians"
    if isinstance(problem, RotationSearch):
        lengths = np.hypot.reduce(_some(problem, problem.target), axis=1)
        if abs(_middle(lengths) - 1) > 0.05:
            return ()
        angle, unit = 2 * math.asin(min(bound / 2, 1.0)), "a distance between unit vectors"
    if bound < _VERY_WIDE and not isinstance(problem, AbsolutePose):
        held = found[0].squared[found[0].inliers] if found else np.zeros(0)
        if len(held) < 4 * problem.minimal_size or not (
            _FAR_INSIDE[0] < _middle(held) < _FAR_INSIDE[1]
        ):
            return ()
    advice = f"If you meant {bound:.3g} degrees, give {math.radians(bound):.3g}."
    if isinstance(problem, AbsolutePose):
        advice += " If you gave pixels, check that the camera matrix is in pixels too."
    return (
        f"noise_bound is {unit}, and {bound:.3g} is {math.degrees(angle):.0f} degrees. {advice}",
    )


def too_loose(problem: Problem) -> str:
    """A reason, if the bound is about as wide as the data; or else an empty string."""
    sides = problem.sides()
    if isinstance(problem, AbsolutePose):
        sides = sides[1:]  # Its bound says nothing of the sources.
    if not sides or not problem.finite.any():
        return ""
    bound = _middle(_some(problem, problem.noise_bound))
    spread = max(_spread(_some(problem, side.points)) for side in sides)
    if not 0 < _SHARE_OF_SPREAD * spread <= bound:
        return ""
    return (
        f"noise_bound looks far too loose: it is {bound:.3g}, and half of the points lie within "
        f"{spread:.3g} of their middle, so wrong matches fit too; check its unit."
    )


def _some(problem: Problem, values: FloatArray) -> FloatArray:
    usable = problem.finite.nonzero()[0]
    return values[usable[:: 1 + len(usable) // 256]]


def _middle(values: FloatArray) -> float:
    return float(np.sort(values)[len(values) // 2])


def _spread(points: FloatArray) -> float:
    with np.errstate(all="ignore"):
        return _middle(np.hypot.reduce(points - np.median(points, axis=0), axis=1))
