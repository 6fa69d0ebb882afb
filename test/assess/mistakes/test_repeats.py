"""Placeholders, and the honest repeats that they must not be confused with."""

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation.problems.synthetic import random_rotation

CAMERA = np.array([[900.0, 0, 640], [0, 900, 360], [0, 0, 1]])


def estimate(problem, solver="tls", **options):
    return ore.solve(problem, solver, certify=False, time_limit=60, **options)


def frames(shift=0.04):
    random = np.random.default_rng(0)
    source = random.uniform(-1, 1, (300, 3)) + np.array([0, 0, 2])
    return source, source + random.normal([shift, 0, 0], 0.005, (300, 3))


def assert_same_as_nan(build, filler, solver="tls"):
    options = {"inlier_rate": 0.4} if solver in ("lts", "slide") else {}
    filled, blank = (estimate(build(value), solver, **options) for value in (filler, np.nan))
    assert filled.status is blank.status is ore.Status.OK
    np.testing.assert_array_equal(filled.hypotheses[0].rotation, blank.hypotheses[0].rotation)
    assert filled.certificate.objective == blank.certificate.objective
    assert filled.warnings[0].startswith("120 matches repeat")
    assert not blank.warnings


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
@pytest.mark.parametrize("filler", [0.0, -1.0, 65.535, np.array([-0.0, 0.0, 0.0])])
@pytest.mark.parametrize("sides", [[0], [1], [0, 1]])
def test_placeholders_count_as_nan(solver, filler, sides):
    def build(value):
        points = np.array(frames())
        points[sides, :120] = value
        return ore.Registration(*points, 0.03)

    assert_same_as_nan(build, filler, solver)


@pytest.mark.parametrize(
    ("model", "arrays", "filled"),
    [
        (ore.RotationSearch, "source target", "source target"),
        (ore.AbsolutePose, "source target", "source"),
        (ore.PointToPlane, "source target normals", "source target"),
        (ore.CategoryPose, "shapes target", "target"),
    ],
)
def test_zeros_count_as_nan_in_every_model(model, arrays, filled):
    problem = model.scene(300, 0.1).problem

    def build(value):
        given = {name: getattr(problem, name).copy() for name in arrays.split()}
        for name in filled.split():
            given[name][:120] = value
        return model(**given, noise_bound=problem.noise_bound)

    assert_same_as_nan(build, 0.0)


def test_a_placeholder_pixel_counts_as_nan():
    points, seen = frames()

    def build(value):
        pixels = (seen / seen[:, 2:] @ CAMERA.T)[:, :2]
        pixels[:120] = value
        return ore.AbsolutePose.from_pixels(points, pixels, CAMERA, 10)

    assert_same_as_nan(build, -1.0)


@pytest.mark.parametrize(("shift", "rows"), [(0.02, 100), (0.04, 150), (1.0, 200)])
def test_other_copies_that_pull_or_win_give_no_pose(shift, rows):
    source, target = frames(shift)
    source[:rows] = target[:rows] = [0.1, 0, 0.5]
    result = estimate(ore.Registration(source, target, 0.03))
    assert result.pose is None
    assert f"{rows} matches that repeat the point (0.1, 0, 0.5)" in result.reason


@pytest.mark.parametrize("sides", [[1], [0, 1]])
def test_other_copies_that_lose_are_warned_of(sides):
    points = np.array(frames(1.0))
    points[sides, :50] = [0, 0, 10]
    result = estimate(ore.Registration(*points, 0.03))
    assert result.status is ore.Status.OK
    assert [warning[:38] for warning in result.warnings] == [
        "50 matches repeat the point (0, 0, 10)"
    ]


def test_identities_that_outvote_the_measurements_give_no_pose():
    rotations = ore.RotationAveraging.scene(100, 0.1).problem.rotations.copy()
    rotations[:60] = np.eye(3)
    result = estimate(ore.RotationAveraging(rotations, 0.046))
    assert result.pose is None
    assert "60 matches that repeat the identity" in result.reason


def honest_problems():
    random = np.random.default_rng(0)
    source, target = frames()
    source, target = source - source[0], target - target[0]
    for times in (1, 2, 3, 5):
        yield ore.Registration(np.tile(source, (times, 1)), np.tile(target, (times, 1)), 0.03)
    # A dense cloud matched to its nearest neighbours, and one point of it far more than the rest.
    for shared in (random.integers(20, size=300), np.r_[np.zeros(100, int), 1:201]):
        yield ore.Registration(
            target[shared] + random.normal(0, 0.005, (300, 3)), target[shared], 0.03
        )
    normals = np.eye(3)[np.arange(300) % 3]
    walls = random.uniform(0, 2, (300, 3)) * (1 - normals)
    yield ore.PointToPlane(walls, np.zeros((300, 3)), normals, 0.03)
    yield ore.RotationAveraging([random_rotation(random)] * 20 + [np.eye(3)], 0.03)
    yield ore.RotationAveraging([np.eye(3)] * 20, 0.03)


@pytest.mark.parametrize("problem", list(honest_problems()))
def test_honest_repeats_are_left_alone(problem):
    result = estimate(problem)
    assert problem.finite.all()
    assert (result.status, result.warnings) == (ore.Status.OK, ())


@pytest.mark.parametrize("dtype", [int, np.float32])
@pytest.mark.parametrize("container", [np.ma.asarray, list])
def test_masked_entries_count_as_nan(dtype, container):
    points = np.ma.masked_equal(np.arange(18).reshape(6, 3).astype(dtype), 4)
    bounds = np.ma.masked_equal([1, 1, 1, 0, 1, 1], 0)
    problem = ore.Registration(container(points), points.data, bounds)
    assert problem.finite.tolist() == [True, False, True, False, True, True]
    assert type(problem.source) is np.ndarray
