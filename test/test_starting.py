"""The first second of each executable, and output that no one reads."""

import fcntl
import os
import signal
import struct
import subprocess
import sys
import termios
from xml.etree import ElementTree

import pytest
from release_cases import LOCALIZER, REGISTER, SCAN_REPLAYS
from release_surface import CHECKOUT

import outlier_robust_estimation as ore
from outlier_robust_estimation.formats.points.point_file import read_points

START = [sys.executable, "-m", "robust_pose_start"]
COMMAND = [*START, "robust_pose"]
# Stops in the middle of the imports, however fast the machine is.
STALLING = """
import sys, time
class Stall:
    def find_spec(self, name, *_):
        if name == "numba":
            print(flush=True)
            time.sleep(60)
sys.meta_path.insert(0, Stall())
import robust_pose_start
getattr(robust_pose_start, sys.argv[1])()
"""


@pytest.mark.parametrize(
    "name",
    [
        "estimator_node",
        "localizer_node",
        "bag_player",
        "demo_publisher",
        "scan_demo",
        "robust_pose",
    ],
)
def test_ctrl_c_during_the_imports_ends_it_quietly(name):
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", STALLING, name], **pipes) as process:
        assert process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == b""
    assert process.returncode == (130 if name == "robust_pose" else 0)


def test_the_version_is_that_of_the_manifest():
    stated = ElementTree.parse(CHECKOUT / "package.xml").findtext("version")
    assert subprocess.check_output([*COMMAND, "--version"], text=True) == f"robust-pose {stated}\n"
    built = subprocess.check_output([sys.executable, "setup.py", "--version"], cwd=CHECKOUT)
    assert built.decode().strip() == ore.__version__ == stated


@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
def test_files_are_written_although_the_reader_has_left(tmp_path, closed):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stderr": subprocess.PIPE} | dict.fromkeys(closed, writer)
    # A tight bound gives a warning, so that both streams are written to.
    flags = ["--no-certify", "--noise-bound", "0.2", "--min-margin", "0"]
    ended = subprocess.run([*COMMAND, *REGISTER, *flags, "--output", tmp_path / "a.pcd"], **streams)
    os.close(writer)
    assert ended.returncode == 0
    assert b"pipe" not in (ended.stderr or b"").lower()
    assert read_points(tmp_path / "a.pcd").shape == read_points(LOCALIZER / "moved.pcd").shape


def test_a_progress_bar_is_drawn_on_a_terminal_alone():
    replay = [*COMMAND, *SCAN_REPLAYS["motions"], "--no-certify"]
    assert b"%|" not in subprocess.run(replay, capture_output=True, check=True).stderr
    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    subprocess.run(replay, stderr=terminal, check=True)
    os.close(terminal)
    assert b"%|" in os.read(screen, 4096)
    os.close(screen)
