"""The commands on a planar laser."""

import csv
import json

import numpy as np
import pytest
import yard_robot as robot
from PIL import Image
from recordings import contents
from simulated_robot import matrix_of, placed, stamped

from outlier_robust_estimation.cli import main
from outlier_robust_estimation.formats.bags.types import make, serialise
from outlier_robust_estimation.formats.bags.writer import writing_bag
from outlier_robust_estimation.formats.grids import encode_grid
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.plots.drawing import colour
from outlier_robust_estimation.ros.demos.sensors import laser
from outlier_robust_estimation.scenes.drive import drive
from outlier_robust_estimation.scenes.floor import Floor


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    laser().write_map(tmp_path / "office.yaml")
    return lambda words: main(words.split())


@pytest.mark.parametrize(
    ("spot", "flags", "status", "places"),
    [((18.5, 0.5, 0.7), "", 0, 1), ((11, 1.2, 2), "--solver slide", 1, 2), ((11, 9, 0), "", 1, 0)],
)
def test_register_needs_only_a_scan_and_a_grid(run, capsys, spot, flags, status, places):
    np.save("scan.npy", Floor(0 if places else 1).scan(*spot))
    assert run(f"register scan.npy office.yaml --json --plot places.png {flags}") == status
    result = json.loads(capsys.readouterr().out)
    assert (len(result["hypotheses"]), result["voxel_size"]) == (places, 0.1)
    if not status:
        assert result["pose"]["translation"] == pytest.approx([*spot[:2], 0], abs=0.03)
    assert len(Image.open("places.png").getcolors(10**6)) > 50


def test_register_names_what_a_cloud_or_a_grid_lacks(run, tmp_path, capsys):
    np.save("scan.npy", Floor().scan(18.5, 0.5, 0.7))
    assert run("register scan.npy scan.npy") == 2
    (tmp_path / "office.pgm").unlink()
    assert run("register scan.npy office.yaml") == 2
    said = capsys.readouterr().err
    assert "--voxel-size is needed" in said
    assert "office.pgm does not exist" in said


def test_a_replayed_drive_gives_the_same_right_poses_every_time(run, tmp_path, capsys):
    sensor, moments = laser(), list(drive(laser().route))
    with writing_bag(tmp_path / "drive") as bag:

        def write(topic, message):
            bag.write(topic, message.__msgtype__.replace("/msg", ""), 1, serialise(message))

        write("/map", encode_grid(make, robot.header(make, 0, "map"), Occupancy(*Floor().grid())))
        write("/tf_static", robot.links(make, ("base_link", "sensor", matrix_of(sensor.mount))))
        for tick, moment in enumerate(moments):
            write("/tf", stamped(make, tick / 10, "odom", "base_link", placed(*moment.odometry)))
            write("/scan", sensor.scan(make, robot.header(make, tick / 10, "sensor"), moment))
    assert run("replay drive") == 2
    assert "--scan /scan --map" in capsys.readouterr().err
    tables, flags = [], "--scan scan --tracking --base-frame base_link --publish-tf"
    for name, source in (("a", ""), ("b", "--map office.yaml")):
        assert (
            run(f"replay drive {flags} {source} --tum {name}.tum --csv {name}.csv --out {name}")
            == 0
        )
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())
        tables.append([row | {"solve_time_ms": ""} for row in rows])
    assert tables[0] == tables[1]
    poses = np.loadtxt("a.tum")
    assert len(poses) > 100
    for seconds, *numbers in poses:
        robot.assert_near(robot.matrix_of(*numbers), placed(*moments[round(10 * seconds)].truth))
    assert run("replay drive --map office.yaml --tum c.tum --plot drive.png") == 0
    np.testing.assert_array_equal(np.loadtxt("c.tum"), poses)
    on_the_map = np.asarray(Image.open("drive.png").convert("RGB"))[150:800] / 255
    for rank in (1, 2, 3, 6):
        assert np.isclose(on_the_map, colour(rank), atol=0.01).all(axis=2).sum() > 50
    assert run("replay drive --map office.yaml --initial-pose 11 1.2 2.6 --tum d.tum") == 0
    assert np.loadtxt("d.tum")[0, :3] == pytest.approx([0, 11, 1.2], abs=0.05)
    last = contents(tmp_path / "a")["/tf"][-1].transforms[0].header.stamp
    assert last.sec + last.nanosec / 1e9 == pytest.approx(poses[-1, 0] + 5.5)
