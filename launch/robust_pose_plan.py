"""What the launch files decide, with no need for `launch`.

It lies beside them and imports nothing of the library, since `ros2 launch` may run under another
Python than the nodes do, as it does when they are installed in a virtual environment.
"""

import copy
import difflib
import re
import signal
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import yaml

PACKAGE = "outlier_robust_estimation"
INPUTS = ("correspondences", "source_points", "target_points")
SCAN_INPUTS = ("points", "scan", "odom")
SHARED_PARAMETERS = {
    "tolerance": float,
    "contract": bool,
    "covariance_scale": float,
    "covariance_floor": float,
    "queue_size": int,
    "stale_timeout": float,
}
"""Those of both nodes that are seldom set, with their types."""
SOLVERS = ("tls", "mc", "lts", "slide")
_NO_PARAMETERS = ("fixed_frame", "map_topic", "source_topic", "source_points")
_AMCL = r"_frame_id$|^tf_broadcast$|^laser_|^scan_topic$"
_SECTION = "ros__parameters"

# Values stay as they were written, since PyYAML and ROS read some differently, such as 1e-3.
Values = dict[str, yaml.Node]


def localhost_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that keep this distribution's discovery on one machine."""
    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # Humble reads only this one. Jazzy warns in every process that it is deprecated.
    if environment.get("ROS_DISTRO") == "humble":
        settings["ROS_LOCALHOST_ONLY"] = "1"
    # Either would lead discovery to another machine, whatever its range.
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        if name in environment:
            settings[name] = ""
    return settings


def full_name(*parts: str) -> str:
    """Join namespaces and a name. An absolute part discards those before it."""
    name = ""
    for part in parts:
        name = part if part.startswith("/") else f"{name}/{part}"
    return "/" + "/".join(filter(None, name.split("/")))


def read_parameters(path: str, node: str) -> Values:
    """What the file sets for the node of this full name. The more exact key wins.

    A section under the bare name holds in any namespace, unless another has the full name.
    """
    try:
        with Path(path).expanduser().open("rb") as file:
            sections = list(_sections(yaml.compose(file, yaml.SafeLoader), ""))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise ValueError(f"params_file {path} cannot be read: {error}") from None
    bare = "/" + node.rpartition("/")[2]
    own = node if any(key == node for key, _ in sections) else bare
    chosen = [values for key, values in sections if "*" in key and _matches(key, node)]
    chosen += [values for key, values in sections if key == own]
    return {name: value for values in chosen for name, value in values.items()}


def for_any_node(values: Values) -> str:
    """A parameter file. With one key for all files, their order alone decides which wins."""
    for key in (_SECTION, "/**"):
        values = {key: _mapping(values)}
    # A folded line would break a substitution such as $(find-pkg-share name).
    return yaml.serialize(_mapping(values), width=1 << 30)


def solver_file(config: Path, argument: str, values: Values) -> Path:
    """The defaults of the solver that the argument names, or else the user's file."""
    solver = argument or (values["solver"].value if "solver" in values else SOLVERS[0])
    if solver not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    return config / f"{solver}.yaml"


def check_given(needed: Mapping[str, str], arguments: Mapping[str, str], values: Values) -> None:
    """`needed` has the parameters that a user must choose, each with advice. A grid needs none."""
    is_grid = _is_grid(setting("map_file", arguments, values))
    for name, advice in () if is_grid else needed.items():
        if not arguments[name] and name not in values:
            raise ValueError(f"{name} is not set: add {name}:={advice}, or set it in params_file")


def setting(name: str, arguments: Mapping[str, str], values: Values) -> str:
    """The argument, or else what the parameter file says, or else nothing."""
    return arguments.get(name) or str(values[name].value if name in values else "")


def localizer_view(arguments: Mapping[str, str], values: Values) -> tuple[str, bool]:
    """The name of the RViz config that suits the localiser, and whether there will be a map."""
    map_file, voxel_size = (setting(name, arguments, values) for name in ("map_file", "voxel_size"))
    if map_file:
        return "planar" if _is_grid(map_file) else "localizer", True
    needs_map = arguments.get("preset") or any(
        is_true(setting(name, arguments, values)) for name in ("tracking", "publish_tf")
    )
    if needs_map or voxel_size in ("", "0", "0.0"):
        return "planar", True
    return "localizer", False


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1", "yes", "on")


