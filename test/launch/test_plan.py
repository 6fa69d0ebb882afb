"""What the launch files decide."""

import re
import signal
from dataclasses import fields
from pathlib import Path

import pytest
import robust_pose_plan as plan
import yaml

from outlier_robust_estimation.core.solvers import SOLVERS
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.stream.frames import INPUTS
from outlier_robust_estimation.stream.options import Options

CONFIG = Path(__file__).parents[2] / "config"
OF_MATCHES = ("intrinsics", "camera_region", "source_up", "target_up", "pair_timeout")


def section(key, parameters):
    return f"{key}:\n  ros__parameters: {{{parameters}}}\n"


@pytest.fixture
def read(tmp_path):
    def reading(text, node="/robot1/estimator"):
        (tmp_path / "mine.yaml").write_text(text)
        return plan.read_parameters(str(tmp_path / "mine.yaml"), node)

    return reading


def test_its_names_are_the_librarys():
    assert (plan.INPUTS, set(plan.SOLVERS)) == (tuple(INPUTS), set(SOLVERS))


def test_an_absolute_namespace_replaces_a_pushed_one():
    assert plan.full_name("", "", "estimator") == "/estimator"
    assert plan.full_name("/fleet", "one/", "estimator") == "/fleet/one/estimator"
    assert plan.full_name("/fleet", "/one", "estimator") == "/one/estimator"


@pytest.mark.parametrize(
    "key", ["estimator", "/estimator", "/**", "/*/estimator", "/**/estimator", "robot1/estimator"]
)
def test_a_section_for_the_node_applies_in_a_namespace(read, key):
    assert read(section(key, "threads: 2"))["threads"].value == "2"


@pytest.mark.parametrize("key", ["other", "/robot2/estimator", "/*", "/**/other"])
def test_a_section_for_another_node_does_not(read, key):
    assert read(section(key, "threads: 2")) == {}


def test_the_full_name_wins_and_shuts_out_the_bare_one(read):
    text = "robot1:\n  estimator:\n    ros__parameters: {a: 1, q: {x: 1}}\n"
    text += section("estimator", "a: 2, b: 2") + section("/**", "a: 3, q: {y: 3}")
    values = {name: node.value for name, node in read(text).items()}
    assert values == {"a": "1", "q.x": "1", "q.y": "3"}


def test_the_node_reads_the_rewritten_values_as_they_were_written(ros, read, tmp_path):
    values = read(section("estimator", "a: 1e-3, b: '12', c: [1.0, 2.0], d: {e: true}, f: ''"))
    (file := tmp_path / "any.yaml").write_text(plan.for_any_node(values))
    node = ros.create_node(
        "estimator",
        namespace="rekeyed",
        cli_args=["--ros-args", "--params-file", str(file)],
        automatically_declare_parameters_from_overrides=True,
    )
    got = [node.get_parameter(name).value for name in values]
    node.destroy_node()
    assert got == [0.001, "12", [1.0, 2.0], True, ""]


@pytest.mark.parametrize("text", ["", "solver: mc", "a: [", "ros__parameters: {a: 1}", "- a"])
def test_a_file_that_is_no_parameter_file_is_named(read, text):
    with pytest.raises(ValueError, match=r"params_file .*mine\.yaml cannot be read"):
        read(text)


@pytest.mark.parametrize("name", ["missing.yaml", ""])
def test_a_path_that_is_no_file_is_named(tmp_path, name):
    with pytest.raises(ValueError, match=f"params_file {tmp_path / name} "):
        plan.read_parameters(str(tmp_path / name), "/estimator")


def test_the_solver_is_the_arguments_or_else_the_files(read):
    values = read(section("estimator", "solver: slide"))
    assert plan.solver_file(CONFIG, "", {}) == CONFIG / "tls.yaml"
    assert plan.solver_file(CONFIG, "", values) == CONFIG / "slide.yaml"
    assert plan.solver_file(CONFIG, "mc", values) == CONFIG / "mc.yaml"
    with pytest.raises(ValueError, match="one of tls, mc, lts, slide, not 'nope'"):
        plan.solver_file(CONFIG, "nope", values)


def test_a_needed_parameter_comes_from_an_argument_or_from_the_file(read):
    needed = {"voxel_size": "METRES"}
    plan.check_given(needed, {"voxel_size": "0.3"}, {})
    plan.check_given(needed, {"voxel_size": ""}, read(section("/**", "voxel_size: 0.3")))
    with pytest.raises(ValueError, match="voxel_size is not set: add voxel_size:=METRES"):
        plan.check_given(needed, {"voxel_size": ""}, read(section("other", "voxel_size: 0.3")))


@pytest.mark.parametrize("topic", ["points", "front/points", "/my/lidar", "~/points"])
@pytest.mark.parametrize("namespace", ["", "/fleet/one"])
def test_the_reliability_parameter_spells_the_topic_as_ros_does(ros, topic, namespace):
    node = ros.create_node("spelling", namespace=namespace)
    name, resolved = node.get_fully_qualified_name(), node.resolve_topic_name(topic)
    node.destroy_node()
    expected = f"qos_overrides.{resolved}.subscription.reliability"
    assert plan.reliability_parameter(topic, name) == expected


