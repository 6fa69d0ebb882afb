"""Graphs as each tool writes them, and the files that go back into that tool."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import graphs

PLANE = "100 0 0 100 0 400"
SPACE = "100 0 0 0 0 0 100 0 0 0 0 100 0 0 0 400 0 0 400 0 400"
COUPLED = "100 0 0 8 0 0 100 0 0 0 0 100 0 0 0 400 20 0 400 0 400"
STEPS = f"EDGE_SE2 0 1 1 0 0 {PLANE}\nEDGE_SE2 1 2 1 0 0 {PLANE}\n"
STEPS_IN_SPACE = "".join(f"EDGE_SE3:QUAT {k} {k + 1} 1 0 0 0 0 0 1 {SPACE}\n" for k in range(2))
CORNERS = [(0, 0), (5, 0), (5, 5), (0, 5), (0, 10), (5, 10)]


@pytest.fixture
def written(tmp_path):
    def written(graph, name="out.g2o"):
        graphs.write_g2o(tmp_path / name, graph, graphs.solve(graph))
        return (tmp_path / name).read_text(encoding="utf-8")

    return written


def assert_same(graph, other):
    assert np.array_equal(graph.edges, other.edges)
    assert np.array_equal(graph.trusted, other.trusted)
    assert np.array_equal(graph.information, other.information)
    assert graph.measurements == pytest.approx(other.measurements)


@pytest.mark.parametrize(
    ("tag", "numbers", "note"),
    [
        ("EDGE2", "100 1 200 400 2 3", ""),
        ("EDGE", "100 1 200 400 2 3", ""),
        ("EDGE2", "100 1 2 200 3 400", "row by row, as RTAB-Map"),
    ],
)
def test_a_planar_toro_file_is_read_and_written_in_its_order(read, written, tag, numbers, note):
    # With no coupling, as in the second edge, only one order gives a valid matrix.
    plain = PLANE if note else "100 0 100 400 0 0"
    graph = read(f"{tag} 0 1 1 0 0.5 {numbers}\n{tag} 1 2 1 0 0 {plain}\n")
    assert graph.information[0].tolist() == [[100, 1, 2], [1, 200, 3], [2, 3, 400]]
    assert [note in text for text in graph.notes] == ([True] if note else [])
    lines = [line.split() for line in written(graph, "out.graph").splitlines()]
    assert [words[0] for words in lines[2:4]] == [tag.replace("EDGE", "VERTEX"), tag]
    assert list(map(float, lines[3][6:])) == list(map(float, numbers.split()))
    assert "EDGE_SE2 0 1" in written(graph)
    assert_same(read(written(graph)), graph)


def test_an_order_that_the_numbers_leave_open_is_said(read):
    graph = read("EDGE2 0 1 1 0 0 100 0 10 100 0 10")
    assert graph.information[0].tolist() == [[100, 0, 0], [0, 10, 10], [0, 10, 100]]
    assert "would also fit row by row" in graph.notes[0]


@pytest.mark.parametrize("pitch", [0.2, np.pi / 2])
def test_toro_turns_by_roll_then_pitch_then_yaw(read, written, pitch):
    text = f"VERTEX3 0 0 0 0 0 0 0\nEDGE3 0 1 1 2 3 0.1 {pitch} 0.3 {COUPLED}\n"
    graph = read(text)
    roll, tilt, yaw = Rotation.from_rotvec(np.diag([0.1, pitch, 0.3])).as_matrix()
    assert graph.measurements[0, :3, :3] == pytest.approx(yaw @ tilt @ roll)
    assert not graph.may_be_quaternion
    assert "\nEDGE3 0 1" in written(graph, "out.graph")
    assert_same(read(written(graph, "out.graph")), graph)
    flagged = read(text, rotation_information="quaternion")
    assert_same(flagged, graph)
    assert "not read as a quaternion's" in flagged.notes[0]


@pytest.mark.parametrize(
    "closure",
    [
        f"VERTEX_SWITCH 3 1\nEDGE_SWITCH_PRIOR 3 1 1.0\nEDGE_SE2_SWITCHABLE 2 1 3 -1 0 0 {PLANE}",
        f"EDGE_SE2_MAXMIX 2 1 0.01 -1 0 0 {PLANE}",
        "EDGE_SE2_MIXTURE 2 1 2 EDGE_SE2 1e-11 2 1 -1 0 0 1 0 0 1 0 4 "
        f"EDGE_SE2 1 2 1 -1.0 0 0 {PLANE}",
    ],
    ids=["switchable", "maxmix", "mixture"],
)
def test_a_marked_closure_is_never_odometry_and_keeps_its_place(read, written, closure):
    text = STEPS.replace("\n", f"\n{closure}\n", 1)
    graph = read(text)
    plain = STEPS.replace("\n", f"\nEDGE_SE2 2 1 -1 0 0 {PLANE}\n", 1)
    assert_same(graph, read(plain, trusted=[True, False, True]))
    assert graph.notes == ()
    assert_same(read(written(graph)), graph)
    assert read(text, trusted=True).trusted.all()


def test_each_motion_of_a_mixture_is_a_closure(read):
    choices = f"EDGE_SE2 0.6 0 2 2 0 0 {PLANE} EDGE_SE2 0.4 0 1 7 0 0 {PLANE}"
    graph = read(f"{STEPS}EDGE_SE2_MIXTURE 0 2 2 {choices}")
    assert graph.edges[~graph.trusted].tolist() == [[0, 2], [0, 1]]
    assert "a closure for each" in graph.notes[0]


def test_an_export_of_rtabmap_gives_its_closures_its_tags_and_its_fixes(read, written):
    graph = read(
        f"PARAMS_SE3OFFSET 0 0 0 0 0 0 0 1\nVERTEX_TRACKXYZ 4 0 0 0\n{STEPS_IN_SPACE}"
        f"VERTEX_SWITCH 2 1\nEDGE_SE3_SWITCHABLE 2 0 2 -2 0 0 0 0 0 1 {SPACE}\n"
        f"EDGE_SE3 2 3 0 1 0 0 0 0 1 {SPACE}\n"
        "EDGE_SE3_TRACKXYZ 1 4 0 1 1 1 1 0 0 1 0 1\n"
        "EDGE_POINTXYZ_PRIOR 1 7,5 8 9 0,5 0 0 0,5 0 1\n"
    )
    assert graph.trusted.tolist() == [True, True, False, False]
    assert graph.positions.points.tolist() == [[7.5, 8, 9]]
    assert "landmarks (1 VERTEX_TRACKXYZ, 1 EDGE_SE3_TRACKXYZ)" in graph.notes[0]
    assert "landmarks are among the poses" in graph.notes[1]
    assert_same(read(written(graph)), graph)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("FIX 0\nFIX 2", "FIX is not used, for any of its 2 vertices"),
        ("EQUIV 0 2", "vertices to merge (1 EQUIV)"),
        ("BR 0 7 0.1 9 0.03 0.1", "no loop is closed"),
        ("ROBOTLASER1 0 -1.5 3.1", "laser scans"),
        ("EDGE_PRIOR_SE2_XY 9 1 1 1 0 1", "no edge to a pose: 1 EDGE_PRIOR_SE2_XY"),
        (f"EDGE_PRIOR_SE2 0 3 4 1 {PLANE}", "only set the frame"),
        ("EDGE_PRIOR_SE2 0 0 0 1 0 0 0 0 0 9", "no information on x and y"),
    ],
)
def test_what_is_passed_over_leaves_the_graph_and_is_named(read, line, words):
    graph = read(STEPS + line)
    assert_same(graph, read(STEPS))
    assert graph.positions is None
    assert words in graph.notes[-1]


def test_an_edge_between_sensors_at_their_poses_is_an_edge(read):
    text = STEPS.replace("EDGE_SE2 1 2", "PARAMS_SE2OFFSET 4 0 0 0\nEDGE_SE2_OFFSET 1 2 4 4")
    assert_same(read(text), read(STEPS))


def test_information_on_a_quaternion_gives_the_cost_that_g2o_means(read, written):
    text = f"EDGE_SE3:QUAT 0 1 1 0 0 0 0 0 1 {COUPLED}"
    stated, graph = read(text), read(text, rotation_information="quaternion")
    error = np.array([3, -2, 1, 1, 2, -3]) * 1e-3
    in_g2o = np.r_[error[:3], Rotation.from_rotvec(error[3:]).as_quat()[:3]]
    cost = in_g2o @ stated.information[0] @ in_g2o
    assert error @ graph.information[0] @ error == pytest.approx(cost, rel=1e-5)
    assert (stated.may_be_quaternion, graph.may_be_quaternion) == (True, False)
    assert_same(read(written(graph)), stated)
    assert_same(read(STEPS, rotation_information="quaternion"), read(STEPS))
    assert not read(STEPS).may_be_quaternion


@pytest.mark.parametrize("convention", ["vector", "quaternion"])
def test_the_noise_is_for_the_edges_that_state_none(read, written, convention):
    bare = "EDGE_SE3:QUAT 0 2 2 0 0 0 0 0 1\nEDGE_SE3:QUAT 2 0 -2 0 0 0 0 0 1" + " 0" * 21
    graph = read(STEPS_IN_SPACE + bare, noise=(0.5, 0.25), rotation_information=convention)
    assert graph.information[0, 0, 0] == 100
    assert np.array_equal(graph.information[2:], [np.diag([4, 4, 4, 16, 16, 16])] * 2)
    assert_same(read(written(graph), rotation_information=convention), graph)
    planar = read("EDGE2 0 1 1 0 0", noise=(0.5, 0.25))
    assert np.array_equal(planar.information[0], np.diag([4, 4, 16]))
    assert "noise is not used" in read(STEPS, noise=(1, 1)).notes[0]


@pytest.mark.parametrize(
    "option",
    [{"noise": 0.1}, {"noise": (1, 0)}, {"noise": (1, np.nan)}, {"rotation_information": "g2o"}],
)
def test_a_bad_option_is_named(read, option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must be"):
        read(STEPS, **option)


def test_a_dump_of_hdl_graph_slam_is_solved_in_the_frame_of_its_fixes(read, written):
    # The anchor has the id 1, and the floor has 4.
    ids, places = [0, 2, 3, 5, 6, 7], np.add(CORNERS, (100, 200))
    lines = ["FIX 1", f"EDGE_SE3:QUAT 1 0 0 0 0 0 0 0 1 {SPACE}", "VERTEX_PLANE 4 0 0 1 0 0 0 0"]
    for k, (x, y) in enumerate(-np.diff(places, axis=0)):
        lines.append(f"EDGE_SE3:QUAT {ids[k + 1]} {ids[k]} {x} {y} 0 0 0 0 1 {SPACE}")
    for name, (x, y) in zip(ids[:-1], places[:-1], strict=True):
        lines.append(f"EDGE_SE3_PRIORXYZ {name} {x} {y} 30 4 0 0 4 0 1")
    lines += ["EDGE_SE3_PRIORXY 7 150 210 4 0 4", "EDGE_SE3_PRIORVEC 2 0 0 -1 0 0 -1 1 0 0 1 0 1"]
    graph = read("\n".join(lines))
    assert graph.trusted.all()
    assert graph.positions.ids.tolist() == ids
    assert np.array_equal(graph.positions.information[-1], np.diag([4, 4, 0]))
    assert all(word in " ".join(graph.notes) for word in ("floor", "gravity", "of the positions"))
    assert graphs.solve(graph).poses[-1, :3, 3] == pytest.approx([105, 210, 30], abs=1e-3)
    text = written(graph)
    assert "\n# rejected EDGE_SE3_PRIORXY 7 150.0 210.0" in text
    assert_same(again := read(text), graph)
    for now, then in zip(again.positions, graph.positions, strict=True):
        assert np.array_equal(now, then[:-1])


@pytest.mark.parametrize("start", ["EDGE_SE3_XYZ_PRIOR 1 0", "EDGE_SE3_XYZPRIOR 1"])
def test_a_position_may_name_an_offset(read, written, start):
    graph = read(f"PARAMS_SE3OFFSET 0 0 0 2 0 0 0 1\n{STEPS_IN_SPACE}{start} 7 8 9 4 1 0 5 0 6")
    assert graph.positions.points.tolist() == [[7, 8, 9]]
    assert graph.positions.information[0].tolist() == [[4, 1, 0], [1, 5, 0], [0, 0, 6]]
    assert ["not applied" in note for note in graph.notes] == [True] * start.endswith("0")
    assert f"\n{start} 7.0 8.0 9.0" in written(graph)


def test_a_prior_on_a_pose_gives_what_it_knows_of_the_position(read):
    prior = f"EDGE_PRIOR_SE2 {{}} 3 4 {np.pi / 2} 10 0 2 1 0 4\n"
    graph = read(STEPS + prior.format(0) + prior.format(2))
    assert graph.positions.points.tolist() == [[3, 4], [3, 4]]
    assert graph.positions.information[0] == pytest.approx(np.diag([1, 10 - 2 * 2 / 4]))
    assert "the orientation is not" in graph.notes[0]


def test_a_lever_arm_is_refused(read):
    priors = "".join(f"EDGE_SE3_PRIOR {k} 0 {k} 0 0 0 0 0 1 {SPACE}\n" for k in (0, 2))
    assert len(read(STEPS_IN_SPACE + priors).positions.ids) == 2
    with pytest.raises(ValueError, match=r"line 3: .* lever arm"):
        read(STEPS_IN_SPACE + priors + "PARAMS_SE3OFFSET 0 0 0 2 0 0 0 1")


@pytest.mark.parametrize(("text", "size"), [(STEPS, 2), (STEPS_IN_SPACE, 2), (STEPS_IN_SPACE, 3)])
def test_positions_from_arrays_are_written_and_read_back(read, written, text, size):
    steps, points = read(text), np.array([[5, 6, 7], [7, 6, 7]])[:, :size]
    positions = [0, 2], points, np.diag([4, 5, 6][:size])
    graph = graphs.PoseGraph(steps.edges, steps.measurements, steps.information, None, positions)
    for now, then in zip(read(written(graph)).positions, graph.positions, strict=True):
        assert np.array_equal(now, then)
