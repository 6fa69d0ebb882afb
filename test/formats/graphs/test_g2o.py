"""g2o files as people have them: each gives the clean file's graph, or an error with the cause."""

import gzip

import numpy as np
import pytest

from benchmarks.graph_cases import drive
from outlier_robust_estimation import graphs
from outlier_robust_estimation.formats.graphs import g2o
from outlier_robust_estimation.graphs import read_g2o, write_g2o

CLEAN = """\
VERTEX_SE2 0 0 0 0
VERTEX_SE2 1 1 0 0
VERTEX_SE2 2 2 0 0
EDGE_SE2 0 1 1.0 0.5 0.25 100 0 0 200 0 400
EDGE_SE2 1 2 1.5 -0.5 0.0 100 0 0 100 0 400
EDGE_SE2 0 2 2.6 0.4 0.25 100 1.5 0 100 0 400
"""
SPATIAL = "EDGE_SE3:QUAT 0 1 1 2 3 0 0 0.6 0.8 1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 4 0 0 4 0 4\n"


def test_the_numbers_mean_what_g2o_means(read):
    graph = read(CLEAN)
    assert graph.edges.tolist() == [[0, 1], [1, 2], [0, 2]]
    assert graph.trusted.tolist() == [True, True, False]
    assert graph.measurements[0, :2, 2].tolist() == [1.0, 0.5]
    assert graph.measurements[0, 1, 0] == pytest.approx(np.sin(0.25))
    assert graph.information[2].tolist() == [[100, 1.5, 0], [1.5, 100, 0], [0, 0, 400]]
    spatial = read(SPATIAL)
    assert spatial.measurements[0, :2] == pytest.approx(
        np.array([[0.28, -0.96, 0, 1], [0.96, 0.28, 0, 2]])
    )
    assert np.diag(spatial.information[0]).tolist() == [1, 1, 1, 4, 4, 4]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode()),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").replace(" ", "\t"),
        CLEAN.replace(".", ","),
        CLEAN.rstrip(),
        "# a comment\n\n" + CLEAN.replace("400\n", "400 # another\n"),
        CLEAN[CLEAN.index("EDGE") :],
        "FIX 0\n" + CLEAN,
    ],
    ids=["gzip", "bom", "utf16", "windows", "commas", "unended", "comments", "no_vertices", "fix"],
)
def test_a_quirk_gives_the_clean_graph(read, content):
    graph, clean = read(content), read(CLEAN)
    for name in ("edges", "measurements", "information", "trusted"):
        assert np.array_equal(getattr(graph, name), getattr(clean, name))


def test_other_ids_another_order_and_a_backward_edge_give_the_same_map(read):
    key = ord("x") << 56
    text = (
        f"EDGE_SE2 {key} {key + 70} 2.6 0.4 0.25 100 1.5 0 100 0 400\n"
        f"EDGE_SE2 {key + 70} {key + 1} -1.5 0.5 0.0 100 0 0 100 0 400\n"
        f"EDGE_SE2 {key} {key + 1} 1.0 0.5 0.25 100 0 0 200 0 400\n"
    )
    result = graphs.solve(read(text))
    assert result.ids.tolist() == [key, key + 1, key + 70]
    assert result.poses == pytest.approx(graphs.solve(read(CLEAN)).poses, abs=1e-3)


