"""Tiny solves that, between them, reach every kernel of a model and so compile it."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.settings import Settings
from ..problems import Problem, RotationSearch
from ..problems.point_pairs import PointPairs
from ..problems.synthetic import NOISE_BOUND


def stand_in(model: type[Problem]) -> type[Problem]:
    """The model to rehearse in this one's place. All point pairs share their kernels."""
    if issubclass(model, PointPairs):
        return RotationSearch
    return next(parent for parent in model.__mro__ if "scene" in vars(parent))


def tiny_solves(model: type[Problem], search: bool) -> Iterator[tuple[Problem, Settings]]:
    """With `search` they reach the proof too, but for point pairs, whose engine rehearses it."""
    if model is not RotationSearch:
        # A loose tolerance keeps the search short.
        yield (
            model.scene(12, 0.1).problem,
            Settings(time_limit=math.inf, certify=search, tolerance=0.05),
        )
        return
    for objects, solver in ((1, "tls"), (2, "tls"), (2, "mc"), (1, "lts")):
        once = model.scene(20, 0.2, objects=objects).problem
        # Matches that share a point have kernels of their own.
        twice = (np.tile(points, (2, 1)) for points in (once.source, once.target))
        settings = Settings(solver, time_limit=math.inf, certify=False, inlier_rate=0.8)
        yield RotationSearch(next(twice), next(twice), NOISE_BOUND), settings
