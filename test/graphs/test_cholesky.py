"""The factor in panels, against a dense solve."""

import numpy as np
import pytest

from outlier_robust_estimation.graphs.algebra.block_system import BlockSystem
from outlier_robust_estimation.graphs.algebra.blocks import Pattern, System


@pytest.mark.parametrize("size", [3, 6])
@pytest.mark.parametrize(("count", "links"), [(1, 0), (7, 3), (60, 70), (90, 700)])
def test_it_solves_what_a_dense_solver_does(size, count, links):
    random = np.random.default_rng(count)
    tail = random.integers(count, size=links)
    head = (tail + random.integers(1, max(count, 2), links)) % count
    slopes = random.normal(size=(2, links, size, size))
    dense = np.eye(count * size).reshape(count, size, count, size)
    across = slopes[0].transpose(0, 2, 1) @ slopes[1]
    for i, j, first, second in zip(tail, head, *slopes, strict=True):
        for row, left in ((i, first), (j, second)):
            for column, right in ((i, first), (j, second)):
                dense[row, :, column] += left.T @ right

    pattern = Pattern(count, tail, head)
    scalar = System(pattern, 1)
    scalar.factor(np.full((count, 1, 1), links + 1.0), -np.ones((links, 1, 1)))
    system = BlockSystem(pattern, size, scalar)
    system.factor(dense[np.arange(count), :, np.arange(count)], across)
    sides = random.normal(size=(count * size, 32))
    expected = np.linalg.solve(dense.reshape(count * size, -1), sides)
    assert system.solve(sides[:, 0].reshape(count, size)).ravel() == pytest.approx(expected[:, 0])
    assert system.solve_many(sides) == pytest.approx(expected)


def test_a_pivot_that_rounding_has_lost_is_reported():
    pattern = Pattern(2, np.array([0]), np.array([1]))
    scalar = System(pattern, 1)
    scalar.factor(np.full((2, 1, 1), 2.0), -np.ones((1, 1, 1)))
    with pytest.raises(np.linalg.LinAlgError):
        BlockSystem(pattern, 3, scalar).factor(np.tile(np.eye(3), (2, 1, 1)), -np.eye(3)[None])
