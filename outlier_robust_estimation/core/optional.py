"""Packages that only some features need, and that a ROS installation may lack."""

from importlib import import_module
from types import ModuleType


def require(module: str, feature: str) -> ModuleType:
    """Import `module`, or raise a ValueError that says what to install for `feature`."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module if module.startswith("backports.") else module.partition(".")[0]
        raise ValueError(
            f"{feature} needs {package}, which cannot be imported ({error}). {advice(package)}"
        ) from error


def advice(requirement: str) -> str:
    return (
        f'Install it with: pip install "{requirement}" "numpy<2" '
        "(the limit on numpy protects a ROS from apt; elsewhere, leave it out)"
    )
