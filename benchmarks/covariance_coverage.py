"""How often the covariance's 95% region holds the true pose.

python -m benchmarks.covariance_coverage
"""

import argparse
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import chdtri
from tqdm import tqdm

import outlier_robust_estimation as ore
from outlier_robust_estimation.assess.covariance import inverted
from outlier_robust_estimation.scenes import SIGMA, random_rotation


class Case(NamedTuple):
    inliers: int = 50
    bound_in_sigmas: float = 4.6
    source_offset: float = 0.0
    target_offset: float = 0.0
    shape: tuple[float, float, float] = (1.0, 1.0, 1.0)
    invert: bool = False
    rotation_only: bool = False
    solver: str = "tls"
    sharing: int = 1
    """How many neighbouring inliers share half of their noise's variance."""


CALIBRATED = {
    "50 inliers": Case(),
    "8 inliers": Case(inliers=8),
    "rotation search": Case(rotation_only=True),
    "a bound of 3σ": Case(bound_in_sigmas=3.0, inliers=200),
    "source 100 m from its origin": Case(source_offset=1e2),
    "source 1,000 km from its origin": Case(source_offset=1e6),
    "the same, on a long, flat object": Case(source_offset=1e6, shape=(5.0, 1.0, 0.1)),
    "the same, inverted": Case(source_offset=1e6, invert=True),
    "target 1,000 km from its origin, inverted": Case(target_offset=1e6, invert=True),
}
OTHERS = {
    "solver mc": Case(solver="mc"),
    "solver lts, keeping 80% of the inliers": Case(solver="lts"),
    "half the noise shared by groups of 5": Case(sharing=5),
    "half the noise shared by groups of 25": Case(sharing=25),
}


def coverage(case: Case, trials: int) -> float:
    random = np.random.default_rng(0)
    return float(np.mean([_holds_truth(case, random) for _ in range(trials)]))


def _holds_truth(case: Case, random: np.random.Generator) -> bool:
    """As many outliers as inliers."""
    rotation, shift = random_rotation(random), np.zeros(3)
    source = random.uniform(-0.5, 0.5, (2 * case.inliers, 3)) * case.shape
    source = source[np.argsort(source[:, 0])]
    target = random.uniform(-3, 3, source.shape)
    own = random.normal(0, SIGMA, (case.inliers, 3))
    shared = random.normal(0, SIGMA, own.shape)[np.arange(case.inliers) // case.sharing]
    target[::2] = source[::2] @ rotation.T + (own + shared) / np.sqrt(2)
    model = ore.RotationSearch if case.rotation_only else ore.Registration
    if not case.rotation_only:
        source_origin = case.source_offset * random_rotation(random)[0]
        target_origin = (1 + case.target_offset) * random_rotation(random)[0]
        source, target = source + source_origin, target + target_origin
        shift = target_origin - rotation @ source_origin
    problem = model(source, target, case.bound_in_sigmas * SIGMA)
    pose = ore.solve(problem, case.solver, certify=False, inlier_rate=0.4, time_limit=60).pose
    if pose is None:
        return False
    if case.invert:
        pose, rotation, shift = inverted(problem, pose), rotation.T, -rotation.T @ shift
    # As ROS has it: the translation, then a turn about the fixed axes of the parent frame.
    turn = Rotation.from_matrix(rotation @ pose.rotation.T).as_rotvec()
    error = np.concatenate([shift - pose.translation, turn])
    distance = error @ np.linalg.solve(pose.covariance, error)
    return bool(distance <= chdtri(3 if case.rotation_only else 6, 0.05))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    for name, case in tqdm((CALIBRATED | OTHERS).items(), disable=None):
        tqdm.write(f"| {name} | {coverage(case, trials):.1%} |")


if __name__ == "__main__":
    main()