@pytest.mark.parametrize(
    ("status", "finishes", "stopping", "fails"),
    [
        (0, True, False, False),
        (2, True, False, True),
        (0, False, False, True),
        (-signal.SIGKILL, False, False, True),
        (-signal.SIGINT, False, False, False),
        (1, False, True, False),
    ],
)
def test_only_finished_work_or_a_request_ends_a_launch_well(status, finishes, stopping, fails):
    assert bool(plan.failure("node", status, finishes=finishes, stopping=stopping)) == fails


@pytest.mark.parametrize(
    ("file", "options", "refused"),
    [
        ("estimator", Options, set()),
        ("localizer", ScanOptions, {"problem", "invert", "source_frame", *OF_MATCHES}),
    ],
)
def test_every_parameter_is_a_launch_argument(file, options, refused):
    text = (CONFIG.parent / "launch" / f"{file}.launch.py").read_text()
    declared = {*re.findall(r'"(\w+)"[:,]', text), *plan.SHARED_PARAMETERS}
    assert {entry.name for entry in fields(options)} - refused <= declared


def test_an_argument_that_looks_like_a_parameter_is_passed_on_to_be_named():
    words = ["base_frame_id:=a", "voxelsize:=1", "autostart:=true", "map:=a.yaml", "map_frame:=b"]
    known = ["base_frame", "voxel_size", "map_frame", "map_file"]
    assert plan.strays(words, known) == ["base_frame_id", "voxelsize"]


def test_a_grid_needs_no_voxel_size():
    plan.check_given({"voxel_size": "V"}, {"voxel_size": "", "map_file": "office.yaml"}, {})
    with pytest.raises(ValueError, match="voxel_size is not set"):
        plan.check_given({"voxel_size": "V"}, {"voxel_size": "", "map_file": "site.pcd"}, {})


def test_a_list_of_tiles_does_need_one(tmp_path):
    (tiles := tmp_path / "metadata.yaml").write_text("x_resolution: 20\ny_resolution: 20\n")
    with pytest.raises(ValueError, match="voxel_size is not set"):
        plan.check_given({"voxel_size": "V"}, {"voxel_size": "", "map_file": str(tiles)}, {})


def test_a_list_of_floats_may_hold_whole_numbers():
    assert repr(plan.floats_of("source_up", "[0, 1e-3, 1.0]")) == "[0.0, 0.001, 1.0]"
    for text in ("1", "[0, up]", "[0, 1"):
        with pytest.raises(ValueError, match="source_up must be a list of numbers"):
            plan.floats_of("source_up", text)


@pytest.mark.parametrize(
    ("arguments", "in_file", "expected"),
    [
        ({"map_file": "office.yaml"}, "", ("planar", True)),
        ({}, "map_file: office.yaml", ("planar", True)),
        ({"preset": "navigation"}, "", ("planar", True)),
        ({"map_file": "site.pcd", "voxel_size": "0.3"}, "", ("localizer", True)),
        ({"voxel_size": "0.1"}, "tracking: true", ("planar", True)),
        ({"voxel_size": "0.3"}, "", ("localizer", False)),
    ],
)
def test_a_planar_robot_gets_the_view_from_above(read, arguments, in_file, expected):
    assert plan.localizer_view(arguments, read(section("/**", in_file))) == expected
    assert (CONFIG / f"{expected[0]}.rviz").is_file()


@pytest.mark.parametrize(
    ("pushed", "given", "expected"),
    [
        ("", "", "/"),
        ("", "robot1", "/robot1"),
        ("/robot1", "robot1", "/robot1"),
        ("/robot1", "", "/robot1"),
        ("/fleet", "robot1", "/fleet/robot1"),
        ("/my_robot1", "robot1", "/my_robot1/robot1"),
    ],
)
def test_a_namespace_that_the_bringup_has_pushed_is_not_doubled(pushed, given, expected):
    assert plan.robot_namespace(pushed, given) == expected


def test_a_long_substitution_stays_on_one_line(read):
    value = f"{'deep/' * 20}$(find-pkg-share my_robot)/map.yaml"
    assert value in plan.for_any_node(read(section("/**", f"yaml_filename: {value}")))


def test_anchors_and_merges_are_resolved_for_ros(read):
    text = section("other", "a: &a 0.2, b: 1").replace("{a", "&common {a")
    text += section("estimator", "<<: *common, b: 2, c: *a, d: [*a, *a]")
    written = plan.for_any_node(read(text))
    assert "&" not in written
    expected = {"a": 0.2, "b": 2, "c": 0.2, "d": [0.2, 0.2]}
    assert yaml.safe_load(written)["/**"]["ros__parameters"] == expected
