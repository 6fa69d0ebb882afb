"""What holds for each of absolute pose, rotation averaging, point-to-plane and category pose."""

import threading

import model_oracles as oracles
import numpy as np
import pytest
from outlier_robust_estimation.model_scenes import SCENES

import outlier_robust_estimation as ore
from outlier_robust_estimation import Status, solve
from outlier_robust_estimation.scenes import rotation_error_degrees

each_model = pytest.mark.parametrize("name", SCENES)
ARRAYS = {
    "absolute_pose": ("source", "target"),
    "rotation_averaging": ("rotations",),
    "point_to_plane": ("source", "target", "normals"),
    "category_pose": ("shapes", "target"),
}


def arguments(problem):
    return {key: getattr(problem, key).copy() for key in (*ARRAYS[problem.name], "noise_bound")}


def estimate(problem, solver="tls", **options):
    return solve(problem, solver, certify=False, time_limit=60, **options)


@each_model
@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
def test_the_pose_is_right_and_no_worse_than_the_truth(name, solver):
    scene = SCENES[name](200, 0.6)
    result, (truth,) = estimate(scene.problem, solver, inlier_rate=0.35), scene.poses
    assert result.status is Status.OK
    assert rotation_error_degrees(result.pose.rotation, truth.rotation) < 2
    assert np.allclose(result.pose.translation, truth.translation, atol=0.05)
    assert np.array_equal(result.pose.inliers, oracles.squared(scene.problem, result.pose) <= 1)
    if solver != "slide":
        found, true = (
            oracles.objective(scene.problem, p, solver, 70) for p in (result.pose, truth)
        )
        assert result.certificate.objective == pytest.approx(found)
        assert found >= true if solver == "mc" else found <= true


@each_model
def test_a_fit_is_as_good_as_scipys(name):
    scene = SCENES[name](15, 0.0)
    given = arguments(scene.problem)
    given["noise_bound"] *= np.linspace(0.5, 3, 15)
    problem = type(scene.problem)(**given)
    theirs = oracles.least_squares_fit(problem, list(range(15)), scene.poses[0])
    ours = problem.fit(np.ones(15))
    assert oracles.squared(problem, ours).sum() <= oracles.squared(problem, theirs).sum() + 1e-6


@each_model
def test_two_objects_are_ambiguous_or_listed(name):
    scene = SCENES[name](240, 0.1, objects=2)
    for solver, status in (("tls", Status.AMBIGUOUS), ("slide", Status.OK)):
        result = estimate(scene.problem, solver, inlier_rate=0.35)
        assert result.status is status
        assert len(result.hypotheses) == 2
        for truth in scene.poses:
            assert (
                min(rotation_error_degrees(h.rotation, truth.rotation) for h in result.hypotheses)
                < 2
            )


@each_model
@pytest.mark.parametrize("matches", [2, 3, 40])
def test_wrong_matches_give_no_pose(name, matches):
    assert estimate(SCENES[name](matches, 1.0).problem).status is Status.NO_CONSENSUS


@each_model
def test_rows_that_are_not_finite_or_are_huge_are_outliers_in_place(name):
    scene = SCENES[name](60, 0.0)
    given = arguments(scene.problem)
    spoiled = given[ARRAYS[name][-1]]
    spoiled[3, 0], spoiled[7, 1], given["noise_bound"][9] = np.nan, np.inf, np.nan
    if name != "rotation_averaging":
        given[ARRAYS[name][0]][..., 11, :] = 1e200
    result = estimate(type(scene.problem)(**given))
    assert result.non_finite == 3
    huge = [11] * (name != "rotation_averaging")
    assert np.flatnonzero(~result.pose.inliers).tolist() == [3, 7, 9, *huge]
    spoiled[:] = np.nan
    assert "NaN" in estimate(type(scene.problem)(**given)).reason


@pytest.mark.parametrize("name", ["absolute_pose", "point_to_plane", "category_pose"])
@pytest.mark.parametrize(("unit", "origin"), [(1000.0, 0.0), (1.0, 1e6)])
def test_units_and_origins_change_nothing(name, unit, origin):
    problem = SCENES[name](80, 0.4).problem
    given, first = arguments(problem), ARRAYS[name][0]
    given[first] = unit * given[first] + origin
    if name != "absolute_pose":
        given["target"], given["noise_bound"] = (
            unit * given["target"] - origin,
            unit * given["noise_bound"],
        )
    before, after = estimate(problem), estimate(type(problem)(**given))
    assert np.array_equal(before.pose.inliers, after.pose.inliers)
    assert np.allclose(before.pose.rotation, after.pose.rotation, atol=1e-5)
    assert after.certificate.objective == pytest.approx(before.certificate.objective, abs=1e-4)


@each_model
def test_the_same_input_gives_the_same_result(name):
    first, second = (estimate(SCENES[name](80, 0.5).problem).pose for _ in range(2))
    assert np.array_equal(first.rotation, second.rotation)
    assert np.array_equal(first.covariance, second.covariance)


@each_model
def test_a_cancelled_solve_still_has_a_valid_bound(name):
    scene, cancel = SCENES[name](12, 0.2), threading.Event()
    cancel.set()
    certificate = solve(scene.problem, engine="sdp", cancel=cancel).certificate
    assert certificate.stop_reason is ore.StopReason.CANCELLED
    assert certificate.bound <= oracles.objective(scene.problem, scene.poses[0], "tls")


