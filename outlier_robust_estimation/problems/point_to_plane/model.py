"""Rigid registration of points to the planes that they lie on."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.goal import COUNT, GAIN
from ...core.pose import FloatArray, IndexArray, Mask, Pose
from ...kernels.pairs import WEIGHT
from ..arguments import rows
from ..ball import Ball, coordinates
from ..base import Layout, Linearisation
from ..copies import Side
from ..freedom import rotation_about, translation_along
from ..lifting import RIGID_SIZE, Lifting, displacement_rows, nearest_rotation, rigid_lifting
from ..sampled import SampledModel, distinct_rows, unit_rows
from ..synthetic import NOISE_BOUND, SIGMA, ModelScene, moved, random_rotation, shuffled_labels
from . import kernels

# Normals are noisy, so a plane within about 12° of a motion does not count as stopping it.
_FACING = 0.2


class PointToPlane(SampledModel):
    """Find R and t such that R @ source + t lies on the plane through `target`.

    `source`, `target` and `normals` are (n, 3). The normals are in the target frame, of any
    length and either sign. `noise_bound` is the largest distance of an inlier from its plane:
    a scalar, or one value per match.
    """

    name = "point_to_plane"
    minimal_size = 6
    chance_dimension = 1
    lifted_size = RIGID_SIZE
    arrays: ClassVar = {"normals": ("normal_x", "normal_y", "normal_z")}
    searched_goals = (GAIN, COUNT)
    kernels = kernels
    max_draws = 20_000
    sample_yield = 0.3

    def __init__(
        self, source: ArrayLike, target: ArrayLike, normals: ArrayLike, noise_bound: ArrayLike
    ) -> None:
        self.source = rows("source", source)
        self.target = rows("target", target, count=len(self.source))
        self.normals = unit_rows(rows("normals", normals, count=len(self.source)))
        super().__init__(noise_bound, self.source, self.target, self.normals)
        self.origins = np.array([self._middle(self.source), self._middle(self.target)])
        self._pack(self.source, self.target, self.noise_bound, self.normals)

    @classmethod
    def layouts(cls) -> tuple[Layout, ...]:
        return (Layout(("source", "target", "normals"), cls),)

    @classmethod
    def scene(
        cls, matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0
    ) -> ModelScene["PointToPlane"]:
        """Points in a cube of side 4 on random planes, whose targets lie about 0.3 to one side."""
        random = np.random.default_rng(seed)
        labels = shuffled_labels(random, matches, outlier_rate, objects)
        poses = [Pose(random_rotation(random), random.uniform(-1, 1, 3)) for _ in range(objects)]
        source = random.uniform(-2, 2, (matches, 3))
        normals = unit_rows(random.normal(size=(matches, 3)))
        aside = np.cross(normals, random.normal(0, 0.2, (matches, 3)))
        target = moved(source, poses, labels) + aside + random.normal(0, SIGMA, (matches, 3))
        target[labels < 0] = random.uniform(-2, 2, (matches, 3))[labels < 0]
        return ModelScene(cls(source, target, normals, NOISE_BOUND), poses, labels)

    def guesses(self) -> list[Pose]:
        """Matches to nearest neighbours come from clouds that are nearly aligned already."""
        return [Pose(np.eye(3), np.zeros(3))]

    def _rough_fit(self, weights: FloatArray) -> FloatArray:
        """As if each target were its source's own image."""
        state, share = self.blank_state(), weights / max(weights.sum(), 1e-300)
        source, target = self.data[:3].T, self.data[3:6].T
        with np.errstate(all="ignore"):
            moment = ((target - share @ target).T * share) @ source
        if np.isfinite(moment).all():
            state[:3, :3] = nearest_rotation(moment)
            state[:3, 3] = share @ target - state[:3, :3] @ (share @ source)
        return state

    def twin(self, pose: Pose, inliers: Mask) -> Pose | None:
        """A half turn maps a corner's three planes to themselves, but not its points."""
        return self.to_pose(self._rough_fit(inliers.astype(np.float64)))

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        return self._linearised(pose, inliers, equations=1)

    def places(self) -> FloatArray:
        return self.source

    def residual_ends(self, pose: Pose, matches: IndexArray) -> tuple[FloatArray, FloatArray]:
        moved = self.source[matches] @ pose.rotation.T + pose.translation
        normals = self.normals[matches]
        heights = np.einsum("ij,ij->i", normals, moved - self.target[matches])
        return moved, moved - heights[:, None] * normals

    def distinct(self, inliers: Mask) -> int:
        """One target may stand for a whole plane, so only the sources must differ."""
        return distinct_rows(inliers, self.source)

    def sides(self) -> tuple[Side, ...]:
        return (Side("source", self.source),)

    def remade(self, matches: IndexArray, change: FloatArray, bound: float) -> "PointToPlane":
        source, bounds = self.source[matches] @ change, bound * self.noise_bound[matches]
        return PointToPlane(source, self.target[matches], self.normals[matches], bounds)

    @np.errstate(over="ignore", invalid="ignore")
    def free_motion(self, pose: Pose, inliers: Mask, local: Linearisation) -> str:
        """A free motion goes on until a few outliers fit, and they make it look stiff."""
        points = self.source[self.finite] @ pose.rotation.T + pose.translation
        normals, held = self.normals[self.finite], inliers[self.finite]
        heights = np.einsum("ij,ij->i", normals, points - self.target[self.finite])
        bounds = self.noise_bound[self.finite]
        slide = np.linalg.eigh(local.information[:3, :3])[1][:, 0]
        if _held_by_chance(normals @ slide, heights, bounds, held):
            return translation_along(slide)

        arms, weights = points - local.pivot, self.data[WEIGHT, inliers]
        radius = math.sqrt(weights @ (arms[held] ** 2).sum(axis=1) / weights.sum())
        units = np.repeat([1.0, 1.0 / radius], 3)
        screw = units * np.linalg.eigh(local.information * np.outer(units, units))[1][:, 0]
        velocities = screw[:3] + np.cross(screw[3:], arms)
        speeds = np.linalg.norm(velocities[held], axis=1)
        rates = np.einsum("ij,ij->i", normals, velocities)
        # In a long tunnel the points circle the axis far more slowly than `radius` suggests.
        if _held_by_chance(rates / max(np.median(speeds), 1e-300), heights, bounds, held):
            turns = np.linalg.norm(screw[3:] / units[3:]) > 0.1
            return rotation_about(screw[3:]) if turns else translation_along(screw[:3])
        return super().free_motion(pose, inliers, local)

    def covered_region(
        self, matches: IndexArray, found: list[Pose]
    ) -> tuple[FloatArray, Ball, str]:
        """A source point, the ball that a certified pose may put it in, and the two in words.

        Planes are endless, so no translation is too far to win. The ball holds every pose at
        which these matches' sources and targets meet, and those that were found.
        """
        source, target = self.source[matches], self.target[matches]
        middles = source.mean(axis=0), target.mean(axis=0)
        reach = sum(
            np.linalg.norm(points - middle, axis=1).max()
            for points, middle in zip((source, target), middles, strict=True)
        )
        shifts = (pose.rotation @ middles[0] + pose.translation - middles[1] for pose in found)
        farthest = max([reach, *(1.5 * np.linalg.norm(shift) for shift in shifts)])
        radius = float(farthest + self.noise_bound[matches].max())
        anchor = Ball(middles[0], radius).rounded_outwards().centre
        region = Ball(middles[1], radius).rounded_outwards()
        words = (
            f"any rotation that puts the source point {coordinates(anchor)} {region}; "
            "residuals are distances to the planes"
        )
        return anchor, region, words

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        anchor, region, words = self.covered_region(matches, [estimate])
        source, target = self.source[matches] - anchor, self.target[matches] - region.centre
        normals = self.normals[matches] / self.noise_bound[matches, None]
        lifted = normals[:, None, :] @ displacement_rows(source, target)
        return rigid_lifting(lifted, np.array([anchor, region.centre]), region.radius, words)


def _held_by_chance(rates: FloatArray, heights: FloatArray, bounds: FloatArray, held: Mask) -> bool:
    """Whether the inliers that face a motion are few, and no more than outliers met along it."""
    facing = np.abs(rates) > _FACING
    anchors = np.count_nonzero(facing & held)
    passed = facing & (np.abs(heights) > 3 * bounds)
    centres, halves = -heights[passed] / rates[passed], bounds[passed] / np.abs(rates[passed])
    starts, ends = np.sort(centres - halves), np.sort(centres + halves)
    elsewhere = (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts)).max(initial=0)
    return bool(anchors <= min(elsewhere + 2 * math.sqrt(elsewhere), 0.2 * held.sum()))
