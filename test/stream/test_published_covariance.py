import numpy as np
import pytest
from recordings import cloud

from outlier_robust_estimation import scenes
from outlier_robust_estimation.stream.frames import CORRESPONDENCES, Frame
from outlier_robust_estimation.stream.options import Options
from outlier_robust_estimation.stream.solving import solve_frame


def published(**options):
    problem = scenes.registration(50, 0.2).problem
    frame = Frame({CORRESPONDENCES: cloud(0, source=problem.source, target=problem.target)}, 0.0)
    options = Options(noise_bound=problem.noise_bound[0], certify=False, time_limit=10, **options)
    return solve_frame(frame, options).hypotheses[0].covariance


@pytest.mark.parametrize("invert", [False, True])
def test_the_covariance_is_scaled_and_then_the_floor_is_added(invert):
    np.testing.assert_allclose(
        published(invert=invert, covariance_scale=4.0, covariance_floor=0.01),
        4 * published(invert=invert) + 0.01 * np.eye(6),
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [("covariance_scale", 0.0), ("covariance_scale", np.inf), ("covariance_floor", -0.01)],
)
def test_a_value_that_would_spoil_the_matrix_is_refused(name, value):
    with pytest.raises(ValueError, match=name):
        Options(**{name: value})
