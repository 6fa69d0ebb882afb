"""Bounds in the wrong unit, and too few matches."""

import numpy as np
import pytest

import outlier_robust_estimation as ore


def estimate(problem):
    return ore.solve(problem, certify=False, time_limit=60)


def with_bound(model, bound):
    problem = model.scene(60, 0.2).problem
    if model is ore.RotationAveraging:
        return model(problem.rotations, bound)
    return model(problem.source, problem.target, bound)


@pytest.mark.parametrize("model", [ore.RotationAveraging, ore.AbsolutePose, ore.RotationSearch])
@pytest.mark.parametrize("degrees", [0.5, 1.5])
def test_a_bound_in_degrees_is_warned_of(model, degrees):
    assert f"If you meant {degrees} degrees" in estimate(with_bound(model, degrees)).warnings[0]
    assert not any("degrees" in said for said in estimate(with_bound(model, 0.05)).warnings)


def test_a_smaller_bound_is_suspect_only_far_above_the_noise():
    assert not estimate(with_bound(ore.RotationAveraging, 0.2)).warnings
    assert "26 degrees" in estimate(with_bound(ore.RotationAveraging, 0.45)).warnings[0]


def test_a_bound_on_long_vectors_is_no_angle():
    problem = ore.RotationSearch.scene(60, 0.2).problem
    assert not estimate(ore.RotationSearch(20 * problem.source, 20 * problem.target, 1)).warnings


@pytest.mark.parametrize(("model", "bound"), [(ore.Registration, 46), (ore.AbsolutePose, 1.1)])
def test_a_refusal_names_a_bound_as_wide_as_the_data(model, bound):
    result = estimate(with_bound(model, bound))
    assert result.pose is None
    assert "far too loose" in result.reason
    assert "tight" not in result.reason


@pytest.mark.parametrize("model", [ore.Registration, ore.AbsolutePose, ore.PointToPlane])
def test_too_few_matches_are_counted(model):
    reason = estimate(model.scene(model.minimal_size - 1, 0).problem).reason
    assert reason.startswith(f"Only {model.minimal_size - 1} matches were given")
    assert reason.endswith("add at least 1 more.")


def test_repeated_and_blank_rows_are_not_counted():
    points = np.array([[0, 0, 1], [0, 1, 0], [0, 1, 0], [np.nan, 0, 0]])
    assert "Only 2 of the 4" in estimate(ore.Registration(points, points, 0.1)).reason
