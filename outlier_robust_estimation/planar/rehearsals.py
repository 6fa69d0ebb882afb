"""Compiling the kernels of the planar search."""

import math

import numpy as np

from ..clouds.fit import result_of
from ..core.settings import Settings
from ..kernels.rehearsal import Rehearsal
from .following import follow
from .placing import place
from .plan import Plan, planar_pose


def _place_tiny() -> None:
    angles = np.linspace(0, 5, 200)
    spiral = np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + angles[:, None] / 3)
    scan, walls = Plan(spiral, 0.1, viewpoint=(0, 0, 0)), Plan(spiral + 0.02, 0.1, viewpoint=False)
    place(scan, walls, Settings(time_limit=math.inf))
    result_of(follow(scan, walls, planar_pose(0, 0, 0)), Settings())


REHEARSAL = Rehearsal("the search in the plane", _place_tiny)
