"""Matches between two scans: the points whose descriptors are each other's nearest."""

import numpy as np

from ..clouds.fit import BOUND_IN_VOXELS
from ..clouds.grid import evenly
from ..problems import Registration
from ..problems.upright import Up
from .scan import Scan
from .surfaces import MIRRORED

# Twice what a pose needs: any three matches fit some pose.
LEAST_MATCHES = 6
# For speed: of the smaller scan.
_MOST_QUERIES = 3500


class UnmatchedError(ValueError):
    """The fault lies with what the clouds show, and not with an argument."""


def matches_between(
    source: Scan,
    target: Scan,
    noise_bound: float | None = None,
    *,
    mirrored: bool = False,
    up: Up | None = None,
) -> Registration:
    """Raises UnmatchedError if a scan has a fault, or the matches are too few.

    If `mirrored`, each point is matched to one that looks like its mirror image.
    """
    if fault := source.fault or target.fault:
        raise UnmatchedError(fault)
    swapped = len(source.described) > len(target.described)
    small, large = (target, source) if swapped else (source, target)
    queries = evenly(np.arange(len(small.described)), _MOST_QUERIES)
    descriptors = small.descriptors[queries]
    kept, partners = large.index.mutual(descriptors[:, MIRRORED] if mirrored else descriptors)
    if len(kept) < LEAST_MATCHES:
        raise UnmatchedError(
            f"The clouds give only {len(kept)} matches; their surfaces look alike."
        )
    ours = small.in_own_frame(small.described[queries[kept]])
    theirs = large.in_own_frame(large.described[partners])
    bound = BOUND_IN_VOXELS * source.voxel_size if noise_bound is None else noise_bound
    return Registration(*((theirs, ours) if swapped else (ours, theirs)), bound, up=up)
