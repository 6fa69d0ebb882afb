"""The executables, found as an installer finds them."""

import subprocess
import sys
from importlib.metadata import Distribution

import pytest
from release_surface import CHECKOUT, PACKAGE


@pytest.fixture(scope="session")
def entry_points(tmp_path_factory):
    """Those of this checkout, whichever version is installed."""
    folder = tmp_path_factory.mktemp("metadata")
    command = [sys.executable, "setup.py", "egg_info", "--egg-base", folder]
    subprocess.run(command, cwd=CHECKOUT, check=True, capture_output=True)
    declared = Distribution.at(folder / f"{PACKAGE}.egg-info").entry_points
    return {entry.name: entry for entry in declared if entry.group == "console_scripts"}


@pytest.fixture
def executable(entry_points):
    """The arguments that make Python run an executable."""

    def arguments(name):
        entry = entry_points[name]
        # A test run in the background would hand down an ignored SIGINT.
        start = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)"
        return ["-c", f"{start}; from {entry.module} import {entry.attr} as run; sys.exit(run())"]

    return arguments


@pytest.fixture
def robust_pose(entry_points, monkeypatch, capsys):
    """Runs the command in this process, and returns its exit status and its output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["robust-pose", *map(str, arguments)])
        try:
            status = entry_points["robust-pose"].load()()
        except SystemExit as end:
            status = end.code
        return status, capsys.readouterr().out

    return run
