"""The pose and shape of an object, of which only the category is known."""

import itertools
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.goal import COUNT, GAIN
from ...core.pose import FloatArray, IndexArray, Mask, Pose
from ...kernels.pairs import WEIGHT
from ..arguments import real_array, rows
from ..base import Layout, Linearisation
from ..copies import Side
from ..freedom import free_rotation
from ..lifting import (
    RIGID_SIZE,
    Domain,
    Lifting,
    dehomogenised,
    displacement_rows,
    gram,
    rigid_lifting,
)
from ..sampled import SampledModel, distinct_rows
from ..synthetic import NOISE_BOUND, SIGMA, ModelScene, moved, random_rotation, shuffled_labels
from . import kernels

MAX_SHAPES = 32


class CategoryPose(SampledModel):
    """Find R, t and c with target ≈ R @ (Σₖ cₖ shapes[k]) + t, where c ≥ 0 and Σ c = 1.

    `shapes` is (K, n, 3): the same n keypoints on each of K objects. `target` is (n, 3).
    `noise_bound` is the largest distance of an inlier: a scalar, or one value per keypoint.
    A hypothesis holds c as its `parameters`.
    """

    name = "category_pose"
    # And so on, for as many shapes as there are.
    arrays: ClassVar = {"shapes": ("shape0_x", "shape0_y", "shape0_z")}
    searched_goals = (GAIN, COUNT)
    kernels = kernels
    max_draws = 40_000
    sample_yield = 0.4

    def __init__(self, shapes: ArrayLike, target: ArrayLike, noise_bound: ArrayLike) -> None:
        self.target = rows("target", target)
        self.shapes = _checked_shapes(shapes, len(self.target))
        by_keypoint = self.shapes.transpose(1, 0, 2)
        count = len(self.shapes)
        # With many shapes the simplex, not the count of equations, is what holds the shape.
        self.minimal_size = min((count + 8) // 3, 6)
        self.lifted_size = RIGID_SIZE + count - 1
        with np.errstate(over="ignore", invalid="ignore"):
            self.source = self.shapes.mean(axis=0)
            offsets = (by_keypoint - self.source[:, None]).reshape(len(self.target), -1)
        super().__init__(noise_bound, by_keypoint, self.target)
        self.origins = np.array([self._middle(self.source), self._middle(self.target)])
        self._pack(self.source, self.target, self.noise_bound, offsets)

    @classmethod
    def layouts(cls) -> tuple[Layout, ...]:
        return (Layout(("shapes", "target"), _from_shapes),)

    @classmethod
    def scene(
        cls, matches: int, outlier_rate: float, *, objects: int = 1, shapes: int = 3, seed: int = 0
    ) -> ModelScene["CategoryPose"]:
        """Keypoints in the unit cube, which differ by 0.1 along each axis from shape to shape."""
        random = np.random.default_rng(seed)
        labels = shuffled_labels(random, matches, outlier_rate, objects)
        mixes = random.dirichlet(np.ones(shapes), objects)
        poses = [Pose(random_rotation(random), random.uniform(-1, 1, 3), mix) for mix in mixes]
        library = random.uniform(0, 1, (matches, 3)) + random.normal(0, 0.1, (shapes, matches, 3))
        source = np.einsum("ik,kij->ij", mixes[labels], library)
        target = moved(source, poses, labels) + random.normal(0, SIGMA, (matches, 3))
        target[labels < 0] = (poses[0].translation + random.uniform(-1, 1, (matches, 3)))[
            labels < 0
        ]
        return ModelScene(cls(library, target, NOISE_BOUND), poses, labels)

    def blank_state(self) -> FloatArray:
        state = np.eye(4, max(4, len(self.shapes)))
        state[3] = 1 / len(self.shapes)
        return state

    def to_state(self, pose: Pose) -> FloatArray:
        state = super().to_state(pose)
        if pose.parameters is not None:
            state[3, : len(self.shapes)] = pose.parameters
        return state

    def to_pose(self, state: FloatArray) -> Pose:
        return super().to_pose(state)._replace(parameters=state[3, : len(self.shapes)].copy())

    def _source_rows(self) -> list[slice]:
        return [*super()._source_rows(), slice(kernels.SHAPES, None)]

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        count, kept = len(self.shapes), int(np.count_nonzero(inliers))
        mix = self.to_state(pose)[3, :count]
        offsets = (self.shapes[:, inliers] - self.source[inliers]) @ pose.rotation.T
        points = self.source[inliers] @ pose.rotation.T + np.tensordot(mix, offsets, axes=1)
        centre = points.sum(axis=0) / max(kept, 1)
        axes = np.broadcast_to(np.eye(3)[:, None], (3, kept, 3))
        columns = np.concatenate([axes, np.cross(axes, points - centre), offsets])
        jacobian = (columns * np.sqrt(self.data[WEIGHT, inliers])[:, None]).reshape(6 + count, -1)
        full = jacobian @ jacobian.T
        # No coefficient can change by more than one, which stands here as a prior of that size.
        shape = full[6:, 6:] + (1 + 1e-12 * np.trace(full[6:, 6:])) * np.eye(count)
        information = full[:6, :6] - full[:6, 6:] @ np.linalg.solve(shape, full[6:, :6])
        blended = int(np.count_nonzero(mix))
        return Linearisation(information, centre + pose.translation, 3 * kept - (blended - 1))

    def free_motion(self, pose: Pose, inliers: Mask, local: Linearisation) -> str:
        """The simplex is bounded, so the shape cannot make up for an endless translation."""
        return free_rotation(local.information, int(np.count_nonzero(inliers)))

    def residual_ends(self, pose: Pose, matches: IndexArray) -> tuple[FloatArray, FloatArray]:
        mix = self.to_state(pose)[3, : len(self.shapes)]
        shape = np.tensordot(mix, self.shapes[:, matches], axes=1)
        return shape @ pose.rotation.T + pose.translation, self.target[matches]

    def distinct(self, inliers: Mask) -> int:
        return distinct_rows(inliers, self.source, self.target)

    def sides(self) -> tuple[Side, ...]:
        return Side("shapes", self.source, self.target), Side("target", self.target, self.source)

    def remade(self, matches: IndexArray, change: FloatArray, bound: float) -> "CategoryPose":
        shapes, bounds = self.shapes[:, matches] @ change, bound * self.noise_bound[matches]
        return CategoryPose(shapes, self.target[matches], bounds)

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        """Seen from the object, the residual Rᵀ(target − t) − Σ cₖ shapeₖ is linear.

        z is that of the inverse motion, followed by all the coefficients but the last.
        """
        shapes, target = self.shapes[:, matches], self.target[matches]
        bounds = self.noise_bound[matches]
        origins = np.array([target.mean(axis=0), shapes.mean(axis=(0, 1))])
        target, shapes = target - origins[0], shapes - origins[1]
        # A pose that has an inlier shifts by no more than this, and nor does a least-squares fit.
        lengths = np.linalg.norm(target, axis=1) + np.linalg.norm(shapes, axis=2).max(axis=0)
        reach = float((lengths + bounds).max()) * (1 + 1e-12)
        rigid_rows = displacement_rows(target, shapes[-1])
        inverse = rigid_lifting(rigid_rows, origins, reach)
        rigid_rows[..., 10:] *= reach
        slack = np.zeros((len(target), 3, 1))
        blend = (shapes[-1] - shapes[:-1]).transpose(1, 2, 0)
        lifted = np.concatenate([rigid_rows, slack, blend], axis=2) / bounds[:, None, None]
        coefficients = _coefficient_rows(len(shapes))

        def to_vector(pose: Pose) -> FloatArray:
            mix = self.to_state(pose)[3, : len(shapes) - 1]
            return np.concatenate([inverse.to_vector(_inverted(pose)), mix])

        def to_pose(vector: FloatArray) -> Pose:
            mix = np.maximum(coefficients @ dehomogenised(vector), 1e-300)
            pose = _inverted(inverse.to_pose(vector[:RIGID_SIZE]))
            return pose._replace(parameters=mix / mix.sum())

        return Lifting(gram(lifted), _on_simplex(inverse.domain, coefficients), to_vector, to_pose)

    def conflicts(self, matches: IndexArray) -> FloatArray:
        """Two keypoints' distance is convex in c, and at least its part along any axis."""
        shapes, target = self.shapes[:, matches], self.target[matches]
        sides = shapes[:, :, None] - shapes[:, None]
        axis = sides.mean(axis=0)
        axis /= np.maximum(np.linalg.norm(axis, axis=2, keepdims=True), 1e-300)
        shortest = (sides * axis).sum(axis=3).min(axis=0)
        longest = np.linalg.norm(sides, axis=3).max(axis=0)
        seen = np.linalg.norm(target[:, None] - target, axis=2)
        mismatch = np.maximum(shortest - seen, seen - longest) - 1e-14 * (seen + longest)
        bounds = self.noise_bound[matches]
        return np.maximum(mismatch, 0.0) / (bounds[:, None] + bounds)


def _inverted(pose: Pose) -> Pose:
    return Pose(pose.rotation.T.copy(), -pose.rotation.T @ pose.translation)


def _coefficient_rows(count: int) -> FloatArray:
    """The rows that take z to all the coefficients."""
    kept = np.eye(count - 1, RIGID_SIZE + count - 1, RIGID_SIZE)
    return np.vstack([kept, np.eye(1, kept.shape[1]) - kept.sum(axis=0)])


def _on_simplex(rigid: Domain, coefficients: FloatArray) -> Domain:
    """Each coefficient is at least zero, and so is the product of any two. Hence ‖c‖² ≤ 1."""
    size = coefficients.shape[1]
    padding = (0, size - RIGID_SIZE)
    factors = [np.eye(size)[0], *coefficients] if len(coefficients) > 1 else []
    products = [np.outer(a, b) + np.outer(b, a) for a, b in itertools.combinations(factors, 2)]
    return Domain(
        np.pad(rigid.normaliser, padding),
        np.pad(rigid.equalities, ((0, 0), padding, padding)),
        np.reshape(products, (-1, size, size)) / 2,
        rigid.squared_norm + 1.0,
    )


def _checked_shapes(values: ArrayLike, keypoints: int) -> FloatArray:
    shapes = real_array("shapes", values)
    if shapes.shape[1:] != (keypoints, 3) or len(shapes) == 0:
        raise ValueError(
            f"shapes must have shape (K, {keypoints}, 3), which is K shapes with one keypoint "
            f"for each row of target, not {shapes.shape}"
        )
    if len(shapes) > MAX_SHAPES:
        raise ValueError(
            f"shapes has {len(shapes)} shapes, over the limit of {MAX_SHAPES}: "
            "keep those that differ most"
        )
    return shapes


def _from_shapes(entries: FloatArray, target: FloatArray, noise_bound: ArrayLike) -> CategoryPose:
    shapes = entries.reshape(len(entries), entries.shape[1] // 3, 3).swapaxes(0, 1)
    return CategoryPose(shapes, target, noise_bound)
