"""A bag through the estimator, with no frame lost. It takes estimator.launch.py's arguments too."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import needed_node
from robust_pose_plan import PACKAGE

TOPICS = ("topic", "source_topic", "target_topic")


def generate_launch_description():
    parameters = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in {"bag": str, "rate": float, **dict.fromkeys(TOPICS, str)}.items()
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A rosbag2 folder, .mcap or .db3"),
            DeclareLaunchArgument("rate", default_value="1.0", description="0 is no speed limit"),
            *(
                DeclareLaunchArgument(name, default_value="", description="The bag's topic")
                for name in TOPICS
            ),
            IncludeLaunchDescription(
                [FindPackageShare(PACKAGE), "/launch/estimator.launch.py"],
                launch_arguments={"queue": "all", "use_sim_time": "true"}.items(),
            ),
            needed_node("bag_player", finishes=True, parameters=[parameters]),
        ]
    )