def test_what_is_not_used_is_said(read):
    warnings = graphs.solve(read(CLEAN + "VERTEX_SE2 7 0 0 0\nFIX 1\n")).warnings
    assert "no edge get no pose: 1 of them, from id 7" in warnings[0]
    assert "FIX 1 is not used" in warnings[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("EDGE_SE2 0 2 1 0 0", "no information matrix"),
        ("EDGE_SE2 0 2 1 0 0 1 0 0 1", "takes 11 numbers, and has 9"),
        ("EDGE_SE2 0 2 1 0 0 1 0 0 1 0 0", "rotation that is not symmetric and positive"),
        ("EDGE_SE2 0 2 nan 0 0 1 0 0 1 0 1", "NaN"),
        ("EDGE_SE2 0 2 one 0 0 1 0 0 1 0 1", "'one' is not a number"),
        ("EDGE_SE2 0 2 0.5 0 0 1,000 0 0 1 0 1", "has a comma"),
        ("EDGE_SE2 0 -2 1 0 0 1 0 0 1 0 1", "an id must be"),
        ("EDGE_SE2 0 2 1 0 0 0 0 0 0 0 0", "one of zeros.* --noise METRES RADIANS"),
        ("EDGE_SE2 0 2 1 0 0 1 0 1 1 0 0", "must measure every axis.* row by row"),
        ("EDGE_SE2_PRIORX 0 0 1", "is a prior of an unknown kind"),
        ("EDGE_PRIOR_SE2_XY 0 1 1", "takes 6 numbers, and has 3"),
        ("EDGE_PRIOR_SE2_XY 0 1 nan 1 0 1", "the prior has NaN"),
        ("EDGE_PRIOR_SE2_XY 0 1 1 1 0 -1", "the position has information"),
        ("EDGE_SE3_PRIORXYZ 0 1 1 1 1 0 0 1 0 1", "in 3-D"),
        ("EDGE_SE2_SWITCHABLE 0 2 1 0 0 1 0 0 1 0 1", "takes 12 numbers, and has 11"),
        ("EDGE_SE2_MIXTURE 0 2 2 EDGE_SE2 1 0 2 1 0 0 1 0 0 1 0 1", "takes 29 numbers"),
        ("EDGE_SE2_OFFSET 0 2 5 5 1 0 0 1 0 0 1 0 1", "offset 5, which is missing"),
        ("EDGE_SE2_OFFSET 0 2 5 5 1 0 0 1 0 0 1 0 1\nPARAMS_SE2OFFSET 5 0 0 1", "not the identity"),
        ("EDGE_SIM3:EXPMAP 0 2", "similarity"),
        ("ODOMETRY 0 2 1 0 0 1 0 0 1 0 1", "covariance"),
        ("EDGE4 0 2 1 0 0 1 0 1 1 0 0", "'EDGE4' is none of"),
        (SPATIAL, "in 3-D"),
    ],
)
def test_a_line_that_cannot_be_used_is_named_with_the_cause(read, line, words):
    with pytest.raises(ValueError, match=f"graph.g2o: line 7: .*{words}"):
        read(CLEAN + line)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "there is no EDGE_SE2"),
        ("EDGE_SE2_XY 0 9 1 1 1 0 1", r"only landmarks \(1 EDGE_SE2_XY\)"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        (SPATIAL.replace("0.6", "0.1"), "line 1: the edge has a quaternion of length 0.806"),
        (b"\xff" * 2_000_000, "is this a g2o file"),
    ],
    ids=["empty", "landmarks", "cut", "quaternion", "binary"],
)
def test_a_damaged_file_is_refused(read, content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


def test_reading_stops_at_the_limit(read, monkeypatch):
    monkeypatch.setattr(g2o, "MAX_POSES", 2)
    with pytest.raises(ValueError, match=r"line 3: .* the limit is"):
        read(CLEAN)


@pytest.mark.parametrize(("dimension", "name"), [(2, "map.g2o"), (3, "map.g2o.gz")])
def test_a_written_file_holds_the_poses_and_every_edge(tmp_path, read, dimension, name):
    graph = drive(150, 0.5, dimension=dimension).graph
    result = graphs.solve(graph)
    write_g2o(path := tmp_path / name, graph, result)
    again = read_g2o(path)
    assert np.array_equal(again.edges, graph.edges[result.accepted])
    assert again.measurements == pytest.approx(graph.measurements[result.accepted])
    assert np.array_equal(again.information, graph.information[result.accepted])

    text = (gzip.decompress if dimension == 3 else bytes)(path.read_bytes()).decode()
    assert len(read(text.replace("# rejected ", ""))) == len(graph) > len(again)
    assert "\nEDGE" not in text[text.index("#") :]
    vertices = np.array([line.split()[2:] for line in text.splitlines()[:150]], float)
    assert g2o.motions_of(vertices) == pytest.approx(result.poses)
    with pytest.raises(ValueError, match="not that of this graph"):
        write_g2o(path, again, result)
