"""A contract and a certificate of the matches, carried over to what the clouds return."""

import itertools
import math
from dataclasses import replace

import brute_force
import numpy as np
import pytest
from looks import Looks
from poor_estimate import SOLVE
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from benchmarks.families import tunnel
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import checked_engine
from outlier_robust_estimation.engines.certify import carried_to_list
from outlier_robust_estimation.scans import Scan
from outlier_robust_estimation.scans.attempt import ScanAttempt, _carried_over
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard


def errors(first, second):
    turn = Rotation.from_matrix(first.rotation @ second.rotation.T)
    inverses = [-each.rotation.T @ each.translation for each in (first, second)]
    shifts = first.translation - second.translation, inverses[0] - inverses[1]
    return np.array([np.degrees(turn.magnitude()), *map(np.linalg.norm, shifts)])


@pytest.mark.parametrize("seed", range(8))
def test_a_tight_contract_still_holds_the_truth_after_the_pose_has_moved(seed):
    solved = ore.solve(scenes.registration(20, 0.0).problem, certify=False, time_limit=30)
    random, matched = np.random.default_rng(seed), solved.hypotheses[0]
    truth, returned = (
        replace(
            matched,
            rotation=Rotation.from_rotvec(random.normal(0, size, 3)).as_matrix() @ matched.rotation,
            translation=matched.translation + random.normal(0, size, 3),
        )
        for size in (0.05, 0.2)
    )
    tight = replace(solved, contract=ore.Contract(0.5, "", *errors(matched, truth)))
    found = _carried_over(tight, (returned,), Settings())
    bounds = found.degrees, found.metres, found.inverse_metres
    assert (errors(returned, truth) <= bounds).all()
    assert bounds == pytest.approx(errors(matched, truth) + errors(matched, returned))


@pytest.fixture
def exact_contract(monkeypatch):
    """As if the truth were one of the matches' poses, so that all of the width is the widening."""
    monkeypatch.setattr(SOLVE, "tightest_contract", lambda *_: ore.Contract(0.1, "", 1e-9, 0, 0))


def two_motions():
    source = Yard().scan(8, 0, 0.0)[0]
    moves = np.arctan2(source[:, 1], source[:, 0]) > 1
    return source, source + np.outer(moves, [3.0, -2.0, 0.0])


def bounds_of(contract):
    return np.array([contract.degrees, contract.metres, contract.inverse_metres])


@pytest.mark.parametrize("pose_first", [False, True])
def test_the_contract_reaches_from_the_returned_pose_to_the_matched_one(exact_contract, pose_first):
    scans = (Scan(Yard().scan(*place)[0], VOXEL_SIZE) for place in ((7, 4, 2.0), (8, 0, 0.0)))
    attempt = ScanAttempt(*scans, Settings(certify=False, contract=True, inlier_rate=0.1))
    result = attempt.proof(attempt.estimate(), None).result if pose_first else attempt.result()
    apart = errors(result.pose, result.verification.certified_pose)
    assert apart.min() > 1e-3
    assert bounds_of(result.contract) == pytest.approx(apart, rel=1e-5)


def test_the_contract_of_a_list_reaches_every_pose_of_the_matches(exact_contract):
    clouds, options = two_motions(), {"inlier_rate": 0.15, "certify": False, "time_limit": 30}
    listed = ore.solve(ore.scans.match(*clouds, VOXEL_SIZE), "slide", **options).hypotheses
    result = ore.register(*clouds, VOXEL_SIZE, solver="slide", contract=True, **options)
    assert (len(listed), len(result.hypotheses)) == (2, 1)
    assert (errors(result.hypotheses[0], listed[1]) <= bounds_of(result.contract)).all()


@pytest.mark.parametrize("certify", [True, False])
def test_a_list_that_the_clouds_shortened_is_not_certified_and_its_bound_holds(certify):
    clouds, options = two_motions(), {"inlier_rate": 0.15, "certify": certify, "time_limit": 60}
    matches = ore.scans.match(*clouds, VOXEL_SIZE)
    whole = ore.solve(matches, "slide", **options)
    result = ore.register(*clouds, VOXEL_SIZE, solver="slide", **options)
    (kept,), dropped = result.hypotheses, whole.hypotheses[1]
    missed = np.count_nonzero(dropped.inliers & (matches.squared_residuals(kept.as_pose()) > 4))
    assert result.certificate.bound >= missed > result.certificate.objective
    assert (whole.certificate.certified, result.certificate.certified) == (certify, False)
    assert result.certificate.stop_reason == ("overruled" if certify else "not_requested")


def test_a_list_that_was_only_refined_is_proved_again():
    clouds = Yard().scan(7, 4, 2.0)[0], Yard().scan(8, 0, 0.0)[0]
    result = ore.register(*clouds, VOXEL_SIZE, solver="slide", inlier_rate=0.15, time_limit=60)
    assert result.certificate.certified
    assert result.certificate.bound == result.certificate.objective


@pytest.mark.parametrize("engine", ["search", "sdp"])
def test_a_changed_list_is_certified_only_if_enumeration_finds_nothing_missing(engine):
    problem = scenes.rotation_search(10, 0.0, objects=2).problem
    settings = Settings("slide", engine, math.inf, inlier_rate=0.4)
    solved = ore.solve(problem, **vars(settings))
    before, verdicts = [each.as_pose() for each in solved.hypotheses], []
    for degrees, looks in [(1, np.inf), (4, np.inf), (7, np.inf), (7, 0), (90, np.inf), (90, 0)]:
        turn = Rotation.from_euler("x", degrees, degrees=True).as_matrix()
        after = [before[0], before[1]._replace(rotation=turn @ before[1].rotation)]
        given = problem, settings, solved.certificate, (before, after)
        found = carried_to_list(
            *given, checked_engine(problem, settings), Budget(np.inf, Looks(looks))
        )
        left = np.all([brute_force.squared_residuals(problem, *pose[:2]) > 4 for pose in after], 0)
        missed = max(
            (members & left).sum()
            for members, _ in itertools.islice(brute_force.consensus_sets(problem, 4), 12)
        )
        assert missed <= (found.bound if engine == "search" else np.inf)
        assert missed < 2 or not found.certified
        verdicts.append(found.certified)
    assert (verdicts[0], verdicts[-1], verdicts[-2]) == (True, False, False)


def test_a_proof_of_the_rings_does_not_certify_the_motion_that_the_clouds_chose():
    case = tunnel(4)
    assert ore.solve(ore.scans.match(*case[:3]), time_limit=120).certificate.certified
    result = ore.register(*case[:3], time_limit=120)
    assert case.verdict(result) == "right"
    assert np.linalg.norm(result.verification.certified_pose.translation) < case.voxel
    certificate = result.certificate
    assert (certificate.certified, certificate.enclosure) == (False, None)
    assert certificate.stop_reason is ore.StopReason.OVERRULED
