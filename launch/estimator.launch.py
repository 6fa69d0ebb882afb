"""The estimator. An argument that is left empty keeps the parameter file's value."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import layered_parameters, needed_node, viewer
from robust_pose_plan import INPUTS, SHARED_PARAMETERS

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
    "pair_timeout": float,
    "intrinsics": list[float],
    "camera_region": list[float],
    "source_up": list[float],
    "target_up": list[float],
    "use_sim_time": bool,
} | SHARED_PARAMETERS


def nodes(context):
    parameters = layered_parameters(context, "estimator", OVERRIDES)
    return [
        viewer(context, "estimator"),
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
