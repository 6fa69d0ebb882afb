"""Packages that only some features need, and that a ROS installation may lack."""

import re
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from types import ModuleType

OLDEST = {"numba": "0.59", "cvxpy": "1.4", "clarabel": "0.10"}


def require(module: str, feature: str) -> ModuleType:
    """Import `module`, or raise a ValueError that says what to install for `feature`."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module if module.startswith("backports.") else module.partition(".")[0]
        raise ValueError(
            f"{feature} needs {package}, which cannot be imported ({error}). {advice(package)}"
        ) from error


@cache
def check_installed(feature: str, *packages: str) -> None:
    """Raise a ValueError if a package is missing or older than `OLDEST`. It imports none."""
    for package in packages:
        if find_spec(package) is None:
            fault = "it is not installed"
        elif (found := _version(package)) and _numbers(found) < _numbers(OLDEST[package]):
            fault = f"{found} is installed"
        else:
            continue
        raise ValueError(
            f"{feature} needs {package} {OLDEST[package]} or later, but {fault}. "
            + advice(*(f"{name}>={OLDEST[name]}" for name in packages))
        )


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def advice(*requirements: str) -> str:
    quoted = " ".join(f'"{each}"' for each in (*requirements, "numpy<2"))
    return (
        f"Install it with: pip install {quoted} "
        "(the limit on numpy protects a ROS from apt; elsewhere, leave it out)"
    )
