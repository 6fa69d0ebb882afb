import json
import subprocess
import sys

import numpy as np
import pytest

from outlier_robust_estimation import scenes
from outlier_robust_estimation.cli import main
from outlier_robust_estimation.contracts import anti_concentration, hypercontractivity
from outlier_robust_estimation.stream.wording import rounded_up


@pytest.fixture
def arguments(tmp_path):
    def write(problem, *flags):
        path = tmp_path / "matches.csv"
        np.savetxt(path, np.hstack([problem.source, problem.target]), delimiter=",")
        common = ["--problem", problem.name, "--noise-bound", "0.046", "--time-limit", "60"]
        return [str(path), *common, *flags]

    return write


def printed(capsys):
    return " ".join(capsys.readouterr().out.split())


def test_the_process_prints_the_librarys_values_as_json(arguments):
    problem, (truth,), labels = scenes.rotation_search(50, 0.04)
    command = [sys.executable, "-m", "outlier_robust_estimation.cli", "contracts"]
    flags = arguments(problem, "--inlier-rate", "0.9", "--json")
    document = json.loads(subprocess.run(command + flags, capture_output=True, check=True).stdout)
    rotation, paper = np.array(document["pose"]["rotation"]), document["paper"]
    assert (
        scenes.rotation_error_degrees(rotation, truth.rotation)
        < document["contract"]["degrees"]
        < 5
    )
    assert paper["overlap"] == 45 + 48 - 50
    assert np.linalg.norm(rotation - truth.rotation) < paper["a_posteriori_bound"] < 0.3
    assert paper["hypercontractivity"] == pytest.approx(hypercontractivity(problem))
    assert paper["anti_concentration"] == pytest.approx(
        anti_concentration(problem, 0.96, labels == 0)
    )
    useful = [entry["solver"] for entry in paper["guarantees"] if not entry["vacuous"]]
    assert useful == ["lts2", "mc"]


def test_says_what_is_assumed_what_is_vacuous_and_what_the_node_does_not_run(arguments, capsys):
    assert main(["contracts", *arguments(scenes.rotation_search(50, 0.3).problem)]) == 0
    text = printed(capsys)
    for words in (
        "0.7, the pose's own share, which is a guess",
        "degrees of the truth",
        "not for this pose or for what the node runs",
        "lts1 does not hold",
        "mc vacuous",
    ):
        assert words in text


def test_registration_gets_metres_and_no_anti_concentration(arguments, capsys):
    main(["contracts", *arguments(scenes.registration(30, 0.1).problem)])
    text = printed(capsys)
    assert " m of the truth" in text
    assert "anti-concentration does not apply" in text


def test_exit_status_without_a_pose_and_for_bad_input(arguments, capsys):
    problem = scenes.rotation_search(10, 0).problem
    assert main(["contracts", *arguments(problem, "--inlier-rate", "70")]) == 2
    assert "inlier_rate must be above 0 and at most 1" in capsys.readouterr().err
    assert (
        main(["contracts", *arguments(type(problem)(problem.source, 9 * problem.target, 1))]) == 1
    )
    assert "No contract holds" in printed(capsys)


def test_solve_adds_the_contract_on_request(arguments, capsys):
    flags = ["solve", *arguments(scenes.rotation_search(30, 0.2).problem, "--inlier-rate", "0.7")]
    main([*flags, "--json"])
    assert json.loads(printed(capsys))["contract"] is None
    main([*flags, "--json", "--contract"])
    degrees = json.loads(printed(capsys))["contract"]["degrees"]
    main([*flags, "--contract"])
    assert f"contract within {rounded_up(degrees)} degrees" in printed(capsys)


def test_a_printed_bound_is_never_rounded_down():
    bounds = (3.1401, 0.1, 999.01, np.inf, np.float64(2.001))
    assert [rounded_up(bound) for bound in bounds] == ["3.15", "0.1", "1000", "inf", "2.01"]


@pytest.mark.parametrize("solver", ["tls", "mc"])
def test_nothing_holds_under_a_refuted_assumption(arguments, capsys, solver):
    problem = scenes.rotation_search(50, 0.04).problem
    flags = ["contracts", *arguments(problem, "--solver", solver, "--inlier-rate", "0.99")]
    main(flags)
    text = printed(capsys)
    assert "The assumption is false" in text and "holds" not in text.lower()
    main([*flags, "--json"])
    paper = json.loads(printed(capsys))["paper"]
    assert paper["refuted"] and paper["a_posteriori_bound"] is None and paper["overlap"] == 0
    assert [(each["bound"], each["vacuous"]) for each in paper["guarantees"]] == [(None, True)] * 5


def test_the_certificate_refutes_what_the_error_bound_cannot(arguments, capsys):
    problem, (truth,), _ = scenes.rotation_search(30, 0)
    target = problem.source @ truth.rotation.T
    target[0] *= 1.07  # Too long to be an inlier of any rotation, yet near its place.
    flags = arguments(type(problem)(problem.source, target, 1), "--inlier-rate", "1")
    main(["contracts", *flags, "--solver", "mc"])
    text = printed(capsys)
    assert "no pose has 30 inliers" in text and "holds" not in text.lower()
