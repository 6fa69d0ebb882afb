"""The estimate nearly always finds the optimum, which would hide an unsound rule. Not here."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from looks import Looks
from scipy.spatial.transform import Rotation
from shared_data import load

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget, Interrupt, now
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import search
from outlier_robust_estimation.engines.search.cells import frame
from outlier_robust_estimation.engines.search.pairs import matches as pairs
from outlier_robust_estimation.engines.search.pairs.consensus import enclose
from outlier_robust_estimation.solve import Attempt

SETS = ["crowded", "per_match_bounds", "kitchen_4to0_mutual", "lidar_smallgicp_mutual"]
DEGREES = [2, 8, 40, 180]


def matches(name):
    """The first two are as hard as real ones, with residuals spread over and beyond the bound."""
    if name not in SETS[:2]:
        data = load(f"real/registration_{name}")
        return ore.Registration(data["source"], data["target"], data["noise_bound"])
    problem = scenes.registration(300, 0.6, scattered=False).problem
    spread = np.random.default_rng(0).uniform(0.7, 1.4, 300) if name == SETS[1] else 1
    noise = np.random.default_rng(1).normal(0, 0.03, (300, 3))
    return ore.Registration(problem.source + 3, problem.target + noise, 0.07 * spread)


def estimate_of(problem, solver="tls"):
    best = ore.solve(problem, solver, certify=False, time_limit=60).hypotheses[0]
    return Pose(best.rotation, best.translation)


def planted(name, degrees, solver="tls"):
    """The matches with more added, until a pose this far from their own is 1% better than it."""
    problem, random = matches(name), np.random.default_rng(degrees)
    rule, own = Settings(solver).rule, estimate_of(problem, solver)
    pivot = problem.source[problem.squared_residuals(own) <= 1].mean(axis=0)
    axis = Rotation.random(random_state=random).apply([1, 0, 0])
    rotation = own.rotation @ Rotation.from_rotvec(np.radians(degrees) * axis).as_matrix()
    shift = 1.5 * problem.noise_bound.mean() * axis
    better = Pose(rotation, own.rotation @ pivot + own.translation - rotation @ pivot + shift)
    rows = random.integers(len(problem), size=4 * len(problem))
    bounds = problem.noise_bound[rows]
    noise = Rotation.random(len(rows), random_state=random).apply([1, 0, 0])
    source = problem.source[rows] + bounds[:, None] * random.normal(size=(len(rows), 3))
    target = (
        source @ rotation.T
        + better.translation
        + noise * (bounds * random.uniform(0, 1, len(rows)))[:, None]
    )
    for count in range(0, len(rows), 2):
        given = zip(
            (problem.source, problem.target, problem.noise_bound),
            (source, target, bounds),
            strict=True,
        )
        both = ore.Registration(*(np.concatenate([old, new[:count]]) for old, new in given))
        score = rule.score(both.squared_residuals(better))
        if score > 1.01 * rule.score(both.squared_residuals(own)):
            return both, own, better, score
    raise AssertionError("nothing could be planted")


def distances(first, second):
    inverses = [pose.rotation.T @ pose.translation for pose in (first, second)]
    return np.array(
        [
            scenes.rotation_error_degrees(first.rotation, second.rotation),
            np.linalg.norm(first.translation - second.translation),
            np.linalg.norm(inverses[0] - inverses[1]),
        ]
    )


def violations(name, degrees, solver):
    """What the proof gets wrong about the planted pose, cut short at ever later places."""
    problem, own, better, score = planted(name, degrees, solver)
    rule, wrong, enclosed = Settings(solver).rule, [], 0
    for looks in (0, 6, 12, 20, 30, 45, 70, 110, 170):
        proof = search.prove(problem, Settings(solver), own, Budget(np.inf, Looks(looks)))
        wrong += ["bound"] * (rule.as_score(proof.bound, len(problem)) < score)
        about = [
            (own, proof.estimate_enclosure),
            *((pose, proof.enclosure) for pose in proof.poses),
        ]
        for pose, enclosure in about:
            if enclosure and score > rule.cutoff(rule.score(problem.squared_residuals(pose))):
                enclosed += 1
                wrong += ["enclosure"] * bool((distances(pose, better) > astuple(enclosure)).any())
    return wrong, enclosed


@pytest.mark.parametrize("solver", ["tls", "mc"])
@pytest.mark.parametrize("degrees", DEGREES)
@pytest.mark.parametrize("name", SETS)
def test_no_bound_or_enclosure_excludes_a_planted_pose(name, degrees, solver):
    wrong, enclosed = violations(name, degrees, solver)
    assert not wrong
    assert enclosed or degrees == 180


@pytest.mark.parametrize("degrees", DEGREES)
@pytest.mark.parametrize("name", SETS)
def test_the_proof_finds_a_planted_pose(name, degrees):
    problem, own, _, score = planted(name, degrees)
    proof = search.prove(problem, Settings(), own, Budget(now() + 120))
    found = Settings().rule.score(problem.squared_residuals(proof.poses[-1]))
    assert score <= len(problem) - proof.bound <= 1.001 * found


@pytest.mark.parametrize("name", [*SETS, "kitchen_4to1_mutual"])
def test_the_proof_finds_the_optimum_from_a_wrong_estimate(name):
    problem = matches(name)
    optimum = ore.solve(problem, time_limit=120).certificate
    wrong = Pose(Rotation.from_rotvec([2, 1, 0]).as_matrix(), np.ones(3))
    proof = search.prove(problem, Settings(), wrong, Budget(now() + 120))
    found = Settings().rule.objective(problem.squared_residuals(proof.poses[-1]))
    assert proof.bound <= optimum.objective
    assert Settings().rule.closes(found, proof.bound, len(problem))
    assert optimum.enclosure == ore.Enclosure(0, 0, 0)


@pytest.mark.parametrize("degrees", DEGREES)
@pytest.mark.parametrize("name", SETS)
def test_no_contract_excludes_a_planted_pose(name, degrees):
    problem, own, better, inliers = planted(name, degrees, "mc")
    bounded = 0
    for looks in (0, 20, 60, 250):
        found = enclose(problem, int(inliers), [own], 1, Budget(np.inf, Looks(looks)))
        assert not found.refuted
        if found.enclosure:
            assert (distances(own, better) <= astuple(found.enclosure)).all()
            bounded += 1
    assert bounded or degrees == 180


BROKEN_RULES = {
    "narrows too much": (
        pairs.Pairs,
        "near",
        lambda rule: (
            lambda self, at, angle, shift, *rest: rule(self, at, angle / 8, shift / 8, *rest)
        ),
    ),
    "understates distances": (
        frame,
        "distances",
        lambda rule: lambda *given: rule(*given) * [[0.2], [0.2], [1]],
    ),
    "trusts any ellipsoid": (pairs, "is_shrinkable", lambda _: lambda *_: True),
}


@pytest.mark.parametrize("name", BROKEN_RULES)
def test_a_broken_rule_is_caught(name, monkeypatch):
    owner, attribute, broken = BROKEN_RULES[name]
    monkeypatch.setattr(owner, attribute, broken(getattr(owner, attribute)))
    if "ellipsoid" in name:
        monkeypatch.setattr(pairs, "shrink", lambda *_: (0.0, None))
    assert any(violations("crowded", degrees, "tls")[0] for degrees in DEGREES)


@pytest.mark.parametrize("solver", ["tls", "mc"])
def test_the_answer_does_not_depend_on_the_threads(solver):
    problem, own, _, _ = planted("crowded", 8, solver)
    settings = Settings(solver)
    one, three = (
        search.prove(problem, replace(settings, threads=n), own, Budget(np.inf)) for n in (1, 3)
    )
    assert one.bound == three.bound
    np.testing.assert_array_equal(one.poses[-1].rotation, three.poses[-1].rotation)


def test_the_enclosure_narrows_as_the_proof_goes_on():
    problem, degrees = matches("kitchen_4to0_mutual"), []
    for looks in np.geomspace(10, 5000, 16):
        attempt = Attempt(problem, Settings(time_limit=np.inf))
        enclosure = attempt.proof(attempt.estimate(), Looks(looks)).result.certificate.enclosure
        degrees += [enclosure.degrees] if enclosure else []
    assert degrees == sorted(degrees, reverse=True)
    assert len(set(degrees)) > 3
    assert degrees[-1] == 0


def test_an_interrupt_reaches_a_kernel_that_is_running():
    interrupt = Interrupt()
    budget = Budget(np.inf, interrupt)
    alarm = budget.alarm
    interrupt.set()
    assert alarm[0] and budget.spent() and not Budget(np.inf).alarm[0]
    interrupt.clear()
    assert not alarm[0] and not budget.spent()
