"""How often the covariance's 95% region holds the true pose, in simulation and on real scans.

python -m benchmarks.covariance_coverage
"""

import argparse
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import chdtri
from tqdm import tqdm

import outlier_robust_estimation as ore
from outlier_robust_estimation.assess.covariance import inverted, pose_covariance
from outlier_robust_estimation.assess.shared_error import PATCH, inflation
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.scenes import SIGMA, random_rotation

from .scan_pairs import Pair, scan_pairs

PATCHES = (2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0)
WANTED_COVERAGE = 0.85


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
    "2,000 inliers": Case(inliers=2000),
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
    return _holds(pose, pose.covariance, rotation, shift, 3 if case.rotation_only else 6)


def _holds(pose, covariance, rotation, shift, unknowns=6) -> bool:
    # As ROS has it: the translation, then a turn about the fixed axes of the parent frame.
    turn = Rotation.from_matrix(rotation @ pose.rotation.T).as_rotvec()
    error = np.concatenate([shift - pose.translation, turn])
    distance = error @ np.linalg.solve(covariance, error)
    return bool(distance <= chdtri(unknowns, 0.05))


class Posed(NamedTuple):
    """A real pair whose pose is OK and right."""

    pair: Pair
    problem: ore.Registration
    pose: ore.Hypothesis

    def holds(self, covariance: np.ndarray) -> bool:
        return _holds(self.pose, covariance, self.pair.T[:3, :3], self.pair.T[:3, 3])

    def holds_inverted(self) -> bool:
        pose, reference = inverted(self.problem, self.pose), np.linalg.inv(self.pair.T)
        return _holds(pose, pose.covariance, reference[:3, :3], reference[:3, 3])

    def covariance(self, patch: float | None) -> np.ndarray:
        """With another size of patch, or with no allowance for shared error."""
        pose, inliers = Pose(self.pose.rotation, self.pose.translation), self.pose.inliers
        squared = self.problem.squared_residuals(pose)
        shared = inflation(self.problem, pose, inliers, squared, patch) if patch else 1.0
        local = self.problem.linearise(pose, inliers)
        return pose_covariance(pose, local, squared[inliers], shared)


def posed_pairs() -> list[Posed]:
    posed = []
    for pair in tqdm([pair for pair in scan_pairs() if pair.T is not None], disable=None):
        problem = ore.Registration(*pair.matches())
        pose = ore.solve(problem, certify=False).pose
        if pair.is_right(pose):
            posed.append(Posed(pair, problem, pose))
    return posed


def _reach(covariance: np.ndarray) -> tuple[float, float]:
    """How far the 95% region reaches from the pose, in degrees and in metres."""
    turn, shift = (np.linalg.eigvalsh(covariance[at : at + 3, at : at + 3])[-1] for at in (3, 0))
    return np.degrees(np.sqrt(chdtri(6, 0.05) * turn)), np.sqrt(chdtri(6, 0.05) * shift)


def _median(sizes: list[tuple[float, float]]) -> str:
    degrees, metres = np.median(sizes, axis=0)
    return f"{degrees:.2f}°, {100 * metres:.1f} cm"


def report_real(posed: list[Posed]) -> None:
    held = np.array([[each.holds(each.covariance(patch)) for patch in PATCHES] for each in posed])
    places = np.array([each.pair.place for each in posed])
    unseen = np.zeros(len(posed), dtype=bool)
    for place in np.unique(places):
        enough = held[places != place].mean(axis=0) >= WANTED_COVERAGE
        choice = enough.argmax() if enough.any() else -1
        unseen[places == place] = held[places == place, choice]
        print(
            f"{place}: the other places choose a patch of {PATCHES[choice]:g} ({PATCH:g} is used), "
            f"which holds {unseen[places == place].sum()} of {np.sum(places == place)}"
        )
    print("| Scans | Poses | Coverage | Place left out | Inverted | Reach | Error | No allowance |")
    for kind in sorted({each.pair.kind for each in posed}):
        rows = [row for row, each in enumerate(posed) if each.pair.kind == kind]
        some = [posed[row] for row in rows]
        print(
            f"| {kind} | {len(some)} "
            f"| {np.mean([each.holds(each.pose.covariance) for each in some]):.0%} "
            f"| {unseen[rows].mean():.0%} "
            f"| {np.mean([each.holds_inverted() for each in some]):.0%} "
            f"| {_median([_reach(each.pose.covariance) for each in some])} "
            f"| {_median([each.pair.errors(each.pose) for each in some])} "
            f"| {np.mean([each.holds(each.covariance(None)) for each in some]):.0%} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    for name, case in tqdm((CALIBRATED | OTHERS).items(), disable=None):
        tqdm.write(f"| {name} | {coverage(case, trials):.1%} |")
    if posed := posed_pairs():
        report_real(posed)
    else:
        print("No real scans were found; set ORE_DATA to their folder.")


if __name__ == "__main__":
    main()
