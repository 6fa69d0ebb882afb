import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import Registration
from outlier_robust_estimation.kernels.pairs import RIGID, best_fit, nearby_fit, weighted_moments


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 0), (1, 1e-4, 0)])
@pytest.mark.parametrize("angle", [0, 0.1, 1, 3.1])
def test_the_nearby_fit_is_the_best_fit_from_any_start(shape, angle):
    random = np.random.default_rng(0)
    for _ in range(10):
        source, turn = random.normal(size=(8, 3)) * shape, Rotation.random(random_state=random)
        pairs = Registration(
            source, turn.apply(source) + random.normal(0, 0.05, (8, 3)), 0.1
        ).packed.pairs
        moments = weighted_moments(pairs, np.ones(8))
        best = best_fit(moments, RIGID)
        start = Rotation.from_rotvec(angle * turn.apply([1, 0, 0])).as_matrix() @ best.rotation
        np.testing.assert_allclose(
            nearby_fit(moments, RIGID, start).rotation, best.rotation, atol=1e-9
        )
