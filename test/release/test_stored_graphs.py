"""The graphs that e6da593 stored still open whole, and today's output has all that they had."""

import gzip
import json

import numpy as np
import pytest
from release_cases import GRAPHS, NAVIGATION
from release_outputs import NOISE, SAME, assert_covers

import outlier_robust_estimation as ore

PLANE = NAVIGATION / "plane.g2o"


def released(name):
    return json.loads((NAVIGATION / f"{name}.json").read_text())


def lines(path):
    """The words of each that is no comment."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return [line.split() for line in file if not line.startswith("#")]


def assert_same_lines(now, then):
    for new, old in zip(lines(now), lines(then), strict=True):
        assert new[0] == old[0]
        np.testing.assert_allclose(np.array(new[1:], float), np.array(old[1:], float), atol=NOISE)


@pytest.mark.parametrize("name", GRAPHS)
def test_a_released_graph_gives_its_json_its_g2o_and_its_trajectory(robust_pose, tmp_path, name):
    clean, trajectory = tmp_path / GRAPHS[name], tmp_path / f"{name}.tum"
    flags = "--json", "--out", clean, "--tum", trajectory
    status, text = robust_pose("graph", NAVIGATION / f"{name}.g2o", *flags)
    assert status == 0
    now, then = json.loads(text), released(name)
    # A later version may prove more, and no less.
    assert_covers(now, then, same=SAME - {"certified", "stop_reason"})
    assert now["certificate"]["certified"] >= then["certificate"]["certified"]
    assert np.all(np.array(now["proved_wrong"]) >= then["proved_wrong"])
    for path in (clean, trajectory):
        assert_same_lines(path, NAVIGATION / path.name)


@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_that_the_release_cleaned_is_read_whole_and_written_again(tmp_path, name):
    graph, then = ore.graphs.read_g2o(clean := NAVIGATION / GRAPHS[name]), released(name)
    assert graph.edges.tolist() == np.array(then["edges"])[then["accepted"]].tolist()
    result = ore.graphs.solve(graph)
    assert_covers(result.poses, then["poses"], "poses")
    ore.graphs.write_g2o(tmp_path / clean.name, graph, result)
    assert_same_lines(tmp_path / clean.name, clean)


def test_graph_takes_its_flags_and_keeps_its_exit_statuses(robust_pose, tmp_path):
    plot = tmp_path / "graph.png"
    plot.touch()
    flags = "--trust consecutive --noise-scale 1.5 --time-limit 60 --tolerance 0.01 --no-certify"
    assert robust_pose("graph", PLANE, *flags.split(), "--force", "--plot", plot)[0] == 0
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert not any(
        json.loads(robust_pose("graph", PLANE, "--trust", "none", "--json")[1])["trusted"]
    )
    assert robust_pose("graph", PLANE, "--trust", "all")[0] == 1
    assert robust_pose("graph", tmp_path / "missing")[0] == 2
