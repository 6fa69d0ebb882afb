"""The estimator on a scene of moving objects. It takes estimator.launch.py's arguments too."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import needed_node, on_localhost
from robust_pose_plan import PACKAGE


def generate_launch_description():
    parameters = {
        "frames": ParameterValue(LaunchConfiguration("frames"), value_type=int),
        "record": ParameterValue(LaunchConfiguration("record"), value_type=str),
    }
    domain = EnvironmentVariable("ROS_DOMAIN_ID", default_value="77")
    return LaunchDescription(
        [
            DeclareLaunchArgument("frames", default_value="100", description="0 is without end"),
            DeclareLaunchArgument("record", default_value="", description="A new bag to write"),
            DeclareLaunchArgument("domain", default_value=domain, description="ROS_DOMAIN_ID"),
            DeclareLaunchArgument("time_limit", default_value="1.0", description="Seconds a solve"),
            *on_localhost(),
            IncludeLaunchDescription([FindPackageShare(PACKAGE), "/launch/estimator.launch.py"]),
            needed_node("demo_publisher", finishes=True, parameters=[parameters]),
        ]
    )