def robot_namespace(pushed: str, given: str) -> str:
    """In full. Up to Kilted, Nav2's bringup pushes the namespace that it also passes on."""
    is_pushed = full_name(pushed).endswith(full_name(given))
    return full_name(pushed) if is_pushed else full_name(pushed, given)


def _is_grid(map_file: str) -> bool:
    """Autoware's list of tiles is a YAML too."""
    if not map_file.lower().endswith((".yaml", ".yml")):
        return False
    try:
        return b"x_resolution" not in Path(map_file).expanduser().read_bytes()
    except (OSError, RuntimeError):
        return True  # The node says why it cannot be read.


def strays(command_line: Sequence[str], parameters: Collection[str]) -> list[str]:
    """The arguments that look like a parameter and are none. Others may be an outer launch's."""
    names = (word.partition(":=")[0] for word in command_line)
    return [
        name
        for name in names
        if name not in (*parameters, *_NO_PARAMETERS)
        and (difflib.get_close_matches(name, parameters, 1, 0.8) or re.search(_AMCL, name))
    ]


def reliability_parameter(topic: str, node: str) -> str:
    """The parameter for the subscription of the node of this full name. It spells the topic out."""
    parts = (node, topic[2:]) if topic.startswith("~/") else (node.rpartition("/")[0], topic)
    return f"qos_overrides.{full_name(*parts)}.subscription.reliability"


def failure(name: str, status: int, *, finishes: bool, stopping: bool) -> str | None:
    """Why this end of a node fails the launch, if it does. Only a feeder `finishes` its work."""
    if stopping or status == -signal.SIGINT or (finishes and status == 0):
        return None
    how = f"by signal {-status}" if status < 0 else f"with status {status}"
    return f"{name} ended {how}, and the launch cannot go on without it"


def _sections(tree: yaml.Node | None, key: str) -> Iterator[tuple[str, Values]]:
    if not isinstance(tree, yaml.MappingNode):
        raise ValueError(f"parameters belong under a node's name and then {_SECTION}")
    yaml.constructor.SafeConstructor().flatten_mapping(tree)
    for name, below in tree.value:
        if name.value != _SECTION:
            yield from _sections(below, f"{key}/{name.value}")
        elif key and isinstance(below, yaml.MappingNode):
            yield full_name(key), dict(_flattened(below, ""))
        else:
            raise ValueError(f"{_SECTION} needs a node's name above it and parameters below it")


def _flattened(tree: yaml.MappingNode, prefix: str) -> Iterator[tuple[str, yaml.Node]]:
    """Anchors and merges are resolved, since ROS reads none. The last of a name holds."""
    yaml.constructor.SafeConstructor().flatten_mapping(tree)
    for name, value in tree.value:
        if isinstance(value, yaml.MappingNode):
            yield from _flattened(value, f"{prefix}{name.value}.")
        else:
            yield f"{prefix}{name.value}", _unshared(value)


def _unshared(node: yaml.Node) -> yaml.Node:
    own = copy.copy(node)
    if isinstance(node, yaml.SequenceNode):
        own.value = [copy.copy(item) for item in node.value]
    return own


def _matches(key: str, node: str) -> bool:
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = (wildcards.get(part, "/" + re.escape(part)) for part in key.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _mapping(values: Values) -> yaml.MappingNode:
    pairs = [(yaml.ScalarNode("tag:yaml.org,2002:str", key), node) for key, node in values.items()]
    return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)


def floats_of(name: str, text: str) -> list[float]:
    """launch itself refuses whole numbers in a list of floats, as in [0, 0, 1]."""
    try:
        values = yaml.safe_load(text)
        if isinstance(values, list):
            return [float(value) for value in values]
    except (yaml.YAMLError, TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a list of numbers, such as [0, 0, 1], not {text}")
