"""No unit of length, however absurd, gives anything but a result or an error that names it."""

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation.problems import MODELS

ARRAYS = {
    "registration": ("source", "target"),
    "rotation_search": ("source", "target"),
    "category_pose": ("shapes", "target"),
    "point_to_plane": ("source", "target", "normals"),
}


def solved(name, unit):
    given = MODELS[name].scene(30, 0.3).problem
    arrays = (
        unit * getattr(given, array) if array != "normals" else given.normals
        for array in ARRAYS[name]
    )
    with np.errstate(all="ignore"):
        problem = MODELS[name](*arrays, unit * given.noise_bound)
        return ore.solve(problem, certify=False, time_limit=30)


@pytest.mark.parametrize("name", ARRAYS)
def test_a_unit_gives_the_pose_or_no_pose_or_names_the_bound(name):
    usual = solved(name, 1.0).pose.rotation
    for unit in (1e-150, 1e150):
        np.testing.assert_allclose(solved(name, unit).pose.rotation, usual, atol=0.05)
    for unit in (1e-154, 1e-158, 1e-300):
        with pytest.raises(ValueError, match="noise_bound is under"):
            solved(name, unit)
    for unit in (1e156, 1e300):
        pose = solved(name, unit).pose
        assert pose is None or np.allclose(pose.rotation, usual, atol=0.05)


def test_one_match_whose_weight_overflows_raises_nothing():
    source = np.random.default_rng(0).integers(-9, 9, (20, 3)).astype(float)
    bounds = np.append(1e-158, np.full(19, 0.1))
    with np.errstate(all="ignore"):
        result = ore.solve(ore.Registration(source, source, bounds), time_limit=0.2)
    assert result.pose is None or np.allclose(result.pose.rotation, np.eye(3))
