import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.graph_cases import drive
from outlier_robust_estimation import graphs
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
    ],
)
def test_a_mistake_is_named_and_loses_nothing(arguments, words, capsys):
    Path("in.g2o").write_text("nonsense")
    assert main(["graph", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert Path("in.g2o").read_text() == "nonsense"
