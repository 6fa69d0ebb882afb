"""Scripts written against the release's executables keep working."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest
from release_cases import BOUND, MATCHES, PATIENT, REGISTER, TARGET_UP, UP
from release_surface import CHECKOUT, STORED, resolve

BAG = STORED / "bags" / "mcap"
EXECUTABLES = ("robust-pose", "estimator_node", "demo_publisher", "bag_player")
EXECUTABLES += ("localizer_node", "scan_demo")
# Each flag, with the choices and the default that its help gives.
SHARED = {
    "--problem": "{registration,rotation_search,absolute_pose,point_to_plane,rotation_averaging,"
    "category_pose} (default: registration)",
    "--solver": "{tls,mc,lts,slide} (default: tls)",
    "--engine": "{search,sdp,clarabel} (default: search)",
    "--tolerance": "(default: 0.001)",
    "--min-margin": "(default: 1.6)",
    "--threads": "(default: 1)",
    **dict.fromkeys(("--noise-bound", "--inlier-rate", "--certify", "--no-certify"), ""),
    **dict.fromkeys(("--contract", "--intrinsics", "--camera-region", "--plot", "--force"), ""),
    **dict.fromkeys(("--source-up", "--target-up"), ""),
}
FOR_MATCHES = ("--problem", "--intrinsics", "--camera-region")
FLAGS = {
    "register": {
        **{flag: promised for flag, promised in SHARED.items() if flag not in FOR_MATCHES},
        "--time-limit": "(default: 1.0)",
        **dict.fromkeys(("--voxel-size", "--json", "--output", "--min-range", "--max-range"), ""),
        **dict.fromkeys(("--source-viewpoint", "--target-viewpoint"), ""),
    },
    "solve": SHARED | {"--time-limit": "(default: 1.0)", "--json": ""},
    "replay": {
        **SHARED,
        "--time-limit": "(default: 0.1)",
        "--pair-timeout": "(default: 1.0)",
        "--storage": "{mcap,sqlite3}",
        **dict.fromkeys(("--topic", "--source-topic", "--target-topic", "--out", "--csv"), ""),
        **dict.fromkeys(("--require-certified", "--invert", "--source-frame", "--publish-tf"), ""),
        "--covariance-scale": "(default: 1.0)",
        "--map-frame": "(default: map)",
        **dict.fromkeys(("--wait-for-proof", "--covariance-floor", "--jobs", "--points"), ""),
        **dict.fromkeys(("--odom", "--tum", "--voxel-size", "--map-file", "--map"), ""),
        **dict.fromkeys(("--base-frame", "--scan", "--tracking", "--min-range", "--max-range"), ""),
        **dict.fromkeys(("--odom-frame", "--up-frame"), ""),
        "--transform-tolerance": "(default: 0.5)",
        "--coast-limit": "(default: 5.0)",
        "--accumulate": "(default: 1)",
        "--planar-time-limit": "(default: 10.0)",
    },
    "contracts": {
        "--problem": "{registration,rotation_search}",
        "--solver": "{tls,mc}",
        "--time-limit": "(default: 1.0)",
        **dict.fromkeys(("--noise-bound", "--inlier-rate", "--json", "--min-margin"), ""),
        **dict.fromkeys(("--source-up", "--target-up"), ""),
    },
    "graph": {
        "--trust": "{consecutive,none,all}",
        "--time-limit": "(default: 600)",
        **dict.fromkeys(("--out", "--tum", "--json", "--plot", "--force", "--noise-scale"), ""),
        **dict.fromkeys(("--tolerance", "--certify", "--no-certify"), ""),
    },
    "warm-up": {},
}


def promises(text):
    choices = ",".join(re.findall(r"\{(.*?)\}", text))
    return {*filter(None, choices.split(",")), *re.findall(r"\(default: [^)]*\)", text)}


@pytest.mark.parametrize("name", EXECUTABLES)
def test_pip_and_ros2_run_both_get_the_executable(entry_points, name):
    assert name in entry_points
    assert os.access(CHECKOUT / "libexec" / name, os.X_OK)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags_with_their_choices_and_defaults(robust_pose, command):
    status, text = robust_pose(command, "--help")
    assert status == 0
    entries = {
        flag: " ".join(entry.split())
        for entry in re.split(r"\n  (?=-)", text)[1:]
        for flag in re.findall(r"--[\w-]+", re.split(r"\n|  ", entry)[0])
    }
    assert set(FLAGS[command]) <= set(entries)
    for flag, promised in FLAGS[command].items():
        assert promises(promised) <= promises(entries[flag]), flag


def test_the_command_prints_the_packages_version(robust_pose):
    status, text = robust_pose("--version")
    assert (status, text.split()[-1]) == (0, resolve(":__version__"))


def test_solve_takes_its_flags_as_they_were_written(robust_pose, tmp_path):
    plot = tmp_path / "result.png"
    plot.touch()
    flags = "--solver lts --engine search --inlier-rate 0.7 --tolerance 0.01 --certify --json"
    flags += " --camera-region 0 0 0 9 --force --plot"
    status, text = robust_pose("solve", MATCHES, *BOUND, *PATIENT, *flags.split(), plot)
    result = json.loads(text)
    assert (status, result["solver"], result["certificate"]["certified"]) == (0, "lts", True)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_replay_takes_its_flags_as_they_were_written(robust_pose, tmp_path):
    table = tmp_path / "results.csv"
    flags = "--require-certified --invert --source-frame map --publish-tf --pair-timeout 2 --csv"
    assert robust_pose("replay", BAG, *BOUND, *PATIENT, *flags.split(), table)[0] == 0
    assert table.read_text().count(",map,sensor,") == 3


def test_register_takes_its_flags_and_keeps_its_exit_statuses(robust_pose, tmp_path):
    plot, moved = tmp_path / "clouds.png", tmp_path / "moved.npy"
    flags = "--solver mc --noise-bound 1 --no-certify --threads 2 --min-margin 2 --force --plot"
    assert robust_pose(*REGISTER, *flags.split(), plot, "--output", moved)[0] == 0
    assert plot.read_bytes().startswith(b"\x89PNG") and moved.exists()
    assert robust_pose(*REGISTER, "--no-certify", "--min-margin", 1000)[0] == 1
    assert robust_pose(*REGISTER, "--voxel-size", -1)[0] == 2


def test_register_takes_viewpoints_ranges_and_up_as_they_were_written(robust_pose):
    flags = "--source-viewpoint 0 0 0 --target-viewpoint none --min-range 0.5 --max-range 0"
    flags += " --source-up 0 0 1 --target-up 0 0 1 --no-certify"
    assert robust_pose(*REGISTER, *flags.split())[0] == 0
    assert robust_pose(*REGISTER, "--max-range", 0.5, "--no-certify")[0] == 1


@pytest.mark.parametrize("command", ["solve", "replay", "contracts"])
def test_a_command_on_matches_takes_up_and_gives_no_pose_if_it_is_wrong(robust_pose, command):
    arguments = command, BAG if command == "replay" else MATCHES, *BOUND, *PATIENT
    assert robust_pose(*arguments, *UP)[0] == 0
    assert robust_pose(*arguments, "--source-up", 1, 0, 0, "--target-up", *TARGET_UP)[0] == 1


@pytest.mark.parametrize("command", ["solve", "replay", "contracts"])
def test_the_exit_status_is_0_with_a_pose_1_without_and_2_for_bad_input(
    robust_pose, command, tmp_path
):
    matches = BAG if command == "replay" else MATCHES
    assert robust_pose(command, matches, *BOUND, *PATIENT)[0] == 0
    assert robust_pose(command, matches, "--noise-bound", "1e-6")[0] == 1
    assert robust_pose(command, matches)[0] == 2
    assert robust_pose(command, matches, *BOUND, "--no-such-flag")[0] == 2
    assert robust_pose(command, tmp_path / "missing", *BOUND)[0] == 2


def test_the_exit_status_is_130_when_interrupted(executable, tmp_path):
    pipe = tmp_path / "matches.csv"
    os.mkfifo(pipe)
    command = [sys.executable, *executable("robust-pose"), "solve", pipe, *BOUND]
    with subprocess.Popen(command) as process:
        # Opening succeeds once the command is reading, and so has started.
        while (writer := opened_for_writing(pipe)) is None:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(signal.SIGINT)
        os.close(writer)
    assert process.returncode == 130


def opened_for_writing(pipe):
    try:
        return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
    except OSError:
        return None
