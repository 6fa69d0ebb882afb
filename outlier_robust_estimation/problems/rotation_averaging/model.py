"""One rotation from many measurements of it."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.goal import COUNT, GAIN, TRIMMED
from ...core.pose import FloatArray, IndexArray, Mask, Pose
from ...core.result import Hypothesis
from ...kernels.pairs import BOUND, WEIGHT
from ..arguments import rows
from ..base import Layout, Linearisation
from ..lifting import Lifting, alignment_form, nearest_rotation, quaternion_lifting
from ..sampled import SampledModel
from ..synthetic import NOISE_BOUND, SIGMA, ModelScene, random_rotation, shuffled_labels
from . import kernels
from .boxes import RotationBoxes

# Enough for matrices that were printed with two or three decimals.
_ORTHONORMAL_WITHIN = 0.02
_LONGEST_CHORD = math.sqrt(8)


class RotationAveraging(SampledModel):
    """Find R with rotations[i] ≈ R.

    `rotations` is (n, 3, 3). The residual is ‖rotations[i] − R‖_F. `noise_bound` is the largest
    angle between an inlier and R, in radians: a scalar, or one value per measurement.
    """

    name = "rotation_averaging"
    minimal_size = 1
    chance_dimension = 3
    lifted_size = 4
    searched_goals = (GAIN, COUNT, TRIMMED)
    arrays: ClassVar = {
        "quaternions": ("qx", "qy", "qz", "qw"),
        "rotations": tuple(f"r{row}{column}" for row in "123" for column in "123"),
    }
    kernels = kernels
    max_draws = 20_000
    sample_yield = 0.3

    def __init__(self, rotations: ArrayLike, noise_bound: ArrayLike) -> None:
        self.rotations = rows("rotations", rotations, (3, 3))
        super().__init__(noise_bound, self.rotations)
        if (widest := self.noise_bound[self.finite].max(initial=0.0)) > math.pi:
            raise ValueError(
                f"noise_bound is an angle in radians and must be at most π, not {widest:g}: "
                "convert degrees to radians"
            )
        usable = np.flatnonzero(self.finite)
        self.rotations[usable] = _orthonormalised(self.rotations[usable], usable)
        chords = _LONGEST_CHORD * np.sin(np.where(self.finite, self.noise_bound, 1.0) / 2)
        self.origins, nothing = np.zeros((2, 3)), np.zeros((len(self), 3))
        self._pack(nothing, nothing, chords, self.rotations.reshape(-1, 9))

    @classmethod
    def layouts(cls) -> tuple[Layout, ...]:
        return Layout(("quaternions",), _from_quaternions), Layout(("rotations",), _from_matrices)

    @classmethod
    def scene(
        cls, matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0
    ) -> ModelScene["RotationAveraging"]:
        """Noise of SIGMA radians about each axis. Outliers are uniform over all rotations."""
        random = np.random.default_rng(seed)
        labels = shuffled_labels(random, matches, outlier_rate, objects)
        poses = [Pose(random_rotation(random), np.zeros(3)) for _ in range(objects)]
        skews = np.cross(np.eye(3), random.normal(0, SIGMA, (matches, 1, 3)))
        rotations = [
            nearest_rotation(np.eye(3) + skew) @ poses[label].rotation
            if label >= 0
            else random_rotation(random)
            for skew, label in zip(skews, labels, strict=True)
        ]
        return ModelScene(cls(np.array(rotations), NOISE_BOUND), poses, labels)

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        information = 2 * self.data[WEIGHT, inliers].sum() * np.eye(3)
        return Linearisation(information, np.zeros(3), 3 * int(np.count_nonzero(inliers)))

    def crossed_squared_residuals(
        self, pose: Pose, first: IndexArray, second: IndexArray
    ) -> FloatArray:
        """There is no source to swap, so a wrong measurement is a uniformly random rotation."""
        quaternions = np.random.default_rng(0).normal(size=(4, len(second))) ** 2
        squared_sine = 1 - quaternions[0] / quaternions.sum(axis=0)
        return _LONGEST_CHORD**2 * squared_sine * self.data[WEIGHT, second]

    def places(self) -> FloatArray:
        return np.empty((0, 3))

    def residual_ends(self, pose: Pose, matches: IndexArray) -> tuple[FloatArray, FloatArray]:
        """Measurements have no place, so their neighbours are the rows before and after them."""
        turns = self.rotations[matches] @ pose.rotation.T
        places = np.outer(matches.astype(np.float64), [1.0, 0.0, 0.0])
        return places, places + (turns - turns.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]] / 2

    def distinct(self, inliers: Mask) -> int:
        """Equal measurements are the evidence here, so each one counts."""
        return int(np.count_nonzero(inliers))

    def drawn_points(self, hypotheses: Sequence[Hypothesis]) -> FloatArray:
        """The tips of the x axes."""
        return self.rotations[:, :, 0]

    def boxes(self, found: list[Pose], worth: Mask) -> RotationBoxes:
        return RotationBoxes(self.data.compress(self.finite, axis=1), found, worth[self.finite])

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        forms = 6 * np.eye(4) - 2 * alignment_form(self.rotations[matches])
        return quaternion_lifting(forms * self.data[WEIGHT, matches, None, None])

    def conflicts(self, matches: IndexArray) -> FloatArray:
        """By the triangle inequality."""
        flat, chords = self.rotations[matches].reshape(-1, 9), self.data[BOUND, matches]
        apart = np.linalg.norm(flat[:, None] - flat, axis=2)
        return np.maximum(apart - 1e-14, 0.0) / (chords[:, None] + chords)


def _orthonormalised(matrices: FloatArray, row_numbers: IndexArray) -> FloatArray:
    """The nearest rotations. The bounds rely on exact ones."""
    with np.errstate(all="ignore"):
        errors = np.abs(matrices.transpose(0, 2, 1) @ matrices - np.eye(3)).max(axis=(1, 2))
        wrong = np.flatnonzero(~((errors <= _ORTHONORMAL_WITHIN) & (np.linalg.det(matrices) > 0)))
    if len(wrong):
        cause = "a reflection" if errors[wrong[0]] <= _ORTHONORMAL_WITHIN else "not orthonormal"
        raise ValueError(
            f"rotations must hold rotation matrices, but row {row_numbers[wrong[0]]} is {cause}"
        )
    # Newton's iteration for the polar factor, which squares the error each time.
    for _ in range(4 if errors.max(initial=0.0) > 1e-9 else 1):
        matrices = matrices @ (1.5 * np.eye(3) - 0.5 * matrices.transpose(0, 2, 1) @ matrices)
    return matrices


def _from_quaternions(xyzw: FloatArray, noise_bound: ArrayLike) -> RotationAveraging:
    """A quaternion of length zero is no rotation, and becomes an outlier."""
    with np.errstate(all="ignore"):
        x, y, z, w = xyzw.T / np.linalg.norm(xyzw, axis=1)
    cross = np.array([[0 * w, -z, y], [z, 0 * w, -x], [-y, x, 0 * w]]).transpose(2, 0, 1)
    rotations = np.eye(3) + 2 * (w[:, None, None] * cross + cross @ cross)
    return RotationAveraging(rotations, noise_bound)


def _from_matrices(entries: FloatArray, noise_bound: ArrayLike) -> RotationAveraging:
    return RotationAveraging(entries.reshape(-1, 3, 3), noise_bound)
