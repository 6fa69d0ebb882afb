"""Both engines through `solve`, against enumeration, `search` and each other."""

import itertools
import math
import threading

import brute_force
import numpy as np
import pytest
from hard_cases import KINDS, hard_case

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import ENGINES, Settings
from outlier_robust_estimation.core.solvers import SOLVERS
from outlier_robust_estimation.engines.moment import clarabel, optimum, sdp
from outlier_robust_estimation.engines.moment import program as programs
from outlier_robust_estimation.engines.moment.screening import possible_members

NOWHERE = Pose(np.eye(3), np.zeros(3))


@pytest.fixture
def few_steps(monkeypatch):
    """Bounds must hold at any iteration, so loose relaxations need not run until they stall."""
    monkeypatch.setattr(sdp, "_MAX_BOUNDS", 3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_three_engines_agree(solver):
    problem = scenes.rotation_search(8, 0.25, seed=1).problem
    first, *others = (
        ore.solve(problem, solver, engine=engine, inlier_rate=0.75, time_limit=120)
        for engine in ENGINES
    )
    for result in others:
        assert result.certificate.certified
        assert np.array_equal(result.pose.inliers, first.pose.inliers)
        assert result.pose.rotation == pytest.approx(first.pose.rotation, abs=1e-6)
        if solver != "slide":
            assert result.certificate.bound == pytest.approx(first.certificate.objective, rel=2e-3)


def test_the_three_engines_agree_on_registration():
    problem = scenes.registration(4, 0.25).problem
    for engine in ENGINES:
        certificate = ore.solve(problem, engine=engine, time_limit=120).certificate
        assert certificate.certified
        assert certificate.bound <= brute_force.tls_optimum(problem) + 1e-10
        assert certificate.objective == pytest.approx(brute_force.tls_optimum(problem))


@pytest.mark.parametrize(
    "build",
    [
        programs.truncated_least_squares,
        programs.maximum_consensus,
        lambda lifting: programs.maximum_consensus(lifting, np.arange(6) < 3, 3),
        lambda lifting: programs.least_trimmed_squares(lifting, 4, 1.0),
        lambda lifting: programs.list_decoding(lifting, 3),
        lambda lifting: programs.list_decoding(lifting, 4, printed=True),
    ],
)
def test_both_methods_reach_the_same_value_of_one_program(build):
    program = build(scenes.rotation_search(6, 0.3).problem.lift(np.arange(6), None))
    [interior] = clarabel.iterates(program, Budget(math.inf))
    for reached in sdp.iterates(program, Budget(math.inf)):
        if reached.error < 1e-5:
            break
    assert interior.error < 1e-4
    assert reached.bound == pytest.approx(interior.bound, rel=3e-3)
    assert reached.bound < interior.bound + 1e-4


def test_clarabel_proves_that_no_pose_has_a_quorum():
    problem = scenes.rotation_search(5, 0.6).problem
    decoding = ore.list_decode(problem, 0.8, engine="clarabel", time_limit=120)
    assert decoding.bound > decoding.objective == 4


@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("model", "count"), [(ore.RotationSearch, 9), (ore.Registration, 4)])
def test_no_bound_crosses_the_optimum_even_from_a_useless_estimate(model, count, kind):
    whole = hard_case(model, kind, 3)
    problem = model(whole.source[:count], whole.target[:count], whole.noise_bound[:count])

    def bound(solver):
        settings = Settings(solver, "sdp", inlier_rate=0.6)
        return sdp.prove(problem, settings, NOWHERE, Budget(math.inf)).bound

    slack = 1e-6 if kind == "far_origin" else 1e-10
    assert bound("tls") <= brute_force.tls_optimum(problem) + slack
    assert bound("lts") <= brute_force.lts_optimum(problem, math.ceil(0.6 * len(problem))) + slack
    assert bound("mc") >= brute_force.max_consensus(problem)


