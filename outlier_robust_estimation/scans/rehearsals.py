"""Compiling the kernels that registering two clouds needs."""

from ..clouds.fit import result_of
from ..core.pose import IDENTITY
from ..core.settings import Settings
from ..kernels.rehearsal import Rehearsal, rehearse
from ..problems import Registration
from ..scenes.yard import ROAD_RADIUS, VOXEL_SIZE, Yard
from ..solve import rehearsals_for
from .following import follow
from .index import Index
from .scan import Scan


def warm_up(search: bool = True) -> None:
    """Compile the kernels, or load them. Without `search`, those of the proof are left out."""
    rehearse(rehearsals_for_scans(search))


def rehearsals_for_scans(search: bool) -> list[Rehearsal]:
    estimate, *proof = rehearsals_for(Registration, search)
    return [estimate, FOLLOWING, Rehearsal("the matching of clouds", _match_tiny), *proof]


def _tiny() -> Scan:
    return Scan(Yard().scan(ROAD_RADIUS, 0.0, 0.0)[0][::4], 3 * VOXEL_SIZE)


def _follow_tiny() -> None:
    scan = _tiny()
    result_of(follow(scan, scan, IDENTITY), Settings())


def _match_tiny() -> None:
    descriptors = _tiny().descriptors
    Index(descriptors, least=1).mutual(descriptors)


FOLLOWING = Rehearsal("the work on clouds", _follow_tiny)
