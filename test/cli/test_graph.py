import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.graph_cases import drive
from outlier_robust_estimation import graphs
from outlier_robust_estimation.cli import graph as command
from outlier_robust_estimation.cli import main


def saved(case):
    """Every edge goes into the file, the false ones too."""
    graph = case.graph
    result = graphs.solve(graph)
    result.accepted[:] = True
    graphs.write_g2o("in.g2o", graph, result)
    return case


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_file_gives_a_map_a_trajectory_and_a_picture(dimension, capsys):
    case = saved(drive(200, 0.5, dimension=dimension))
    outputs = ["--out", "out.g2o", "--tum", "out.tum", "--plot", "out.png"]
    assert main(["graph", "in.g2o", "--json", *outputs]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["edges"] == case.graph.edges.tolist()
    assert not np.array(document["accepted"])[case.labels == 0].any()
    assert len(graphs.read_g2o("out.g2o")) == sum(document["accepted"])
    trajectory = np.loadtxt("out.tum")
    assert trajectory[:, 0].tolist() == document["ids"]
    assert trajectory[:, 1 : 1 + dimension] == pytest.approx(
        np.array(document["poses"])[:, :-1, -1]
    )
    assert imread("out.png").std() > 0.05


def test_the_text_counts_the_closures_and_no_ok_is_a_failure(capsys):
    case = saved(drive(200, 0.5))
    assert main(["graph", "in.g2o"]) == 0
    assert f"199 trusted edges and {len(case.graph) - 199} closures" in capsys.readouterr().out
    assert main(["graph", "in.g2o", "--trust", "all"]) == 1
    assert "NO_CONSENSUS" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.g2o"], "missing.g2o"),
        (["in.g2o"], "line 1"),
        (["in.g2o", "--out", "in.g2o", "--force"], "in.g2o"),
        (["in.g2o", "--noise-scale", "0"], "noise"),
        (["in.g2o", "--noise", "0.1", "0"], "noise must be two positive"),
    ],
)
def test_a_mistake_is_named_and_loses_nothing(arguments, words, capsys):
    Path("in.g2o").write_text("nonsense")
    assert main(["graph", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert Path("in.g2o").read_text() == "nonsense"


def test_the_flags_for_information_reach_the_file_that_is_saved(capsys):
    Path("in.g2o").write_text("EDGE_SE3:QUAT 0 1 1 0 0 0 0 0 1")
    assert main(["graph", "in.g2o"]) == 2
    assert "--noise METRES RADIANS" in capsys.readouterr().err
    flags = "--noise 0.5 0.25 --rotation-information quaternion --out out.g2o"
    assert main(["graph", "in.g2o", *flags.split()]) == 0
    assert np.diag(graphs.read_g2o("out.g2o").information[0]).tolist() == [4, 4, 4, 64, 64, 64]


def test_positions_are_reported(capsys):
    steps = [f"EDGE_SE2 {k} {k + 1} 5 0 0 100 0 0 100 0 400" for k in range(5)]
    fixes = [f"EDGE_PRIOR_SE2_XY {k} {90 if k == 2 else 10} {5 * k} 4 0 4" for k in range(6)]
    Path("in.g2o").write_text("\n".join(steps + fixes))
    assert main(["graph", "in.g2o"]) == 0
    text = capsys.readouterr().out
    assert "positions    5 accepted and 1 rejected" in text
    assert "in doubt" not in text
    assert main(["graph", "in.g2o", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["positions"]["ids"] == list(range(6))
    assert document["positions"]["points"][2] == [90, 10]
    assert document["accepted_positions"] == [k != 2 for k in range(6)]
    assert document["in_doubt"] == [False] * 6


@pytest.mark.parametrize(
    ("ids", "words"),
    [
        ([0, 10, 20, 50, 290], "5 of the poses: 0 to 20, 50, 290\n"),
        (range(0, 300, 20), "15 of the poses: 0, 20, 40, 60, 80, 100, 120, 140, and 7 more"),
    ],
)
def test_the_poses_in_doubt_are_named_briefly(ids, words, monkeypatch, capsys):
    def solve(graph, **options):
        return replace(graphs.solve(graph, **options), in_doubt=np.isin(graph.ids, ids))

    monkeypatch.setattr(command, "solve", solve)
    steps = [f"EDGE_SE2 {k} {k + 10} 1 0 0 1 0 0 1 0 1" for k in range(0, 290, 10)]
    Path("in.g2o").write_text("\n".join(steps))
    main(["graph", "in.g2o"])
    assert f"in doubt     {words}" in capsys.readouterr().out
