"""Measurement models, each in one file or folder. Importing one here registers it."""

from .absolute_pose import AbsolutePose as AbsolutePose
from .base import MODELS as MODELS
from .base import Problem as Problem
from .category_pose import CategoryPose as CategoryPose
from .point_to_plane import PointToPlane as PointToPlane
from .registration import Registration as Registration
from .rotation_averaging import RotationAveraging as RotationAveraging
from .rotation_search import RotationSearch as RotationSearch
