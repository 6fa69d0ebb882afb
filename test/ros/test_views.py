"""What the localiser says of its state, in the log, on /diagnostics and in RViz."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")

import numpy as np
import yard_robot as robot
from live_localizer import LATCHED
from live_node import level, values
from nav_msgs.msg import OccupancyGrid
from navigation import Driver, LiveNavigator

from outlier_robust_estimation.formats.grids import decode_grid, encode_grid
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.ros.conversion import make
from outlier_robust_estimation.ros.demos.sensors import laser
from outlier_robust_estimation.ros.localizer.map_watch import difference
from outlier_robust_estimation.ros.views.framing import HEIGHT, WIDTH, framing_of
from outlier_robust_estimation.scenes.drive import BLIND, Moment
from outlier_robust_estimation.scenes.floor import Floor

OFFICES = Occupancy(*Floor().grid())
PLANAR_VIEW = Path(__file__).parents[2] / "config" / "planar.rviz"
IN_THE_HALL = 15.0
PRINTS_THE_VIEW = """
import json, sys, yaml
print(json.dumps(yaml.safe_load(open(sys.argv[2]))["Visualization Manager"]["Views"]["Current"]))
"""


def on_screen(view, points):
    """In pixels from the middle, as rviz2's two cameras have it."""
    if "Scale" in view:
        return (points[:, :2] - (view["X"], view["Y"])) * view["Scale"]
    yaw, pitch = view["Yaw"], view["Pitch"]
    back = np.array(
        [math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), math.sin(pitch)]
    )
    right = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    seen = points - list(view["Focal Point"].values()) - view["Distance"] * back
    flat = np.column_stack([seen @ right, seen @ np.cross(back, right)]) / -(seen @ back)[:, None]
    return flat * HEIGHT / 2 / math.tan(math.radians(22.5))


def test_any_map_and_its_caption_are_on_the_screen():
    random = np.random.default_rng(0)
    for height in (0.0, 0.1) * 20:
        size = 10 ** random.uniform(0.5, 3, 2)
        points = random.random((400, 3)) * (*size, height * size.min()) + (5e5, -300, 0)
        framing = framing_of(points)
        shown, (caption,) = (on_screen(framing.view(), x) for x in (points, framing.caption[None]))
        assert (np.abs(shown) < (WIDTH / 2, HEIGHT / 2)).all()
        assert (np.ptp(shown, axis=0) / (WIDTH, HEIGHT)).max() > 0.5
        assert shown[:, 1].max() + 60 < caption[1] < HEIGHT / 2 - 60


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ""),
        ({"origin": (*OFFICES.origin[:2], 2 * math.pi)}, ""),
        ({"cells": np.maximum(OFFICES.cells, 0)}, ""),
        ({"origin": (0.0, 0.0, 0.0)}, "its origin lies elsewhere"),
        ({"resolution": 0.1}, "its cells measure 0.1 m, not 0.05 m"),
        ({"cells": OFFICES.cells[:9, :7]}, "it has 7 by 9 cells"),
        ({"cells": OFFICES.cells[::-1]}, "of its walls differ"),
    ],
)
def test_another_map_is_told_from_the_same(changes, words):
    said = difference(OFFICES, replace(OFFICES, **changes))
    assert words in said
    assert bool(said) == bool(words)


def test_a_lost_robot_looks_lost_and_another_map_is_named(ros, tmp_path):
    def shown(state):
        def drawn():
            arrays = node.heard["~/markers"]
            found = {(x.ns, x.id): x for x in arrays[-1].markers} if arrays else {}
            return found if found and found["certificate", 0].text.startswith(state) else None

        return node.until(drawn)

    laser().write_map(map_file := tmp_path / "office.yaml")
    with (
        LiveNavigator(map_file=map_file, coast_limit=0.5, stale_timeout=2.0) as node,
        Driver(laser(), node.namespace) as driver,
    ):
        node.listen("~/markers", "visualization_msgs/MarkerArray")
        node.peer.create_subscription(
            OccupancyGrid, "localizer/grid", (grids := []).append, LATCHED
        )
        caption = shown("waiting")["certificate", 0]
        assert "No scan has come" in caption.text
        assert not difference(OFFICES, decode_grid(node.until(lambda: grids)[0]))

        command = ["frame_on_map", sys.executable, "-c", PRINTS_THE_VIEW, "-d", PLANAR_VIEW]
        command += ["--ros-args", "-r", f"__ns:={node.namespace}"]
        viewer = [sys.executable, "-m", "robust_pose_start", *command]
        view = json.loads(
            subprocess.run(viewer, stdout=subprocess.PIPE, check=True, timeout=90).stdout
        )
        at = caption.pose.position
        walls = on_screen(view, Floor().walls.reshape(-1, 2))
        assert 0.85 * WIDTH < 2 * np.abs(walls[:, 0]).max() < WIDTH
        assert walls[:, 1].max() < on_screen(view, np.array([[at.x, at.y]]))[0, 1] < HEIGHT / 2
        assert caption.scale.z * view["Scale"] > 15

        driver.assert_found_at(IN_THE_HALL)
        assert ("places", 1) in shown("tracking")
        assert node.until(lambda: node.heard["~/aligned"])[-1].width > 50

        maps = node.peer.create_publisher(OccupancyGrid, "map", LATCHED)
        for grid, is_other in ((replace(OFFICES, origin=(0.0, 0.0, 0.0)), True), (OFFICES, False)):
            maps.publish(encode_grid(make, robot.header(make, 0, "map"), grid))
            node.report(lambda x, is_other=is_other: ("Another map" in x.message) == is_other)
        assert node.log.count(f"The poses are still in {map_file}") == 1

        assert "No scan has come" in node.state("waiting").message
        node.until(lambda: node.heard["~/aligned"][-1].width == 0)
        driver.assert_found_at(IN_THE_HALL)
        node.until(lambda: node.heard["~/aligned"][-1].width > 50)

        spot = laser().route(IN_THE_HALL)
        states = [values(driver.step(Moment(BLIND, spot, (0, 0, 0)))[0])["state"] for _ in range(8)]
        assert (states[0], states[-1]) == ("coasting", "lost")
        markers = shown("lost")
        assert {name for name, _ in markers} == {"", "certificate", "last pose"}
        last = markers["last pose", 0].pose.position
        assert (last.x, last.y) == pytest.approx(spot[:2], abs=0.1)
        node.until(lambda: node.heard["~/aligned"][-1].width == 0)
        assert level(node.state("lost")) == "ERROR"
        said = [
            x.split("State: ")[1].split(".")[0] for x in node.log.splitlines() if "State: " in x
        ]
        assert said == ["waiting", "tracking", "waiting", "tracking", "coasting", "lost"]
