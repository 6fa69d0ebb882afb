"""Each way to get a pose from matches, behind one signature. Building the input is timed too."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.pose import FloatArray

from .cases import Matches

_ITERATIONS, _CONFIDENCE = 100_000, 0.999


class Answer(NamedTuple):
    poses: list[FloatArray]
    """As [R | t], with three rows or four."""
    certified: bool = False
    left_open: float = np.nan
    """The bound on the TLS gain, over the gain that was found."""


def our_pose(matches: Matches) -> Answer:
    return _ours(matches, certify=False)


def our_certificate(matches: Matches) -> Answer:
    return _ours(matches, certify=True)


def _ours(matches: Matches, certify: bool) -> Answer:
    problem = matches.model(matches.source, matches.target, matches.noise_bound)
    result = ore.solve(
        problem,
        "slide" if matches.inlier_rate else "tls",
        certify=certify,
        inlier_rate=matches.inlier_rate,
        time_limit=matches.time_limit,
    )
    offered = result.hypotheses[: None if matches.inlier_rate else 1] if result.pose else ()
    certificate = result.certificate
    return Answer(
        [np.column_stack([pose.rotation, pose.translation]) for pose in offered],
        certificate.certified,
        (len(problem) - certificate.bound) / (len(problem) - certificate.objective),
    )


def kiss_matcher(matches: Matches) -> Answer:
    solution = kiss_solution(matches.source, matches.target, matches.noise_bound)
    return Answer([np.column_stack([solution.rotation, solution.translation])])


def kiss_solution(source: FloatArray, target: FloatArray, noise_bound: float) -> Any:
    from kiss_matcher import KISSMatcher, KISSMatcherConfig

    config = KISSMatcherConfig(
        voxel_size=noise_bound, solver_noise_bound_gain=1.0, enable_noise_bound_clamping=False
    )
    return KISSMatcher(config).prune_and_solve(source.astype(np.float32), target.astype(np.float32))


def open3d_ransac(matches: Matches) -> Answer:
    from open3d import pipelines

    api = pipelines.registration
    result = api.registration_ransac_based_on_correspondence(
        *_open3d_input(matches),
        matches.noise_bound,
        api.TransformationEstimationPointToPoint(False),
        3,
        [
            api.CorrespondenceCheckerBasedOnEdgeLength(0.9),
            api.CorrespondenceCheckerBasedOnDistance(matches.noise_bound),
        ],
        api.RANSACConvergenceCriteria(_ITERATIONS, _CONFIDENCE),
    )
    return Answer([np.array(result.transformation)])


def open3d_fgr(matches: Matches) -> Answer:
    from open3d import pipelines

    api = pipelines.registration
    option = api.FastGlobalRegistrationOption(maximum_correspondence_distance=matches.noise_bound)
    result = api.registration_fgr_based_on_correspondence(*_open3d_input(matches), option)
    return Answer([np.array(result.transformation)])


def _open3d_input(matches: Matches) -> tuple[object, object, object]:
    from open3d import geometry, utility

    utility.set_verbosity_level(utility.VerbosityLevel.Error)
    source, target = (
        geometry.PointCloud(utility.Vector3dVector(points))
        for points in (matches.source, matches.target)
    )
    rows = np.arange(len(matches.source), dtype=np.int32)
    return source, target, utility.Vector2iVector(np.column_stack([rows, rows]))


def gc_ransac(matches: Matches) -> Answer:
    import pygcransac

    # Its neighbourhood grid takes no negative coordinates.
    both = np.hstack([matches.source, matches.target])
    corner = both.min(axis=0)
    transposed, _ = pygcransac.findRigidTransform(
        both - corner,
        [],
        threshold=matches.noise_bound,
        conf=_CONFIDENCE,
        max_iters=_ITERATIONS,
        # The quickest of five settings that were tried on the real sets.
        sampler=0,
        neighborhood=0,
        spatial_coherence_weight=0.0,
        use_space_partitioning=False,
        use_sprt=True,
        min_inlier_ratio_for_sprt=0.01,
    )
    if transposed is None:
        return Answer([])
    pose = transposed.T[:3].copy()
    pose[:, 3] += corner[3:] - pose[:, :3] @ corner[:3]
    return Answer([pose])


POSE, CERTIFICATE = "Our pose", "Our certificate"
PEERS: dict[str, Callable[[Matches], Answer]] = {
    "KISS-Matcher": kiss_matcher,
    "Open3D RANSAC": open3d_ransac,
    "Open3D FGR": open3d_fgr,
    "GC-RANSAC": gc_ransac,
}
CONTENDERS = {POSE: our_pose, CERTIFICATE: our_certificate, **PEERS}
