"""The localiser in a generated place. It takes localizer.launch.py's arguments too."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import needed_node, on_localhost
from robust_pose_plan import PACKAGE, SCAN_INPUTS

ARGUMENTS = {
    "frames": ("100", "0 is without end, or the whole drive"),
    "record": ("", "A new bag to write"),
    "domain": (EnvironmentVariable("ROS_DOMAIN_ID", default_value="77"), "ROS_DOMAIN_ID"),
    "namespace": ("", "Of all the nodes"),
    "drive": ("", "lidar or laser: track a robot that is blinded, carried off and lost"),
    "voxel_size": ("0.3", "Metres, for the lidar"),
    "publish_tf": ("true", "Publish map to odom"),
}


def nodes(context):
    """The map is written first, since the localiser reads it as it starts."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    drive = context.launch_configurations["drive"]
    map_file = f"{folder}/offices.yaml" if drive == "laser" else f"{folder}/yard.pcd"
    arguments = {"map_file": map_file}
    if drive:
        arguments["preset"] = "navigation"
    if drive == "laser":
        arguments["voxel_size"] = ""
    localizer = IncludeLaunchDescription(
        [FindPackageShare(PACKAGE), "/launch/localizer.launch.py"],
        launch_arguments=arguments.items(),
    )
    feeding = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in {"frames": int, "record": str, "drive": str}.items()
    }
    publisher = needed_node("scan_demo", finishes=True, topics=SCAN_INPUTS, parameters=[feeding])
    writing = [{"write_map": map_file, "drive": feeding["drive"]}]
    return [
        needed_node(
            "scan_demo", finishes=True, then=[localizer, publisher], topics=(), parameters=writing
        )
    ]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, *on_localhost(), OpaqueFunction(function=nodes)])
