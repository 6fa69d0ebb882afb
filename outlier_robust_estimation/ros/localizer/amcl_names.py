"""What stands here for each of AMCL's parameters."""

OUR_NAMES = {
    "base_frame_id": "base_frame",
    "global_frame_id": "map_frame",
    "odom_frame_id": "odom_frame",
    "tf_broadcast": "publish_tf",
    "laser_min_range": "min_range",
    "laser_max_range": "max_range",
}
_TOPICS = {"scan_topic": "scan", "map_topic": "map"}
_FIRST_POSE = ("initial_pose", "set_initial_pose", "always_reset_initial_pose")


def advice_on(name: str) -> str:
    """Empty if it is not one of those."""
    if name in OUR_NAMES:
        return f"our name for it is {OUR_NAMES[name]}"
    if name == "yaml_filename":
        return "our name for it is map_file"
    if name in _TOPICS:
        return f"remap the topic {_TOPICS[name]} instead"
    return (
        "give initial_pose as [x, y, yaw], or leave the robot to find itself"
        if name.split(".")[0] in _FIRST_POSE
        else ""
    )
