"""The estimator on a scene of moving objects. It takes estimator.launch.py's arguments too."""

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

PACKAGE = "outlier_robust_estimation"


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
            # Made-up poses must not reach a robot on the same network.
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            SetEnvironmentVariable("ROS_DOMAIN_ID", LaunchConfiguration("domain")),
            IncludeLaunchDescription([FindPackageShare(PACKAGE), "/launch/estimator.launch.py"]),
            Node(
                package=PACKAGE,
                executable="demo_publisher",
                namespace=LaunchConfiguration("namespace"),
                parameters=[parameters],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
