"""The actions that the launch files share."""

import atexit
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext
from launch.actions import SetEnvironmentVariable, Shutdown
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage, FindPackageShare
from robust_pose_plan import (
    INPUTS,
    PACKAGE,
    Values,
    check_given,
    failure,
    floats_of,
    for_any_node,
    full_name,
    is_true,
    localhost_settings,
    localizer_view,
    read_parameters,
    setting,
    solver_file,
    strays,
)


def needed_node(
    executable: str,
    *,
    finishes: bool = False,
    then: Sequence[Action] = (),
    topics: Sequence[str] = INPUTS,
    **options: Any,
) -> Node:
    """A node whose end ends the launch, or starts `then` if it has finished its work.

    Each of `topics` is remapped by its launch argument.
    """

    def ended(event: ProcessExited, context: LaunchContext) -> list[Action]:
        stopping = context.is_shutdown
        if cause := failure(executable, event.returncode, finishes=finishes, stopping=stopping):
            raise RuntimeError(cause)  # Nothing else makes `ros2 launch` exit with 1.
        if stopping:
            return []
        return (
            list(then)
            if then and not event.returncode
            else [Shutdown(reason=f"{executable} ended")]
        )

    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        remappings=_remappings(topics),
        output="screen",
        on_exit=ended,
        **options,
    )


def viewer(context: LaunchContext, name: str, topics: Sequence[str] = ()) -> Node:
    """rviz2, if asked for. Start it first: a missing rviz2 then leaves no node behind."""
    given = context.launch_configurations
    path = given["params_file"]
    values = read_parameters(path, node_name(context, name)) if path else {}
    config, has_map = localizer_view(given, values) if name == "localizer" else (name, False)
    view = [FindPackageShare(PACKAGE), f"/config/{config}.rviz"]
    framing = ['"', ExecutableInPackage("frame_on_map", PACKAGE), '"']
    return Node(
        package="rviz2",
        executable="rviz2",
        prefix=framing if has_map else None,
        namespace=LaunchConfiguration("namespace"),
        remappings=_remappings(topics),
        arguments=["-d", view, "-f", LaunchConfiguration("fixed_frame")],
        # While there is no pose, rviz2 would log each scan that it cannot place.
        ros_arguments=["--log-level", "warn"],
        parameters=[{"use_sim_time": is_true(setting("use_sim_time", given, values))}],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )


def on_localhost() -> list[Action]:
    """Made-up poses must not reach a robot on the same network."""
    settings = localhost_settings(os.environ)
    return [
        *(SetEnvironmentVariable(name, value) for name, value in settings.items()),
        SetEnvironmentVariable("ROS_DOMAIN_ID", LaunchConfiguration("domain")),
    ]


def node_name(context: LaunchContext, name: str) -> str:
    given = context.launch_configurations
    return full_name(given.get("ros_namespace", ""), given["namespace"], name)


def layered_parameters(
    context: LaunchContext,
    name: str,
    kinds: Mapping[str, type],
    *,
    defaults: Sequence[str] = (),
    needed: Mapping[str, str] | None = None,
) -> list[Any]:
    """The solver's file, the `defaults` in config/, `params_file`, and the arguments of `kinds`."""
    given, node = context.launch_configurations, node_name(context, name)
    path = given["params_file"]
    values = read_parameters(path, node) if path else {}
    check_given(needed or {}, given, values)
    config = Path(FindPackageShare(PACKAGE).perform(context), "config")
    layers: list[Any] = [solver_file(config, given["solver"], values)]
    layers += [config / file for file in defaults]
    if values:
        layers.append(parameter_file(values))
    elif path:
        get_logger(PACKAGE).warning(f"params_file {path} sets nothing for {node}")
    arguments = {
        key: floats_of(key, given[key])
        if kind == list[float]
        else ParameterValue(LaunchConfiguration(key), value_type=kind)
        for key, kind in {"solver": str, **kinds}.items()
        if given[key]
    }
    # The node names each of these as unknown, with what may have been meant.
    arguments |= {
        key: given[key] for key in strays(context.argv, ["solver", *kinds]) if key in given
    }
    return [*layers, arguments] if arguments else layers


def parameter_file(values: Values) -> Path:
    """It lasts as long as the launch."""
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", delete=False) as file:
        file.write(for_any_node(values))
    path = Path(file.name)
    atexit.register(path.unlink, missing_ok=True)
    return path


def _remappings(topics: Sequence[str]) -> list[tuple[str, LaunchConfiguration]]:
    return [(name, LaunchConfiguration(name)) for name in topics]
