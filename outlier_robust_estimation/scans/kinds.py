"""Whether two clouds meet in space or in the plane, and each made ready for that."""

from numpy.typing import ArrayLike

from ..clouds.arguments import ALL_RANGES, checked_cloud, is_flat
from ..clouds.fit import Fit
from ..core.pose import Pose
from ..planar import Occupancy, Plan
from ..planar import following as in_plane
from .floor_plan import FloorPlan
from .following import follow
from .scan import Scan

Given = ArrayLike | Scan | Plan | Occupancy
Ranges = tuple[float, float]


def prepared(cloud: Given, size: float, name: str, ranges: Ranges) -> Scan | Plan:
    """A plan if it draws walls in the plane z = 0. A floor that lies there is a cloud in space."""
    if isinstance(cloud, Occupancy):
        return Plan(cloud, size)
    if isinstance(cloud, Plan):
        _check_size(cloud, size, name)
        return cloud.within(*ranges)
    if isinstance(cloud, Scan):
        _check_size(cloud, size, name)
        plan = cloud.plan and cloud.plan.within(*ranges)
    else:
        plan = (
            Plan(cloud, size, name, ranges=ranges) if is_flat(checked_cloud(name, cloud)) else None
        )
    return plan if plan and not plan.is_filled else as_scan(cloud, size, name, ranges)


def as_scan(cloud: ArrayLike | Scan, size: float, name: str, ranges: Ranges = ALL_RANGES) -> Scan:
    if not isinstance(cloud, Scan):
        return Scan(cloud, size, name, min_range=ranges[0], max_range=ranges[1])
    _check_size(cloud, size, name)
    return cloud.within(*ranges)


def mismatch(source: Scan | Plan, target: Scan | Plan) -> str:
    """Why they cannot meet, if only one of them is planar."""
    if isinstance(source, Plan) == isinstance(target, Plan):
        return ""
    flat, solid = (source, target) if isinstance(source, Plan) else (target, source)
    return (solid.fault or flat.fault) or (
        f"The {flat.name} is planar, with its points on lines in z = 0, and the {solid.name} is "
        "not. A planar laser needs a grid or a planar map, and a cloud in space a map in space."
    )


def followed(source: Scan | Plan, target: Scan | Plan, guess: Pose) -> Fit:
    """The `follow` of their kind, which they must share."""
    if isinstance(source, Plan) and isinstance(target, Plan):
        return in_plane.follow(source, target, guess)
    assert isinstance(source, Scan)
    assert isinstance(target, Scan)
    fit = follow(source, target, guess)
    return FloorPlan(target).vetted(source, fit)


def _check_size(cloud: Scan | Plan, size: float, name: str) -> None:
    if cloud.voxel_size != size:
        raise ValueError(f"{name} was described at voxel_size {cloud.voxel_size}, not {size}")