@each_model
def test_the_covariance_matches_the_errors(name):
    """The rotation's mean squared Mahalanobis distance is near its three degrees of freedom."""
    distances = []
    for seed in range(40):
        scene = SCENES[name](40, 0.0, seed=seed)
        found = estimate(scene.problem).pose
        turn = found.rotation @ scene.poses[0].rotation.T
        error = (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2
        distances.append(error @ np.linalg.solve(found.covariance[3:, 3:], error))
    assert 2 < np.mean(distances) < 4.5


@each_model
def test_the_lifting_holds_each_pose_and_its_residuals(name):
    scene = SCENES[name](9, 0.3)
    problem, (truth,) = scene.problem, scene.poses
    lifting, expected = problem.lift(np.arange(9), truth), oracles.squared(problem, truth)
    z, domain = lifting.to_vector(truth), lifting.domain
    assert len(z) == problem.lifted_size
    assert z @ domain.normaliser @ z == pytest.approx(1)
    assert z @ z <= domain.squared_norm + 1e-12
    assert np.allclose(domain.equalities @ z @ z, 0)
    assert (domain.inequalities @ z @ z >= 0).all()
    if name == "absolute_pose":
        assert (lifting.matrices @ z @ z <= expected).all()
    else:
        assert np.allclose(lifting.matrices @ z @ z, expected)
    assert np.allclose(oracles.squared(problem, lifting.to_pose(-2 * z)), expected)
    assert (problem.conflicts(np.arange(9)) ** 2 <= np.maximum.outer(expected, expected)).all()
    assert bool(lifting.region) == (name in ("absolute_pose", "point_to_plane"))


@each_model
@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
def test_no_bound_of_sdp_crosses_a_pose_of_scipys(name, solver):
    scene = SCENES[name](8, 0.12, seed=1)
    result = solve(scene.problem, solver, engine="sdp", inlier_rate=0.85, time_limit=0.3)
    values = [
        oracles.objective(scene.problem, pose, solver, 7)
        for pose in oracles.witnesses(scene.problem, scene.poses, dropped=0)
    ]
    bound = result.certificate.bound
    assert bound >= max(values) if solver == "mc" else bound <= min(values) + 1e-9


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
def test_both_engines_certify_rotation_averaging(solver):
    problem = SCENES["rotation_averaging"](15, 0.4).problem
    first, second = (
        solve(problem, solver, engine=engine, inlier_rate=0.55, time_limit=60)
        for engine in ("search", "sdp")
    )
    assert first.certificate.certified
    assert second.certificate.certified
    assert np.allclose(first.pose.rotation, second.pose.rotation, atol=1e-3)


def test_category_pose_finds_the_shape():
    scene = SCENES["category_pose"](100, 0.4, shapes=8)
    mix = estimate(scene.problem).pose.parameters
    assert mix.min() >= 0
    assert mix.sum() == pytest.approx(1)
    assert np.allclose(mix, scene.poses[0].parameters, atol=0.03)


def test_one_shape_is_registration():
    problem = SCENES["category_pose"](40, 0.4, shapes=1).problem
    rigid = ore.Registration(problem.shapes[0], problem.target, problem.noise_bound)
    assert np.allclose(estimate(problem).pose.rotation, estimate(rigid).pose.rotation)


def test_rounded_matrices_are_made_rotations():
    exact = SCENES["rotation_averaging"](30, 0.0).problem.rotations
    mended = ore.RotationAveraging(exact.round(2), 0.1).rotations
    assert np.allclose(mended @ mended.transpose(0, 2, 1), np.eye(3), rtol=0, atol=1e-14)
    assert np.allclose(mended, exact, atol=0.02)


POINTS = np.ones((5, 3))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ore.AbsolutePose(POINTS, POINTS, 2.0), "noise_bound .* radians.*from_pixels"),
        (lambda: ore.AbsolutePose(POINTS, POINTS, 0.1, camera_region=3), "camera_region"),
        (
            lambda: ore.AbsolutePose(POINTS, POINTS, 0.1, camera_region=([0] * 3, 0)),
            "camera_region",
        ),
        (lambda: ore.AbsolutePose.from_pixels(POINTS, POINTS, np.eye(3), 2), r"pixels .*\(n, 2\)"),
        (
            lambda: ore.AbsolutePose.from_pixels(POINTS, POINTS[:, :2], POINTS[:3], 2),
            "camera_matrix",
        ),
        (lambda: ore.RotationAveraging([np.eye(3)], 5), "noise_bound .* radians"),
        (lambda: ore.RotationAveraging([np.eye(3), -np.eye(3)], 0.1), "row 1 is a reflection"),
        (lambda: ore.RotationAveraging([2 * np.eye(3)], 0.1), "row 0 is not orthonormal"),
        (lambda: ore.PointToPlane(POINTS, POINTS, POINTS[:4], 0.1), "normals has 4 rows"),
        (lambda: ore.CategoryPose(np.ones((5, 2, 3)), POINTS, 0.1), r"shapes .*\(K, 5, 3\)"),
        (lambda: ore.CategoryPose(np.ones((33, 5, 3)), POINTS, 0.1), "limit of 32"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