@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize("kind", KINDS)
def test_a_list_is_complete_only_if_no_pose_is_missing(kind, monkeypatch):
    problem = hard_case(ore.RotationSearch, kind, 4)
    settings = Settings("slide", "sdp", inlier_rate=0.3)
    quorum = settings.quorum(len(problem))
    # With no rounding the list stays as given, so the proof alone must notice what is missing.
    monkeypatch.setattr(
        "outlier_robust_estimation.engines.moment.listing._supported_poses", lambda *_: []
    )
    found = ore.solve(problem, "slide", inlier_rate=0.3, certify=False).hypotheses
    lacking = 0
    for length in range(len(found) + 1):
        listed = [Pose(entry.rotation, entry.translation) for entry in found[:length]]
        proof = sdp.prove_list(problem, settings, listed, Budget(math.inf))
        novel = np.ones(len(problem), dtype=bool)
        for pose in proof.poses:
            novel &= brute_force.squared_residuals(problem, pose.rotation, pose.translation) > 4
        missing = brute_force.consensus_sets(problem, quorum, (novel, (quorum + 1) // 2))
        if next(missing, None) is not None:
            lacking += 1
            assert not proof.complete
    assert lacking or not found


@pytest.mark.parametrize("model", [ore.RotationSearch, ore.Registration])
@pytest.mark.parametrize(
    "kind", ["plain", "crowded", "on_threshold", "per_match_bounds", "duplicates"]
)
def test_screening_keeps_every_consensus_set(model, kind):
    problem = hard_case(model, kind, 5)
    novel = np.arange(len(problem)) % 3 == 0
    sets = list(itertools.islice(brute_force.consensus_sets(problem), 10))
    assert sets
    for members, _ in sets:
        kept = possible_members(problem, members.sum(), 1.0, novel, (members & novel).sum())
        assert set(np.flatnonzero(members)) <= set(kept)


@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
@pytest.mark.parametrize("scene", [scenes.rotation_search(12, 0.5), scenes.registration(6, 0.34)])
def test_the_plain_relaxation_finds_and_proves_the_pose_by_rounding(scene, solver):
    problem = scene.problem
    settings = Settings(solver, "sdp", inlier_rate=np.mean(scene.labels == 0), tolerance=1e-2)
    best = ore.solve(problem, solver, inlier_rate=settings.inlier_rate, certify=False)
    proof = optimum.prove(sdp.iterates, problem, settings, NOWHERE, Budget(math.inf), screen=False)
    assert proof.ruled_out == 0
    assert proof.poses[-1].rotation == pytest.approx(best.hypotheses[0].rotation, abs=0.05)
    assert proof.bound == pytest.approx(best.certificate.objective, rel=2e-2)


def test_units_origins_and_useless_rows_change_nothing():
    plain = scenes.registration(6, 0.17).problem
    source = np.vstack([[np.nan, 0, 0], [1e200, 0, 0], 1000 * plain.source + 1e6])
    target = np.vstack([[0, 0, 0], [0, 0, 0], 1000 * plain.target - 3e6])
    moved = ore.Registration(source, target, 1000 * scenes.NOISE_BOUND)
    before, after = (ore.solve(x, engine="sdp", time_limit=120) for x in (plain, moved))
    assert before.certificate.certified and after.certificate.certified
    assert after.certificate.objective == pytest.approx(before.certificate.objective + 2)
    assert (before.certificate.ruled_out, after.certificate.ruled_out) == (1, 2)
    assert list(after.hypotheses[0].inliers) == [False, False, *before.hypotheses[0].inliers]


@pytest.mark.parametrize(
    ("engine", "scene", "limit", "alternative"),
    [
        ("sdp", scenes.rotation_search, 214, "search"),
        ("sdp", scenes.registration, 60, "search"),
        ("clarabel", scenes.rotation_search, 24, "sdp"),
        ("clarabel", scenes.registration, 6, "sdp"),
    ],
)
def test_too_many_matches_are_refused_with_the_limit(engine, scene, limit, alternative):
    problem = scene(limit + 1, 0.5).problem
    with pytest.raises(ValueError, match=f"at most {limit} matches.*use engine '{alternative}'"):
        ore.solve(problem, engine=engine)
    assert ore.solve(problem, engine=engine, certify=False).hypotheses


@pytest.mark.parametrize("solver", ["tls", "lts"])
@pytest.mark.parametrize("engine", ["sdp", "clarabel"])
def test_a_deadline_leaves_the_pose_and_a_valid_bound(engine, solver):
    problem = scenes.rotation_search(24, 0.1).problem
    options = {"inlier_rate": 0.5, "tolerance": 1e-12}
    result = ore.solve(problem, solver, engine=engine, time_limit=0.1, **options)
    assert result.certificate.stop_reason is ore.StopReason.DEADLINE
    assert 0 <= result.certificate.bound < result.certificate.objective
    assert result.pose is not None and result.solve_time < 2


def test_sdp_is_cancelled_mid_solve(monkeypatch):
    cancel, bounds = threading.Event(), []
    monkeypatch.setattr(sdp, "repaired_bound", lambda *_: bounds.append(cancel.set()) or -math.inf)
    problem = scenes.rotation_search(20, 0.1).problem
    result = ore.solve(problem, engine="sdp", time_limit=math.inf, cancel=cancel)
    assert result.certificate.stop_reason is ore.StopReason.CANCELLED
    assert len(bounds) == 1 and result.pose is not None


def test_a_near_tie_is_certified_tightly():
    halves = [scenes.rotation_search(25, 0, seed=seed).problem for seed in (104, 154)]
    source, target = (
        np.vstack([getattr(x, side) for x in halves]) for side in ("source", "target")
    )
    problem = ore.RotationSearch(source, target, scenes.NOISE_BOUND)
    result = ore.solve(problem, engine="sdp", tolerance=1e-5, time_limit=120)
    assert result.certificate.certified and result.status is ore.Status.AMBIGUOUS


def test_rounding_finds_a_consensus_that_least_squares_loses():
    whole = hard_case(ore.RotationSearch, "half_turn", 7)
    proof = sdp.prove(whole, Settings("mc", "sdp"), NOWHERE, Budget(math.inf))
    inliers = np.count_nonzero(whole.squared_residuals(proof.poses[-1]) <= 1)
    assert inliers == proof.bound == brute_force.max_consensus(whole)
