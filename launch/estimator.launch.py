"""The estimator. An argument that is left empty keeps the parameter file's value."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

PACKAGE = "outlier_robust_estimation"
INPUTS = ("correspondences", "source_points", "target_points")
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


def estimator(context):
    def given(name):
        return LaunchConfiguration(name).perform(context)

    solver = given("solver") or "tls"
    parameters = [f"{FindPackageShare(PACKAGE).perform(context)}/config/{solver}.yaml"]
    if given("params_file"):
        parameters.append(given("params_file"))
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in {"solver": str, **OVERRIDES}.items()
        if given(name)
    }
    return [
        Node(
            package=PACKAGE,
            executable="estimator_node",
            name="estimator",
            namespace=given("namespace"),
            parameters=[*parameters, overrides] if overrides else parameters,
            remappings=[(name, given(name)) for name in INPUTS],
            output="screen",
        )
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
            OpaqueFunction(function=estimator),
        ]
    )
