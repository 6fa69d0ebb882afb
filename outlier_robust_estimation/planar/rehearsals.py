"""Compiling the kernels of the planar search."""

import math

import numpy as np

from ..clouds.fit import result_of
from ..core.pose import IDENTITY
from ..core.settings import Settings
from ..kernels.rehearsal import Rehearsal
from .beam_model import evidence_at
from .following import follow
from .likelihood_field import nearest_walls
from .placing import place
from .plan import Plan, planar_pose
from .scan_matching import fitted
from .scan_pair import disagreement


def _place_tiny() -> None:
    angles = np.linspace(0, 5, 200)
    spiral = np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + angles[:, None] / 3)
    scan, walls = Plan(spiral, 0.1, viewpoint=(0, 0, 0)), Plan(spiral + 0.02, 0.1, viewpoint=False)
    place(scan, walls, Settings(time_limit=math.inf))
    result_of(follow(scan, walls, planar_pose(0, 0, 0)), Settings())
    pose = fitted(scan, field := walls.likelihood_field, IDENTITY, 0.01 * np.eye(6)).in_field
    evidence_at(field, scan.probes, pose)
    nearest_walls(field, scan.probes, pose)
    disagreement(scan, scan, IDENTITY)


REHEARSAL = Rehearsal("the search in the plane", _place_tiny)
