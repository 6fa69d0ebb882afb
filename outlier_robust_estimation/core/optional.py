"""Packages that a ROS installation may lack, or have in a release that is too old."""

import re
import sys
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from types import ModuleType
from typing import Any

OLDEST = {
    "numba": "0.59",
    "cvxpy": "1.4",
    "clarabel": "0.10",
    "qdldl": "0.1.7.post0",
    "rosbags": "0.11",
    "transforms3d": "0.4.2",
}
# Each of these releases of numpy breaks packages that were made for the ones before it.
_NUMPY_BREAKS = ("1.24", "2", "3")
# numba's import ends in an AttributeError beside an older one, such as colcon brings.
_OLDEST_COVERAGE = "7.6.1"


def require(module: str, feature: str) -> ModuleType:
    """Import `module`, or raise a ValueError that says what to install for `feature`."""
    try:
        return import_module(module)
    # An old package that uses a name which numpy has dropped raises the second.
    except (ImportError, AttributeError) as error:
        package = module if module.startswith("backports.") else module.partition(".")[0]
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"{feature} needs {package}, which cannot be imported ({cause}). {advice(package)}"
        ) from error


@cache
def check_installed(feature: str, *packages: str) -> None:
    """Raise a ValueError if a package is missing or older than `OLDEST`. It imports none."""
    for package in packages:
        if find_spec(package) is None:
            fault = "it is not installed"
        elif _is_older(package, OLDEST[package]):
            fault = f"{metadata.version(package)} is installed"
        else:
            continue
        raise ValueError(
            f"{feature} needs {package} {OLDEST[package]} or later, but {fault}. "
            + advice(*packages)
        )


def import_numba(feature: str) -> None:
    """Import numba, or raise a ValueError that says what to install."""
    check_installed(feature, "numba")
    if not _is_older("coverage", _OLDEST_COVERAGE):
        require("numba", feature)
        return
    # numba does without coverage if that cannot be imported, which None in this table brings about.
    modules: dict[str, Any] = sys.modules
    imported = modules.get("coverage")
    modules["coverage"] = None
    try:
        require("numba", feature)
    finally:
        del modules["coverage"]
        if imported is not None:
            modules["coverage"] = imported


def _is_older(package: str, version: str) -> bool:
    try:
        return _numbers(metadata.version(package)) < _numbers(version)
    except metadata.PackageNotFoundError:
        return False


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def advice(*packages: str) -> str:
    """The pip command for these packages, which keeps numpy within its present series."""
    requirements = [f"{name}>={OLDEST[name]}" if name in OLDEST else name for name in packages]
    limits = [f"numpy<{limit}" for limit in _NUMPY_BREAKS if _is_older("numpy", limit)]
    quoted = " ".join(f'"{each}"' for each in requirements + limits[:1])
    return (
        f"Install it with: pip install {quoted} "
        "(the limit on numpy protects the packages that were built against yours)"
    )
