"""Prints the oldest release of each requirement that setup.py allows, as constraints for pip."""

import re
import runpy
from unittest import mock


def requirements(*extras):
    """Those of the package and of these extras. setup.py must be run from its own folder."""
    with mock.patch("setuptools.setup") as setup:
        runpy.run_path("setup.py")
    given = setup.call_args.kwargs
    optional = [each for extra in extras for each in given["extras_require"][extra]]
    return given["install_requires"] + optional


def lower_bounds(listed):
    """The oldest release by name, for the requirements that state one."""
    matches = (re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", each) for each in listed)
    return dict(match.groups() for match in matches if match)


if __name__ == "__main__":
    for name, version in lower_bounds(requirements("test")).items():
        print(f"{name}=={version}")
