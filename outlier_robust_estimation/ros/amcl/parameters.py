"""AMCL's parameters, and the localiser's options that they come to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.validate_topic_name import validate_topic_name

from ..localizer.amcl_names import OUR_NAMES
from ..localizer.node import LocalizerOptions
from ..parameters import given_names

_AMCLS: dict[str, tuple[Any, str]] = {
    "base_frame_id": ("base_footprint", "The frame whose pose is given"),
    "global_frame_id": ("map", "The map's frame"),
    "odom_frame_id": ("odom", "The odometry's frame"),
    "scan_topic": ("scan", "The laser's topic"),
    "map_topic": ("map", "Where map_server publishes"),
    "first_map_only": (False, "Ignore every map after the first"),
    "tf_broadcast": (True, "Publish the transform from the map's frame to the odometry's"),
    "transform_tolerance": (1.0, "Seconds by which that is dated ahead"),
    "laser_min_range": (-1.0, "Drop returns that are nearer; -1 leaves that to the scan"),
    "laser_max_range": (100.0, "Drop returns that are farther; -1 leaves that to the scan"),
    "set_initial_pose": (False, "Start from initial_pose, unless the scan contradicts it"),
    "initial_pose.x": (0.0, "Of the base in the map, in metres"),
    "initial_pose.y": (0.0, "Of the base in the map, in metres"),
    "initial_pose.z": (0.0, "A grid has no height, so it has no effect"),
    "initial_pose.yaw": (0.0, "Of the base in the map, in radians"),
    "always_reset_initial_pose": (False, "Forget the last pose at each cleanup"),
    "bond_heartbeat_period": (0.1, "Seconds between two heartbeats; 0 is no bond"),
    "autostart_node": (False, "Configure and activate without a lifecycle manager"),
}
_OWN_NAMES = (
    "coast_limit",
    "stale_timeout",
    "deskew",
    "voxel_size",
    "noise_bound",
    "planar_time_limit",
    "covariance_scale",
    "covariance_floor",
)
_OWN = {
    entry.name: (entry.default, entry.metadata["description"])
    for entry in fields(LocalizerOptions)
    if entry.name in _OWN_NAMES
}
_USED = _AMCLS | _OWN
# Of the particle filter and its models, from Humble to Rolling.
_IDLE = """
    alpha1 alpha2 alpha3 alpha4 alpha5 robot_model_type update_min_a update_min_d
    laser_model_type laser_likelihood_max_dist max_beams lambda_short sigma_hit
    z_hit z_max z_rand z_short
    do_beamskip beam_skip_distance beam_skip_error_threshold beam_skip_threshold
    min_particles max_particles pf_err pf_z resample_interval random_seed freespace_downsampling
    recovery_alpha_fast recovery_alpha_slow
    save_pose_rate initialize_at_saved_pose saved_pose_filepath
    allow_parameter_qos_overrides introspection_mode
""".split()  # noqa: SIM905
_NAMES_OF_FRAMES = ("base_frame_id", "global_frame_id", "odom_frame_id")


@dataclass(frozen=True)
class AmclOptions(LocalizerOptions):
    @property
    def is_planar(self) -> bool:
        return True


class AmclParameters:
    """A bad value fails the transition to configure, so that it can be mended and tried again."""

    def __init__(self, node: Node) -> None:
        self.values: dict[str, Any] = {}
        for name, (default, description) in _USED.items():
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            self.values[name] = node.declare_parameter(name, default, descriptor).value
        unused = ParameterDescriptor(description="It has no effect", dynamic_typing=True)
        for name in _IDLE:
            node.declare_parameter(name, None, unused)
        self.idle = [name for name in given_names(node) if name in _IDLE]
        """Those that were given, and have no effect."""
        self.current = _options({name: default for name, (default, _) in _USED.items()})
        self.fault = self._adopt(self.values)
        node.add_on_set_parameters_callback(self._change)

    @property
    def initial_pose(self) -> tuple[float, ...]:
        """x, y and yaw, or nothing."""
        parts = ("x", "y", "yaw") if self.values["set_initial_pose"] else ()
        return tuple(self.values[f"initial_pose.{part}"] for part in parts)

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        values = self.values | {each.name: each.value for each in parameters if each.name in _USED}
        fault = self._adopt(values)
        # Two bad values from the start are mended one at a time.
        if fault and not self.fault:
            return SetParametersResult(successful=False, reason=fault)
        self.values, self.fault = values, fault
        return SetParametersResult(successful=True)

    def _adopt(self, values: Mapping[str, Any]) -> str:
        try:
            self.current = _options(values)
        except ValueError as error:
            return str(error)
        return ""


def _options(values: Mapping[str, Any]) -> AmclOptions:
    for name, (default, _) in _AMCLS.items():
        _check(name, values[name], default)
    for name in ("scan_topic", "map_topic"):
        try:
            validate_topic_name(values[name])
        except InvalidTopicNameException:
            raise ValueError(f"{name} {values[name]!r} is no valid name for a topic") from None
    plain = {name: values[name].lstrip("/") for name in _NAMES_OF_FRAMES}
    if len(set(plain.values()) - {""}) < len(plain):
        raise ValueError(f"{', '.join(plain)} must name three frames, not {[*plain.values()]}")
    nearest, farthest = (max(values[f"laser_{end}_range"], 0.0) for end in ("min", "max"))
    farthest = 0.0 if math.isinf(farthest) else farthest
    if 0 < farthest <= nearest:
        raise ValueError("laser_min_range must be less than laser_max_range")
    plain |= {"laser_min_range": nearest, "laser_max_range": farthest}
    renamed = {ours: plain.get(name, values[name]) for name, ours in OUR_NAMES.items()}
    same = {name: values[name] for name in ("transform_tolerance", *_OWN)}
    return AmclOptions(tracking=True, **renamed, **same)


def _check(name: str, value: Any, default: Any) -> None:
    if isinstance(default, bool):
        fits, wanted = isinstance(value, bool), "true or false"
    elif isinstance(default, str):
        fits, wanted = isinstance(value, str) and bool(value), "a name"
    else:
        fits, wanted = type(value) in (int, float) and not math.isnan(value), "a number"
        fits = fits and (math.isfinite(value) or name == "laser_max_range")
    if not fits:
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
