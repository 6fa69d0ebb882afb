"""SLIDE as the paper states it: one estimate for each match, unrefined and unmerged."""

import math
import threading
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ...core.budget import Budget, now
from ...core.pose import FloatArray, Pose
from ...core.settings import Settings
from ...problems import Problem
from . import clarabel, sdp
from .program import list_decoding
from .rounding import rounded

_ENGINES = {"sdp": sdp, "clarabel": clarabel}


@dataclass(frozen=True, eq=False)
class ListDecoding:
    """What `list_decode` returns. Rows are in input order."""

    estimates: tuple[Pose | None, ...]
    """The pose, given that this match is an inlier; None where its weight is zero."""
    weights: FloatArray
    """E[ωᵢ]. They sum to `objective`, and the relaxation minimises the sum of their squares."""
    objective: float
    """⌈αn⌉, which is Σ ωᵢ² for every true choice of inliers."""
    bound: float
    """No true choice of inliers has a smaller Σ ωᵢ². Above `objective`, there is no such choice.
    Both statements cover the poses of `region` alone."""
    converged: bool
    """Whether the relaxation was solved to the tolerance."""
    inlier_rate: float
    region: str = ""
    """The poses that the relaxation holds, in words. Empty when it holds all of them."""

    @property
    def gap(self) -> float:
        """Carlone's relaxation gap. It is large by design, as the weights are spread on purpose."""
        return abs(self.bound - self.objective) / (1 + abs(self.bound) + abs(self.objective))

    def sample(self, repeats: int = 1, seed: int = 0) -> list[Pose]:
        """⌈repeats / α⌉ estimates, drawn by weight with replacement: the paper's list of N / α."""
        for name, value, least in (("repeats", repeats, 1), ("seed", seed, 0)):
            if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
                raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
        poses = [pose for pose in self.estimates if pose is not None]
        if not poses:
            return []
        weights = self.weights[self.weights > 0]
        count = math.ceil(repeats / self.inlier_rate * (1 - 1e-12))
        drawn = np.random.default_rng(seed).choice(len(poses), count, p=weights / weights.sum())
        return [poses[index] for index in drawn]


def list_decode(
    problem: Problem,
    inlier_rate: float,
    *,
    engine: str = "sdp",
    printed: bool = False,
    time_limit: float = 10.0,
    tolerance: float = 1e-3,
    cancel: threading.Event | None = None,
) -> ListDecoding:
    """Solve SLIDE's relaxation and round it. For a short, proved list, use `solve`.

    Args:
        problem: the matches.
        inlier_rate: the share of the matches that a pose must explain.
        engine: `sdp` or `clarabel`.
        printed: relax ωᵢrᵢ² ≤ cᵢ², as the paper prints it, not the tighter ωᵢ(rᵢ² − cᵢ²) ≤ 0.
        time_limit: seconds. At the deadline the last iterate returns, or no estimates if none.
        tolerance: the relative infeasibility and duality gap at which to stop.
        cancel: set it from another thread to end the solve as the deadline would.

    Raises:
        ValueError: for a bad argument, a model with no relaxation, or too large a problem.
    """
    if engine not in tuple(_ENGINES):
        raise ValueError(f"engine must be one of {', '.join(_ENGINES)}, not {engine!r}")
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a model such as Registration, not {type(problem).__name__}"
        )
    if not isinstance(printed, bool | np.bool_):
        raise ValueError(f"printed must be True or False, not {printed!r}")
    settings = Settings("slide", engine, time_limit, inlier_rate=inlier_rate, tolerance=tolerance)
    _ENGINES[engine].check(problem, settings)
    quorum, finite = settings.quorum(len(problem)), np.flatnonzero(problem.finite)
    if len(finite) < quorum:
        raise ValueError(
            f"inlier_rate asks for {quorum} inliers, but only {len(finite)} matches are finite"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        lifting = problem.lift(finite, problem.fit(problem.finite.astype(np.float64)))
    program = list_decoding(lifting, quorum, printed)
    last = None
    for last in _ENGINES[engine].iterates(program, Budget(now() + time_limit, cancel)):
        if last.error <= tolerance or last.bound > quorum:
            break
    estimates: list[Pose | None] = [None] * len(problem)
    weights, bound = np.zeros(len(problem)), quorum**2 / len(finite)
    if last is not None:
        weights[finite], bound = (
            np.maximum(program.weights(last.moments), 0.0),
            max(bound, last.bound),
        )
        for match, pose in zip(finite, rounded(lifting, last.moments[1:]), strict=True):
            estimates[match] = pose if weights[match] > 0 else None
    converged = last is not None and last.error <= tolerance
    return ListDecoding(
        tuple(estimates), weights, float(quorum), bound, converged, inlier_rate, lifting.region
    )
