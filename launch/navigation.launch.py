"""The localiser in AMCL's place. It takes localizer.launch.py's arguments too."""

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import SetRemap
from launch_ros.substitutions import FindPackageShare

ARGUMENTS = {
    "map": ("", "A grid's YAML, or a point file; left empty, the grid on map_topic"),
    "map_topic": ("map", "Where map_server publishes"),
    "namespace": ("", "The robot's, which has its own tf and tf_static"),
    "use_sim_time": ("", "Follow /clock"),
    "params_file": ("", "Its section `localizer` goes on top of config/navigation.yaml"),
}


def nodes(context):
    given = context.launch_configurations
    arguments = {"preset": "navigation", "map_file": given["map"] or given.get("map_file", "")}
    localizer = IncludeLaunchDescription(
        [FindPackageShare("outlier_robust_estimation"), "/launch/localizer.launch.py"],
        launch_arguments=arguments.items(),
    )
    remappings = {"/tf": "tf", "/tf_static": "tf_static", "map": LaunchConfiguration("map_topic")}
    return [GroupAction([*(SetRemap(*pair) for pair in remappings.items()), localizer])]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
