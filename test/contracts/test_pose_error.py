import threading

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.contracts.axes import Axes
from outlier_robust_estimation.contracts.pose_error import pose_contract
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import search
from outlier_robust_estimation.engines.engine import Proof

MODELS = [ore.RotationSearch, ore.Registration]


class Steps:
    """A budget that ends after a number of looks at the clock."""

    def __init__(self, count):
        self.count = count

    def remaining(self):
        self.count -= 1
        return 0.0 if self.count < 0 else np.inf


def contract_of(problem, pose, inlier_rate, steps=30):
    inliers = problem.squared_residuals(pose) <= 1
    hypothesis = ore.Hypothesis(pose.rotation, pose.translation, inliers, np.eye(6))
    return pose_contract(problem, Settings(inlier_rate=inlier_rate), (hypothesis,), Steps(steps))


def moved(pose, points):
    return points @ pose.rotation.T + pose.translation


def errors(estimate, truth):
    inverses = [pose.rotation.T @ pose.translation for pose in (estimate, truth)]
    return np.array(
        [
            scenes.rotation_error_degrees(estimate.rotation, truth.rotation),
            np.linalg.norm(estimate.translation - truth.translation),
            np.linalg.norm(inverses[0] - inverses[1]),
        ]
    )


def limits(contract):
    return np.array([contract.degrees, contract.metres, contract.inverse_metres])


def attack(model, seed):
    """Outliers back a decoy, and the noise of every inlier pulls as far towards it as it may."""
    random = np.random.default_rng(seed)
    count, translates = int(random.integers(8, 40)), model.translates
    source = random.normal(size=(count, 3)) * random.choice([1, 1, 0.2, 0], 3, replace=False)
    source += translates * random.normal(size=3) * random.choice([0, 5, 1e6])
    truth = Pose(scenes.random_rotation(random), translates * random.normal(size=3))
    turn = Rotation.from_rotvec(random.normal(size=3) * random.choice([0.03, 0.1, 1])).as_matrix()
    pivot = translates * (source[0] + random.normal(size=3) * 0.3)
    rotation = truth.rotation @ turn
    decoy = Pose(rotation, moved(truth, pivot) - rotation @ pivot)

    pull = moved(decoy, source) - moved(truth, source)
    distance = np.linalg.norm(pull, axis=1)
    inliers = np.argsort(distance)[: int(count * random.uniform(0.55, 1))]
    # Half the seeds have just enough noise for the decoy to fit every inlier too.
    noise = np.full(count, 0.05) if seed % 2 else distance / 2 + 1e-3
    target = moved(decoy, source)
    target[inliers] -= (pull * (1 - (1 - 1e-6) * noise / distance)[:, None])[inliers]
    if seed % 3 == 0:
        target[np.argmax(distance)] = np.nan
    return model(source, target, noise), truth, decoy, len(inliers) / count


@pytest.mark.parametrize("model", MODELS)
def test_holds_for_any_estimate_under_attack_whenever_it_stops(model):
    ratios = []
    for seed in range(60):
        problem, truth, decoy, rate = attack(model, seed)
        assert np.mean(problem.squared_residuals(truth) <= 1) >= rate
        for steps in (0, 8, 24):
            contract = contract_of(problem, decoy, rate, steps)
            assert "assumption is false" not in contract.reason
            if contract.degrees is not None:
                assert (errors(decoy, truth) <= limits(contract)).all(), (seed, steps)
                ratios.append(errors(decoy, truth)[0] / contract.degrees)
    assert len(ratios) > 40
    # The attack all but reaches the bound, so a bound that is a little too small would fail.
    assert max(ratios) > 0.9


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
def test_holds_for_what_solve_returns_under_attack(model, solver, monkeypatch):
    monkeypatch.setattr("outlier_robust_estimation.contracts.pose_error._MAX_BOXES", 2000)
    bounded = 0
    for seed in range(10):
        problem, truth, _, rate = attack(model, seed)
        result = ore.solve(
            problem, solver, certify=False, inlier_rate=rate, contract=True, time_limit=60
        )
        if result.contract.degrees is not None:
            assert (errors(result.hypotheses[0], truth) <= limits(result.contract)).all()
            bounded += 1
    assert bounded >= 2


@pytest.mark.parametrize("scene", [scenes.rotation_search, scenes.registration])
def test_covers_the_farthest_pose_that_fits_the_true_inliers(scene):
    problem, (truth,), labels = scene(20, 0.3)
    result = ore.solve(problem, certify=False, inlier_rate=0.7, contract=True, time_limit=60)

    def pose(step):
        turn = Rotation.from_rotvec(step[:3]).as_matrix()
        return Pose(turn @ truth.rotation, truth.translation + step[3:] * problem.translates)

    def slack(step):
        return 1 - problem.squared_residuals(pose(step))[labels == 0]

    reached = np.zeros(3)
    for direction in np.random.default_rng(0).normal(size=(12, 6)):
        direction[3:] *= problem.translates
        step = minimize(direction.dot, np.zeros(6), constraints={"type": "ineq", "fun": slack}).x
        if slack(0.999 * step).min() >= 0:
            reached = np.maximum(reached, errors(result.pose, pose(0.999 * step)))
    assert (reached <= limits(result.contract)).all()
    assert result.contract.degrees < 3 * reached[0]


