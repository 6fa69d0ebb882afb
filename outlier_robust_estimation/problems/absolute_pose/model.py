"""The pose of a calibrated camera, from known points and the bearings along which it sees them."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.goal import COUNT, GAIN
from ...core.pose import FloatArray, IndexArray, Mask, Pose
from ...core.result import Hypothesis
from ..arguments import noise_bounds, rows
from ..ball import Ball
from ..base import Layout, Linearisation
from ..copies import Side, placeholders
from ..freedom import free_rotation, translation_along
from ..lifting import RIGID_SIZE, Lifting, displacement_rows, nearest_rotation, rigid_lifting
from ..sampled import SampledModel, distinct_rows, unit_rows
from ..synthetic import ModelScene, moved, random_rotation, shuffled_labels
from . import kernels
from .camera import (
    CAMERA_MATRIX,
    checked_ball,
    checked_camera_matrix,
    describe_region,
    matrix_of_intrinsics,
    region_of_parameter,
)

_DEFAULT_REACH = 10
_DIFFERENT_ANGLE = math.radians(5)


class AbsolutePose(SampledModel):
    """Find R and t such that R @ source + t, in the camera's frame, lies along `target`.

    `source` is (n, 3) points, and `target` (n, 3) bearings of any length. `noise_bound` is the
    largest angle of an inlier, in radians: a scalar, or one value per match. A point behind the
    camera is an outlier.

    `camera_region` is `(centre, radius)`, a ball in the source frame. If it is given, the camera
    is sought there alone. If not, it is sought anywhere, and the certificate states a ball about
    the points' middle that reaches ten times as far as the camera found, and as most points.
    """

    name = "absolute_pose"
    minimal_size = 4
    lifted_size = RIGID_SIZE
    searched_goals = (GAIN, COUNT)
    arrays: ClassVar = {"pixels": ("u", "v")}
    kernels = kernels
    max_draws = 200_000
    sample_yield = 0.7

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        noise_bound: ArrayLike,
        *,
        camera_region: tuple[ArrayLike, float] | None = None,
    ) -> None:
        self.source = rows("source", source)
        self.target = unit_rows(rows("target", target, count=len(self.source)))
        super().__init__(noise_bound, self.source, self.target)
        if (widest := self.noise_bound[self.finite].max(initial=0.0)) >= math.pi / 2:
            raise ValueError(
                f"noise_bound is an angle in radians and must be below π/2, not {widest:g}: "
                "convert degrees, divide pixels by the focal length, "
                "or use AbsolutePose.from_pixels"
            )
        self.camera_region = None if camera_region is None else checked_ball(camera_region)
        self.origins = np.array([self._middle(self.source), np.zeros(3)])
        self._pack(self.source, self.target, self.noise_bound)

    @classmethod
    def from_pixels(
        cls,
        source: ArrayLike,
        pixels: ArrayLike,
        camera_matrix: ArrayLike,
        noise_bound: ArrayLike,
        *,
        camera_region: tuple[ArrayLike, float] | None = None,
    ) -> "AbsolutePose":
        """From (n, 2) undistorted pixels, the 3×3 matrix K, and a `noise_bound` in pixels.

        The camera's frame is the optical one: x right, y down, z forward. Each match's bound
        becomes the widest angle that so many pixels span at its place in the image.
        """
        image = rows("pixels", pixels, (2,), count=len(rows("source", source)))
        matrix = checked_camera_matrix(camera_matrix)
        with np.errstate(invalid="ignore", over="ignore"):
            plane = (image - matrix[:2, 2]) @ np.linalg.inv(matrix[:2, :2]).T
        target = unit_rows(np.column_stack([plane, np.ones(len(plane))]))
        focal_length = np.linalg.svd(matrix[:2, :2], compute_uv=False)[-1]
        angles = np.arctan(target[:, 2] / focal_length * noise_bounds(noise_bound, len(image)))
        usable = angles < math.pi / 2
        blank = placeholders(Side("pixels", image), usable, angles)
        bounds = np.where(usable & ~blank, angles, np.inf)
        problem = cls(source, target, bounds, camera_region=camera_region)
        problem.placeholders |= blank
        return problem

    @classmethod
    def layouts(cls) -> tuple[Layout, ...]:
        return (
            Layout(("source", "target"), _from_bearings, ("camera_region",)),
            Layout(("source", "pixels"), _from_pixels, ("intrinsics", "camera_region")),
        )

    @classmethod
    def scene(
        cls, matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0
    ) -> ModelScene["AbsolutePose"]:
        """A cube of side 2, about 4 away, in a 640×480 image: 0.5 px of noise, a bound of 2."""
        random = np.random.default_rng(seed)
        labels = shuffled_labels(random, matches, outlier_rate, objects)
        poses = [
            Pose(random_rotation(random), random.uniform([-0.5, -0.5, 3.5], [0.5, 0.5, 4.5]))
            for _ in range(objects)
        ]
        source = random.uniform(-1, 1, (matches, 3))
        seen = moved(source, poses, labels) @ CAMERA_MATRIX.T
        pixels = seen[:, :2] / seen[:, 2:] + random.normal(0, 0.5, (matches, 2))
        pixels[labels < 0] = random.uniform(0, [640, 480], (matches, 2))[labels < 0]
        return ModelScene(cls.from_pixels(source, pixels, CAMERA_MATRIX, 2.0), poses, labels)

    @property
    def sample_size(self) -> int:
        return 3

    def blank_state(self) -> FloatArray:
        state = np.eye(4)
        centre, radius = self.camera_region or (self.origins[0], np.inf)
        state[3, :3], state[3, 3] = centre - self.origins[0], radius
        state[:3, 3] = -state[3, :3]
        return state

    def squared_residuals(self, pose: Pose) -> FloatArray:
        region = self.camera_region
        if region and _distance(pose, region.centre) > region.radius:
            return np.full(len(self), np.inf)
        return super().squared_residuals(pose)

    def _rough_fit(self, weights: FloatArray) -> FloatArray:
        """As if all the points were equally far away."""
        state = self.blank_state()
        if self.camera_region or not weights.any():
            return state
        share = weights / weights.sum()
        source, target = self.data[:3].T, self.data[3:6].T
        arms, spokes = source - share @ source, target - share @ target
        with np.errstate(all="ignore"):
            distance = np.sqrt((share @ arms**2).sum() / (share @ spokes**2).sum())
        if 0 < distance < np.inf:
            state[:3, :3] = nearest_rotation((spokes.T * share) @ arms)
            state[:3, 3] = distance * share @ target - state[:3, :3] @ (share @ source)
        return state

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        return self._linearised(pose, inliers, equations=2)

    def residual_ends(self, pose: Pose, matches: IndexArray) -> tuple[FloatArray, FloatArray]:
        seen = self.source[matches] @ pose.rotation.T + pose.translation
        return unit_rows(seen), unit_rows(self.target[matches])

    def distinct(self, inliers: Mask) -> int:
        return distinct_rows(inliers, self.source, self.target)

    def sides(self) -> tuple[Side, ...]:
        return Side("source", self.source, self.target), Side("target", self.target)

    def remade(self, matches: IndexArray, change: FloatArray, bound: float) -> "AbsolutePose":
        source, bounds = self.source[matches] @ change, bound * self.noise_bound[matches]
        return AbsolutePose(source, self.target[matches], bounds)

    def free_motion(self, pose: Pose, inliers: Mask, local: Linearisation) -> str:
        count = int(np.count_nonzero(inliers))
        distance = np.median(np.linalg.norm(self._seen(pose, inliers), axis=1))
        stiffness, axes = np.linalg.eigh(local.information[:3, :3])
        # The points look no larger than their noise, so any camera far enough away fits them.
        if stiffness[0] * distance**2 <= count:
            return translation_along(axes[:, 0])
        return free_rotation(local.information, count)

    def twin(self, pose: Pose, inliers: Mask) -> Pose | None:
        """A plane that is small in the image looks the same when it is tilted the other way."""
        seen = self._seen(pose, inliers)
        if len(seen) < 3 or not (centre := seen.mean(axis=0)).any():
            return None
        normal = np.linalg.eigh((seen - centre).T @ (seen - centre))[1][:, 0]
        turn = _mirror(centre) @ _mirror(normal)
        return Pose(turn @ pose.rotation, turn @ (pose.translation - centre) + centre)

    def clearly_different(self, first: Pose, second: Pose) -> bool:
        return bool(np.vdot(first.rotation, second.rotation) < 1 + 2 * math.cos(_DIFFERENT_ANGLE))

    def drawn_points(self, hypotheses: Sequence[Hypothesis]) -> FloatArray:
        """Along its bearing, as far away as its pose puts it. Outliers go by the best pose."""
        ranges = np.ones(len(self))
        for rank, hypothesis in enumerate(hypotheses):
            held = hypothesis.inliers if rank else self.finite
            pose = Pose(hypothesis.rotation, hypothesis.translation)
            ranges[held] = np.linalg.norm(self._seen(pose, held), axis=1)
        return self.target * ranges[:, None]

    def covered_region(self, found: list[Pose]) -> Ball:
        """The camera positions that a certificate of these poses speaks of."""
        if self.camera_region:
            return self.camera_region
        middle = self.origins[0]
        with np.errstate(over="ignore"):
            spread = np.sort(np.hypot.reduce(self.source[self.finite] - middle, axis=1))
        found = found or [self.to_pose(self._rough_fit(self.finite.astype(np.float64)))]
        reaches = [*spread[len(spread) * 3 // 4 :][:1], *(_distance(p, middle) for p in found)]
        radius = _DEFAULT_REACH * max(
            (reach for reach in reaches if 0 < reach < 1e300), default=1.0
        )
        return Ball(middle, float(radius)).rounded_outwards()

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        """The paper's distance to the bearing's line, over the largest distance to the camera.

        That is at most the angle's sine, so it bounds the angle, the more tightly the smaller
        the region is.
        """
        region = self.covered_region([estimate])
        source, target = self.source[matches] - region.centre, self.target[matches]
        across = np.eye(3) - target[:, :, None] * target[:, None, :]
        scale = (np.linalg.norm(source, axis=1) + region.radius) * self.noise_bound[matches]
        lifted = across @ displacement_rows(source, 0 * target) / scale[:, None, None]
        origins = np.array([region.centre, np.zeros(3)])
        return rigid_lifting(lifted, origins, region.radius, describe_region(region))

    def _seen(self, pose: Pose, inliers: Mask) -> FloatArray:
        return self.source[inliers] @ pose.rotation.T + pose.translation


def _distance(pose: Pose, point: FloatArray) -> float:
    """From the camera to a point of the source frame."""
    return math.hypot(*(pose.rotation @ point + pose.translation))


def _mirror(normal: FloatArray) -> FloatArray:
    return np.eye(3) - 2 * np.outer(normal, normal) / (normal @ normal)


def _from_bearings(
    source: FloatArray, target: FloatArray, noise_bound: ArrayLike, camera_region: Sequence[float]
) -> AbsolutePose:
    return AbsolutePose(
        source, target, noise_bound, camera_region=region_of_parameter(camera_region)
    )


def _from_pixels(
    source: FloatArray,
    pixels: FloatArray,
    noise_bound: ArrayLike,
    intrinsics: Sequence[float],
    camera_region: Sequence[float],
) -> AbsolutePose:
    matrix, region = matrix_of_intrinsics(intrinsics), region_of_parameter(camera_region)
    return AbsolutePose.from_pixels(source, pixels, matrix, noise_bound, camera_region=region)
