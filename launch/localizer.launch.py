"""The localiser. An argument that is left empty keeps the parameter file's value."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration

sys.path.append(str(Path(__file__).parent))
from robust_pose_actions import layered_parameters, needed_node, node_name, viewer
from robust_pose_plan import SCAN_INPUTS, SHARED_PARAMETERS, reliability_parameter

OVERRIDES = {
    "voxel_size": (
        float,
        "The metres to which scans are thinned; needed, unless the map is a grid",
    ),
    "map_file": (str, "A point file, tiles, or a grid's YAML; with no map, poses are motions"),
    "map_frame": (str, "The map's frame"),
    "base_frame": (str, "Report this frame's pose instead of the sensor's"),
    "min_range": (float, "Drop returns that are nearer, such as those of the robot itself"),
    "max_range": (float, "Drop returns that are farther"),
    "publish_tf": (bool, "With a map and odometry, publish map to odom"),
    "tracking": (bool, "Follow the last pose, and search the map only now and then"),
    "initial_pose": (list[float], "The base's [x, y, yaw] or [x, y, z, roll, pitch, yaw] at first"),
    "transform_tolerance": (float, "Seconds by which map to odom is dated ahead"),
    "coast_limit": (float, "Seconds without a pose after which map to odom stops"),
    "odom_frame": (str, "The odometry's frame, if its name does not contain odom"),
    "up_frame": (str, "A frame whose z is up, such as odom"),
    "deskew": (str, "auto undoes the motion within a scan; off leaves it"),
    "accumulate": (int, "Join this many scans for the global search"),
    "noise_bound": (float, "How far a right match can be off"),
    "planar_time_limit": (float, "Seconds for a planar search"),
    "time_limit": (float, "Seconds for a scan's solve"),
    "min_margin": (float, "Below this margin there is no pose"),
    "certify": (bool, "False stops after the estimate"),
    "require_certified": (bool, "Withhold a pose that is not certified"),
    "wait_for_proof": (bool, "Hold the pose until its proof ends"),
    "threads": (int, "How many the proof may use"),
    "queue": (str, "latest or all"),
    "engine": (str, "How the bound is got"),
    "inlier_rate": (float, "For lts, slide and contract"),
    "use_sim_time": (bool, "Follow /clock"),
}
PARAMETERS = OVERRIDES | {
    name: (kind, "The node's parameter") for name, kind in SHARED_PARAMETERS.items()
}
OTHERS = {
    "solver": ("", "tls, mc, lts or slide; picks config/*.yaml"),
    "params_file": ("", "Parameters on top of config/localizer.yaml"),
    "preset": ("", "navigation puts config/navigation.yaml beneath params_file"),
    "points": ("points", "The clouds' topic"),
    "scan": ("scan", "The planar laser's topic"),
    "odom": ("odom", "The odometry's topic, which is optional"),
    "reliability": ("", "reliable or best_effort; by default, what the driver offers"),
    "namespace": ("", "Of all the nodes"),
    "rviz": ("false", "Also start rviz2"),
    "fixed_frame": ("map", "For rviz2: the map's frame, or with no map the sensor's"),
}
NEEDED = {"voxel_size": "METRES, such as 0.3 for a lidar outdoors or 0.05 for a depth camera"}


def nodes(context):
    given = context.launch_configurations
    presets = [given["preset"]] if given["preset"] else []
    parameters = layered_parameters(
        context,
        "localizer",
        {name: kind for name, (kind, _) in PARAMETERS.items()},
        defaults=[f"{name}.yaml" for name in ("localizer", *presets)],
        needed=None if presets else NEEDED,
    )
    for topic in (given["points"], given["scan"]) if given["reliability"] else ():
        name = reliability_parameter(topic, node_name(context, "localizer"))
        parameters.append({name: LaunchConfiguration("reliability")})
    return [
        viewer(context, "localizer", SCAN_INPUTS),
        needed_node("localizer_node", name="localizer", topics=SCAN_INPUTS, parameters=parameters),
    ]


def generate_launch_description():
    arguments = {name: ("", text) for name, (_, text) in PARAMETERS.items()} | OTHERS
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in arguments.items()
            ),
            OpaqueFunction(function=nodes),
        ]
    )
