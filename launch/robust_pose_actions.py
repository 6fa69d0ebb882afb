"""The actions that the launch files share."""

import atexit
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from launch import LaunchContext
from launch.actions import Shutdown
from launch.events.process import ProcessExited
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare
from robust_pose_plan import (
    INPUTS,
    PACKAGE,
    failure,
    for_any_node,
    full_name,
    read_parameters,
    solver_file,
)


def needed_node(
    executable: str, *, finishes: bool = False, topics: Sequence[str] = INPUTS, **options: Any
) -> Node:
    """A node whose end ends the launch. Each of `topics` is remapped by its launch argument."""

    def ended(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
        stopping = context.is_shutdown
        if cause := failure(executable, event.returncode, finishes=finishes, stopping=stopping):
            raise RuntimeError(cause)  # Nothing else makes `ros2 launch` exit with 1.
        return None if stopping else Shutdown(reason=f"{executable} ended")

    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        remappings=[(name, LaunchConfiguration(name)) for name in topics],
        output="screen",
        on_exit=ended,
        **options,
    )


def layered_parameters(context: LaunchContext, name: str, kinds: Mapping[str, type]) -> list[Any]:
    """The solver's file, then `params_file`, then those arguments of `kinds` that are not empty."""
    given = context.launch_configurations
    node = full_name(given.get("ros_namespace", ""), given["namespace"], name)
    path = given["params_file"]
    values = read_parameters(path, node) if path else {}
    config = Path(FindPackageShare(PACKAGE).perform(context), "config")
    layers: list[Any] = [solver_file(config, given["solver"], values)]
    if values:
        with tempfile.NamedTemporaryFile("w", suffix=".yaml", delete=False) as file:
            file.write(for_any_node(values))
        layers.append(Path(file.name))
        atexit.register(layers[-1].unlink, missing_ok=True)
    elif path:
        get_logger(PACKAGE).warning(f"params_file {path} sets nothing for {node}")
    arguments = {
        key: ParameterValue(LaunchConfiguration(key), value_type=kind)
        for key, kind in {"solver": str, **kinds}.items()
        if given[key]
    }
    return [*layers, arguments] if arguments else layers
