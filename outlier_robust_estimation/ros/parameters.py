"""The node's parameters: declared from the options, and checked as a whole at every change."""

import array
import importlib.util
import os
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..stream.messages import OUTPUTS
from ..stream.options import Options, option
from ..stream.preparation import check_supported
from .conversion import message_type


@dataclass(frozen=True)
class NodeOptions(Options):
    queue: str = option(
        "latest", "latest drops stale frames; all keeps a backlog", ("latest", "all")
    )
    queue_size: int = option(100, "The longest backlog of queue all, past which the oldest goes")
    stale_timeout: float = option(
        5.0, "Seconds without input before /diagnostics warns; 0 is never"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.queue_size < 1:
            raise ValueError(f"queue_size must be at least 1, not {self.queue_size}")
        if self.publish_tf:
            require_tf("publish_tf")
        check_supported(self)

    @property
    def backlog(self) -> int:
        return 1 if self.queue == "latest" else self.queue_size


def has_tf() -> bool:
    try:
        message_type(OUTPUTS["/tf"])
    except ImportError:
        return False
    return True


def require_tf(parameter: str) -> None:
    if not has_tf():
        raise ValueError(f"{parameter} needs tf2_msgs, which is not installed")


def require_packages(user: str, *packages: str) -> None:
    for package in packages:
        if not importlib.util.find_spec(package):
            name = f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"
            raise ValueError(f"{user} needs {package}: install {name}")


def given_names(node: Node) -> list[str]:
    """Of the parameters that it was started with. rclpy shows only those that it has declared."""
    return list(getattr(node, "_parameter_overrides", ()))


class HasOptions(Protocol):
    @property
    def current(self) -> NodeOptions: ...


class Parameters:
    """`current` is replaced whole, so a frame that reads it once sees one consistent setting."""

    def __init__(self, node: Node, kind: type[NodeOptions] = NodeOptions) -> None:
        values = {}
        for entry in fields(kind):
            choices = entry.metadata["choices"]
            descriptor = ParameterDescriptor(
                description=entry.metadata["description"],
                additional_constraints=f"one of {', '.join(choices)}" if choices else "",
                read_only=entry.metadata["fixed"],
                # So that `noise_bound:=1` is a number, and `deskew:=off` is taken, though YAML
                # makes the first an integer and the second false.
                dynamic_typing=isinstance(entry.default, float | tuple) or "off" in choices,
            )
            default: Any = entry.default
            try:
                value = _value(node.declare_parameter(entry.name, default, descriptor))
            except InvalidParameterTypeException as error:
                raise ValueError(str(error)) from None
            # ROS reads an empty list as no value.
            if value is None and default != ():
                raise ValueError(f"{entry.name} has no value: give it one, or leave it out")
            values[entry.name] = default if value is None else value
        self.current = kind(**values)
        node.add_on_set_parameters_callback(self._change)

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        ours = vars(self.current)
        changes = {entry.name: _value(entry) for entry in parameters if entry.name in ours}
        try:
            if unset := [name for name, value in changes.items() if value is None]:
                raise ValueError(f"{unset[0]} cannot be unset")
            self.current = replace(self.current, **changes)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _value(parameter: Parameter) -> Any:
    value = parameter.value
    return tuple(value) if isinstance(value, list | array.array) else value
