"""Measurement models: residuals, weighted fits and matrices."""

from .absolute_pose import AbsolutePose
from .base import Problem
from .category_pose import CategoryPose
from .point_to_plane import PointToPlane
from .registration import Registration
from .rotation_averaging import RotationAveraging
from .rotation_search import RotationSearch

__all__ = [
    "AbsolutePose",
    "CategoryPose",
    "PointToPlane",
    "Problem",
    "Registration",
    "RotationAveraging",
    "RotationSearch",
]
