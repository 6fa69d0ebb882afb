"""map_server, our amcl and their lifecycle manager, with the arguments of Nav2's file."""

import os
import sys
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import parameter_file
from robust_pose_plan import PACKAGE, full_name, is_true, read_parameters, robot_namespace

ARGUMENTS = {
    "namespace": ("", "The robot's, which has its own tf and tf_static"),
    "map": ("", "The grid's YAML; left empty, map_server's yaml_filename in params_file"),
    "use_sim_time": ("false", "Follow /clock"),
    "autostart": ("true", "Have the manager configure and activate the two nodes"),
    "use_composition": ("False", "It has no effect: a Python node needs a process of its own"),
    "container_name": ("nav2_container", "It has no effect either"),
    "use_respawn": ("False", "Start map_server or amcl again if it crashes"),
    "log_level": ("info", "Of all three nodes"),
}
MANAGED = ["map_server", "amcl"]


def nodes(context):
    given = context.launch_configurations
    namespace = robot_namespace(given.get("ros_namespace", ""), given["namespace"])
    clock = {"use_sim_time": is_true(given["use_sim_time"])}
    # As in Nav2, the file may turn simulated time on, except on Humble, where its own file does.
    overrides = clock if clock["use_sim_time"] or os.environ.get("ROS_DISTRO") == "humble" else {}

    def node(package, executable, name, **parameters):
        path = given["params_file"]
        values = read_parameters(path, full_name(namespace, name)) if path else {}
        own = [ParameterFile(parameter_file(values), allow_substs=True)] if values else []
        return Node(
            package=package,
            executable=executable,
            name=name,
            namespace=namespace,
            output="screen",
            respawn=name in MANAGED and is_true(given["use_respawn"]),
            respawn_delay=2.0,
            parameters=[*own, overrides | parameters] if overrides or parameters else own,
            arguments=["--ros-args", "--log-level", given["log_level"]],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
        )

    grid = {"yaml_filename": ParameterValue(given["map"], value_type=str)} if given["map"] else {}
    return [
        node("nav2_map_server", "map_server", "map_server", **grid),
        node(PACKAGE, "amcl", "amcl"),
        node(
            "nav2_lifecycle_manager",
            "lifecycle_manager",
            "lifecycle_manager_localization",
            autostart=is_true(given["autostart"]),
            node_names=MANAGED,
        ),
    ]


def nav2_parameters():
    try:
        return f"{get_package_share_directory('nav2_bringup')}/params/nav2_params.yaml"
    except PackageNotFoundError:
        return ""


def generate_launch_description():
    arguments = ARGUMENTS | {"params_file": (nav2_parameters(), "Nav2's, with a section for amcl")}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
