"""The estimator. An argument that is left empty keeps the parameter file's value."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import layered_parameters, needed_node
from robust_pose_plan import INPUTS, PACKAGE

OVERRIDES = {
    "problem": str,
    "engine": str,
    "noise_bound": float,
    "inlier_rate": float,
    "time_limit": float,
    "min_margin": float,
    "certify": bool,
    "require_certified": bool,
    "wait_for_proof": bool,
    "threads": int,
    "queue": str,
    "invert": bool,
    "source_frame": str,
    "publish_tf": bool,
    "use_sim_time": bool,
}


def nodes(context):
    parameters = layered_parameters(context, "estimator", OVERRIDES)
    return [
        # First, so that a missing rviz2 ends the launch before there is a node to leave behind.
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=LaunchConfiguration("namespace"),
            arguments=[
                "-d",
                [FindPackageShare(PACKAGE), "/config/estimator.rviz"],
                "-f",
                LaunchConfiguration("fixed_frame"),
            ],
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
        needed_node("estimator_node", name="estimator", parameters=parameters),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "solver", default_value="", description="tls, mc, lts or slide; picks config/*.yaml"
            ),
            DeclareLaunchArgument(
                "params_file", default_value="", description="Parameters on top of the solver's"
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description="The node's parameter")
                for name in OVERRIDES
            ),
            *(
                DeclareLaunchArgument(name, default_value=name, description="The input topic")
                for name in INPUTS
            ),
            DeclareLaunchArgument("namespace", default_value="", description="Of all the nodes"),
            DeclareLaunchArgument("rviz", default_value="false", description="Also start rviz2"),
            DeclareLaunchArgument(
                "fixed_frame", default_value="sensor", description="For rviz2: the input's frame"
            ),
            OpaqueFunction(function=nodes),
        ]
    )
