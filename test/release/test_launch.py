"""The launch files keep their arguments. They are read, since the wheels have no `launch`."""

import ast

import pytest
import robust_pose_plan
from release_surface import CHECKOUT

SHARED = ("tolerance", "contract", "covariance_scale", "covariance_floor")
SHARED += ("queue_size", "stale_timeout")
# With its default, where that is not empty or computed.
ARGUMENTS = {
    "estimator.launch.py": {
        **dict.fromkeys(("solver", "params_file", "problem", "engine", "noise_bound")),
        **dict.fromkeys(("inlier_rate", "time_limit", "certify", "require_certified", "queue")),
        **dict.fromkeys(("invert", "source_frame", "publish_tf", "use_sim_time", "namespace")),
        **dict.fromkeys(("correspondences", "source_points", "target_points")),
        **dict.fromkeys(("min_margin", "wait_for_proof", "threads", "pair_timeout", *SHARED)),
        **dict.fromkeys(("intrinsics", "camera_region", "source_up", "target_up")),
        "rviz": "false",
        "fixed_frame": "sensor",
    },
    "demo.launch.py": {"frames": "100", "record": None, "domain": None, "time_limit": "1.0"},
    "replay.launch.py": {
        **dict.fromkeys(("bag", "topic", "source_topic", "target_topic")),
        "rate": "1.0",
    },
    "localizer.launch.py": {
        **dict.fromkeys(("voxel_size", "map_file", "map_frame", "base_frame", "publish_tf")),
        **dict.fromkeys(("time_limit", "min_margin", "certify", "require_certified", "threads")),
        **dict.fromkeys(("wait_for_proof", "queue", "use_sim_time", "solver", "params_file")),
        **dict.fromkeys(("reliability", "namespace", "preset", "min_range", "max_range", *SHARED)),
        **dict.fromkeys(("tracking", "transform_tolerance", "coast_limit", "accumulate")),
        **dict.fromkeys(("odom_frame", "up_frame", "planar_time_limit")),
        **dict.fromkeys(("noise_bound", "engine", "inlier_rate")),
        **{"points": "points", "odom": "odom", "rviz": "false", "fixed_frame": "map"},
        "scan": "scan",
    },
    "navigation.launch.py": {
        **dict.fromkeys(("map", "namespace", "use_sim_time", "params_file")),
        "map_topic": "map",
    },
    "scan_demo.launch.py": {
        **dict.fromkeys(("record", "domain", "namespace")),
        **{"frames": "100", "voxel_size": "0.3", "publish_tf": "true"},
    },
}


def parsed(file):
    return ast.parse((CHECKOUT / "launch" / file).read_text())


def strings(tree):
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}


def declarations(tree):
    """The default of each argument that is declared by a literal name, and whether others are."""
    literal, computed = {}, False
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("DeclareLaunchArgument"):
            if node.args and isinstance(node.args[0], ast.Constant):
                given = [entry.value for entry in node.keywords if entry.arg == "default_value"]
                literal[node.args[0].value] = getattr(given[0], "value", None) if given else None
            else:
                computed = True
    return literal, computed


def tabled(tree):
    """The strings in the file's constants and loops, from which other names can be declared."""
    tables = [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
    tables += [n.iter for n in ast.walk(tree) if isinstance(n, ast.For | ast.comprehension)]
    # A table that spreads another gathers values for a node; it declares nothing.
    own = [table for table in tables if table in tree.body or "**" not in ast.unparse(table)]
    names = {node.id for table in own for node in ast.walk(table) if isinstance(node, ast.Name)}
    shared = [getattr(robust_pose_plan, name, ()) for name in names if name.isupper()]
    return set().union(*map(strings, own), *shared)


def tabled_defaults(tree):
    """Those of the entries that are written as `"name": ("default", "description")`."""
    return {
        key.value: value.elts[0].value
        for table in ast.walk(tree)
        if isinstance(table, ast.Dict)
        for key, value in zip(table.keys, table.values, strict=True)
        if isinstance(key, ast.Constant)
        and isinstance(value, ast.Tuple)
        and isinstance(value.elts[0], ast.Constant)
    }


@pytest.mark.parametrize("file", ARGUMENTS)
def test_a_launch_file_declares_its_released_arguments(file):
    tree = parsed(file)
    literal, computed = declarations(tree)
    assert set(ARGUMENTS[file]) <= {*literal, *(tabled(tree) if computed else ())}
    literal = tabled_defaults(tree) | literal
    for name, default in ARGUMENTS[file].items():
        if default is not None:
            assert default in ([literal[name]] if name in literal else tabled(tree)), name


@pytest.mark.parametrize(
    ("file", "node"),
    [
        ("demo", "estimator"),
        ("replay", "estimator"),
        ("scan_demo", "localizer"),
        ("navigation", "localizer"),
    ],
)
def test_a_launch_file_takes_its_nodes_arguments_too(file, node):
    tree = parsed(f"{file}.launch.py")
    del tree.body[: bool(ast.get_docstring(tree))]
    assert any(text.endswith(f"{node}.launch.py") for text in strings(tree))
