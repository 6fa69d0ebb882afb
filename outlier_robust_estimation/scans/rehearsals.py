"""Compiling the kernels that registering two clouds needs."""

import numpy as np

from ..core.pose import Pose
from ..kernels.rehearsal import Rehearsal, rehearse
from ..problems import Registration
from ..scenes.yard import ROAD_RADIUS, VOXEL_SIZE, Yard
from ..solve import rehearsals_for
from .agreement import refined
from .matching import matches_between
from .scan import Scan


def warm_up(search: bool = True) -> None:
    """Compile the kernels, or load them. Without `search`, those of the proof are left out."""
    rehearse(rehearsals_for_scans(search))


def rehearsals_for_scans(search: bool) -> list[Rehearsal]:
    estimate, *proof = rehearsals_for(Registration, search)
    return [estimate, Rehearsal("the work on clouds", _register_tiny), *proof]


def _register_tiny() -> None:
    scan = Scan(Yard().scan(ROAD_RADIUS, 0.0, 0.0)[0][::4], 3 * VOXEL_SIZE)
    matches_between(scan, scan)
    scan.distances(scan.points)
    refined(scan, scan, Pose(np.eye(3), np.zeros(3)))
