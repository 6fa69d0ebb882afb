"""The localiser. An argument that is left empty keeps the parameter file's value."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import layered_parameters, needed_node, node_name, viewer
from robust_pose_plan import SCAN_INPUTS, reliability_parameter

OVERRIDES = {
    "voxel_size": (float, "Needed: the metres to which scans are thinned"),
    "map_file": (str, "A point file; without it, the motion since the scan before"),
    "map_frame": (str, "The map's frame"),
    "base_frame": (str, "Report this frame's pose instead of the sensor's"),
    "min_range": (float, "Drop returns that are nearer, such as those of the robot itself"),
    "max_range": (float, "Drop returns that are farther"),
    "publish_tf": (bool, "With a map and odometry, publish map to odom"),
    "time_limit": (float, "Seconds for a scan's solve"),
    "min_margin": (float, "Below this margin there is no pose"),
    "certify": (bool, "False stops after the estimate"),
    "require_certified": (bool, "Withhold a pose that is not certified"),
    "wait_for_proof": (bool, "Hold the pose until its proof ends"),
    "threads": (int, "How many the proof may use"),
    "queue": (str, "latest or all"),
    "use_sim_time": (bool, "Follow /clock"),
}
OTHERS = {
    "solver": ("", "tls, mc or lts; picks config/*.yaml"),
    "params_file": ("", "Parameters on top of config/localizer.yaml"),
    "points": ("points", "The scans' topic"),
    "odom": ("odom", "The odometry's topic, which is optional"),
    "reliability": ("", "reliable loses no scan, but hears no best-effort driver"),
    "namespace": ("", "Of all the nodes"),
    "rviz": ("false", "Also start rviz2"),
    "fixed_frame": ("map", "For rviz2: the map's frame, or with no map the sensor's"),
}
NEEDED = {"voxel_size": "METRES, such as 0.3 for a lidar outdoors or 0.05 for a depth camera"}


def nodes(context):
    kinds = {name: kind for name, (kind, _) in OVERRIDES.items()}
    parameters = layered_parameters(
        context, "localizer", kinds, defaults=["localizer.yaml"], needed=NEEDED
    )
    given = context.launch_configurations
    if given["reliability"]:
        name = reliability_parameter(given["points"], node_name(context, "localizer"))
        parameters.append({name: LaunchConfiguration("reliability")})
    return [
        viewer("localizer", SCAN_INPUTS),
        needed_node("localizer_node", name="localizer", topics=SCAN_INPUTS, parameters=parameters),
    ]


def generate_launch_description():
    arguments = {name: ("", text) for name, (_, text) in OVERRIDES.items()} | OTHERS
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in arguments.items()
            ),
            OpaqueFunction(function=nodes),
        ]
    )