@pytest.mark.parametrize("through_origin", [True, False])
def test_no_line_in_a_box_beats_its_bound(through_origin):
    random = np.random.default_rng(0)
    points, units = random.uniform(-1, 1, (30, 3)), random.uniform(0.01, 0.1, 30)
    points /= np.abs(points).max()
    face = np.eye(3)[random.integers(3, size=400)]
    free = np.hstack([1 - face, (1 - face) * (not through_origin)])
    halves = free * 10 ** random.uniform(-6, 0, (400, 1)) * random.uniform(0, 1, (400, 6))
    centres = np.hstack([face, 0 * face]) + free * random.uniform(-1, 1, (400, 6))
    lines = centres + halves * np.clip(random.normal(size=(100, 400, 6)) * 3, -1, 1)
    direction = lines[..., None, :3] / np.linalg.norm(lines[..., None, :3], axis=-1, keepdims=True)
    distance = np.linalg.norm(np.cross(points - lines[..., None, 3:], direction), axis=-1) / units
    for rank in (1, 12, 30):
        lower, _ = Axes(points, units, through_origin).ranked_distance(rank, centres, halves)
        sampled = np.sort(distance)[..., rank - 1].min(axis=0)
        assert (lower <= sampled).all()
        assert np.median(lower / sampled) > 0.97


def test_units_and_the_target_origin_change_nothing():
    problem, (truth,), _ = scenes.registration(40, 0.2)
    far = ore.Registration(problem.source * 1e3, problem.target * 1e3 + 1e6, 46)
    first = contract_of(problem, truth, 0.75)
    second = contract_of(far, Pose(truth.rotation, truth.translation * 1e3 + 1e6), 0.75)
    assert second.degrees == pytest.approx(first.degrees, rel=1e-2)
    assert second.metres == pytest.approx(1e3 * first.metres, rel=1e-2)


def test_rows_that_are_not_finite_cannot_be_true_inliers():
    problem, (truth,), labels = scenes.rotation_search(50, 0.7)
    assert contract_of(problem, truth, 0.3).degrees is None
    target = np.where(labels[:, None] < 0, np.nan, problem.target)
    assert contract_of(ore.RotationSearch(problem.source, target, 0.046), truth, 0.3).degrees < 5


@pytest.mark.parametrize("model", MODELS)
def test_points_in_one_plane_get_a_bound(model):
    source = np.random.default_rng(0).uniform(-1, 1, (30, 3)) * [1, 1, 0]
    assert contract_of(model(source, source, 0.01), Pose(np.eye(3), np.zeros(3)), 0.8).degrees < 3


def test_rotation_averaging_says_that_it_has_none():
    problem = ore.RotationAveraging([np.eye(3)] * 5, 0.1)
    contract = contract_of(problem, Pose(np.eye(3), np.zeros(3)), 1)
    assert contract.degrees is None
    assert "do not cover rotation_averaging" in contract.reason


LINE = np.outer(np.linspace(0, 1, 20), [1, 2, 3])


@pytest.mark.parametrize(
    ("problem", "rate", "words"),
    [
        (scenes.rotation_search(50, 0.6).problem, 0.02, "30 matches disagree"),
        (scenes.rotation_search(50, 0.3).problem, 0.9, "assumption is false"),
        (ore.Registration(LINE, LINE + 1, 0.01), 1.0, "near one axis"),
        (ore.Registration(LINE, LINE * np.nan, 0.01), 1.0, "No pose was found"),
    ],
)
def test_says_why_there_is_none(problem, rate, words):
    contract = ore.solve(
        problem, certify=False, inlier_rate=rate, contract=True, time_limit=60
    ).contract
    assert (contract.degrees, contract.metres, contract.inverse_metres) == (None, None, None)
    assert words in contract.reason


def test_is_computed_only_on_request_and_needs_a_rate():
    problem = scenes.rotation_search(30, 0.2).problem
    assert ore.solve(problem, "lts", inlier_rate=0.7, certify=False).contract is None
    with pytest.raises(ValueError, match="inlier_rate is needed by contract"):
        ore.solve(problem, contract=True)
    with pytest.raises(ValueError, match="contract must be True or False"):
        ore.solve(problem, contract=0.7, inlier_rate=0.7)


def test_gets_time_although_the_engine_uses_all_of_its_own(monkeypatch):
    def never_closes(problem, settings, estimate, budget):
        while not budget.spent():
            threading.Event().wait(budget.remaining())
        return Proof([], 0.0)

    problem = scenes.rotation_search(30, 0.2).problem
    ore.solve(problem)
    monkeypatch.setattr(search, "prove", never_closes)
    result = ore.solve(problem, inlier_rate=0.8, contract=True, time_limit=1.5)
    assert result.certificate.stop_reason is ore.StopReason.DEADLINE
    assert result.contract.degrees < 5


def test_a_cancelled_solve_has_no_bound():
    cancel = threading.Event()
    cancel.set()
    problem = scenes.rotation_search(30, 0.2).problem
    result = ore.solve(problem, inlier_rate=0.8, contract=True, cancel=cancel, certify=False)
    assert result.contract.degrees is None


@pytest.mark.parametrize("solver", ["mc", "lts", "slide"])
@pytest.mark.parametrize(("stretch", "false"), [(1.0, False), (1.07, True)])
def test_a_certificate_can_refute_the_assumption(solver, stretch, false):
    source = scenes.rotation_search(12, 0).problem.source
    problem = ore.RotationSearch(source, stretch * source, 0.046)
    result = ore.solve(problem, solver, inlier_rate=1.0, time_limit=60)
    settings = Settings(solver, inlier_rate=1.0)
    contract = pose_contract(problem, settings, result.hypotheses, Steps(50), result.certificate)
    assert ("assumption is false" in contract.reason) == false == (contract.degrees is None)
