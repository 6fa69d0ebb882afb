import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from poor_estimate import SOLVE, shifted
from recordings import cloud

from outlier_robust_estimation import scenes
from outlier_robust_estimation.cli.report import report
from outlier_robust_estimation.core.budget import Interrupt
from outlier_robust_estimation.core.result import Enclosure, StopReason
from outlier_robust_estimation.formats.result_json import result_json
from outlier_robust_estimation.plots.drawing import draw
from outlier_robust_estimation.stream.frames import CORRESPONDENCES, Frame
from outlier_robust_estimation.stream.options import Options
from outlier_robust_estimation.stream.outcome import Level
from outlier_robust_estimation.stream.results_csv import ResultsCsv
from outlier_robust_estimation.stream.solving import solve_frame

PROBLEM = scenes.registration(100, 0.5).problem
FRAME = Frame({CORRESPONDENCES: cloud(0, source=PROBLEM.source, target=PROBLEM.target)}, 0.0)


def solved(next_frame=None, **changes):
    """What was announced, and what was returned."""
    announced, options = [], Options(noise_bound=scenes.NOISE_BOUND, time_limit=10, **changes)
    outcome = solve_frame(FRAME, options, announced.append, next_frame=next_frame)
    (early,) = announced
    assert early.hypotheses is outcome.hypotheses
    return early, outcome


def with_result(outcome, **changes):
    problem, result = outcome.solved
    return replace(outcome, solved=type(outcome.solved)(problem, replace(result, **changes)))


def unfinished(enclosure, **options):
    outcome = solved(**options)[1]
    changes = {"certified": False, "stop_reason": StopReason.DEADLINE, "enclosure": enclosure}
    return with_result(outcome, certificate=replace(outcome.solved.result.certificate, **changes))


@pytest.mark.parametrize(
    ("options", "waits"),
    [
        ({}, False),
        ({"wait_for_proof": True}, True),
        ({"require_certified": True}, True),
        ({"solver": "slide", "inlier_rate": 0.3}, True),
    ],
)
def test_the_poses_wait_for_the_proof_only_where_they_must(options, waits):
    early, outcome = solved(**options)
    assert early.summary()["certified"] == waits
    assert outcome.summary()["certified"]


def test_the_better_pose_is_reported_as_the_published_one_is(monkeypatch):
    monkeypatch.setattr(SOLVE, "propose", shifted(0.01))
    plain, inverse = solved()[1], solved(invert=True)[1]
    wide = solved(invert=True, covariance_scale=4.0, covariance_floor=0.01)[1]
    for forward, back, widened in (
        [each.better for each in (plain, inverse, wide)],
        [each.hypotheses[0] for each in (plain, inverse, wide)],
    ):
        np.testing.assert_allclose(back.translation, -forward.rotation.T @ forward.translation)
        np.testing.assert_allclose(widened.covariance, 4 * back.covariance + 0.01 * np.eye(6))


@pytest.mark.parametrize(("metres", "health"), [(0.01, Level.OK), (0.05, Level.WARN)])
def test_only_a_clearly_better_pose_spoils_an_overtaken_proof(monkeypatch, metres, health):
    monkeypatch.setattr(SOLVE, "propose", shifted(metres))
    outcome = replace(solved(min_margin=0.0)[1], overtaken=True)
    assert (outcome.summary()["stop_reason"], outcome.accepted) == ("beaten", True)
    assert (outcome.level, outcome.health) == (Level.WARN, health)


def test_an_overtaken_proof_is_healthy():
    waiting = Interrupt()
    waiting.set()
    outcome = solved(waiting, tolerance=1e-300)[1]
    assert (outcome.level, outcome.health) == (Level.WARN, Level.OK)


@pytest.mark.parametrize(
    ("enclosure", "health"),
    [
        (Enclosure(0.1, 0.01, 0.01), Level.OK),
        (Enclosure(10.0, 0.0, 0.0), Level.WARN),
        (Enclosure(0.0, 0.05, 0.05), Level.WARN),
        (Enclosure(180.0, np.inf, np.inf), Level.WARN),
        (None, Level.WARN),
    ],
)
def test_a_deadline_is_healthy_if_the_enclosure_is_within_the_noise(enclosure, health):
    outcome = unfinished(enclosure)
    assert (outcome.level, outcome.health) == (Level.WARN, health)


def test_a_proof_that_fails_leaves_the_published_pose_with_a_certificate(monkeypatch):
    monkeypatch.setattr(SOLVE, "certified_as_it_is", lambda *_: 1 / 0)
    outcome = solved()[1]
    assert (outcome.summary()["status"], outcome.summary()["certified"]) == ("OK", False)
    assert outcome.health is Level.WARN
    assert "ZeroDivisionError" in outcome.message


@pytest.mark.parametrize(("invert", "metres"), [(False, 0.2001), (True, 0.3001)])
def test_every_output_has_the_enclosure_and_none_rounds_it_down(invert, metres):
    outcome, file = unfinished(Enclosure(1.231, 0.2001, 0.3001), invert=invert), io.StringIO()
    table, result = ResultsCsv(file), outcome.solved.result
    table.write(outcome)
    table.write(unfinished(None))
    rows = csv.DictReader(file.getvalue().splitlines())
    cells = [(row["enclosure_degrees"], row["enclosure_metres"]) for row in rows]
    assert cells == [("1.231", str(metres)), ("", "")]
    document = json.loads(result_json("registration", result))
    assert document["certificate"]["enclosure"] == vars(result.certificate.enclosure)
    for text in (draw(outcome.solved).caption, report(result, 4)):
        assert "within 1.24 degrees and 0.201 m" in text
