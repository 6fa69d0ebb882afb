import math

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines.moment import sdp

SCENE = scenes.rotation_search(15, 0.2, objects=2)


@pytest.fixture(scope="module")
def decoding():
    source = np.vstack([SCENE.problem.source, [np.inf, 0, 0]])
    target = np.vstack([SCENE.problem.target, [1, 0, 0]])
    problem = ore.RotationSearch(source, target, scenes.NOISE_BOUND)
    return ore.list_decode(problem, 0.3, time_limit=120)


def test_each_inlier_estimates_its_own_rotation_and_outweighs_the_outliers(decoding):
    errors = np.array(
        [
            [scenes.rotation_error_degrees(truth.rotation, raw.rotation) for truth in SCENE.poses]
            for raw in decoding.estimates[:15]
        ]
    )
    assert (errors.argmin(axis=1) == SCENE.labels)[SCENE.labels >= 0].all()
    assert errors.min(axis=0).max() < 1.5
    weights = decoding.weights[:15]
    assert weights[SCENE.labels >= 0].min() > weights[SCENE.labels < 0].max()
    assert decoding.converged and weights.sum() == pytest.approx(decoding.objective) == 5
    assert decoding.bound == pytest.approx((weights**2).sum(), rel=0.01)
    assert decoding.estimates[15] is None and decoding.weights[15] == 0


def test_the_sampled_list_is_seeded_and_follows_the_weights(decoding):
    def drawn(*arguments):
        place = {id(pose): match for match, pose in enumerate(decoding.estimates)}
        return [place[id(pose)] for pose in decoding.sample(*arguments)]

    assert len(drawn()) == 4 and len(drawn(3)) == 10
    assert drawn(3, 7) == drawn(3, 7) != drawn(3, 8)
    shares = np.bincount(drawn(6000), minlength=16) / 20000
    assert shares == pytest.approx(decoding.weights / 5, abs=0.01)
    with pytest.raises(ValueError, match="repeats must be an integer"):
        decoding.sample(0.5)


def test_a_loose_gap_is_no_fault():
    result = ore.solve(SCENE.problem, "slide", engine="sdp", inlier_rate=0.3, time_limit=120)
    assert result.certificate.certified and result.certificate.gap > 0.2
    assert result.status is ore.Status.OK and len(result.hypotheses) == 2 and not result.warnings


def test_the_moments_separate_two_rigid_objects():
    scene = scenes.registration(9, 0.1, objects=2)
    settings = Settings("slide", "sdp", inlier_rate=0.44)
    proof = sdp.prove_list(scene.problem, settings, [], Budget(math.inf))
    found = {tuple(scene.problem.squared_residuals(pose) <= 1) for pose in proof.poses}
    assert proof.complete and found == {tuple(scene.labels == label) for label in (0, 1)}


def test_with_no_time_there_are_no_estimates():
    decoding = ore.list_decode(SCENE.problem, 0.3, time_limit=1e-6)
    assert not decoding.converged and decoding.sample() == []
    assert decoding.estimates == (None,) * 15 and decoding.bound == pytest.approx(25 / 15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"engine": "search"}, "engine must be one of sdp, clarabel"),
        ({"inlier_rate": 0}, "inlier_rate must be above 0"),
        ({"printed": "yes"}, "printed must be True or False"),
        ({"problem": np.eye(3)}, "problem must be a model"),
        ({"problem": scenes.rotation_search(300, 0).problem}, "at most 214 matches"),
        (
            {"problem": ore.RotationSearch([[np.nan] * 3], [[1] * 3], 1)},
            "only 0 matches are finite",
        ),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ore.list_decode(**{"problem": SCENE.problem, "inlier_rate": 0.3, **arguments})


def test_a_relaxation_that_leaves_poses_out_names_its_region():
    random = np.random.default_rng(0)
    source, normals = 0.02 * random.normal(size=(6, 3)), random.normal(size=(6, 3)) * [1, 1, 0.05]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    problem = ore.PointToPlane(source, source, normals, 0.005)
    assert "puts the source point" in ore.list_decode(problem, 0.8, time_limit=1e-6).region
    assert ore.list_decode(SCENE.problem, 0.3, time_limit=1e-6).region == ""
