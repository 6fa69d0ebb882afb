"""A file of bare floats is read as KITTI's only if its values look like that."""

import functools

import numpy as np
import pytest

from benchmarks.lidar import MODELS, Lidar, box, pose_at
from outlier_robust_estimation.formats.points.point_file import read_points


@functools.cache
def clouds():
    lidar = Lidar(MODELS[0], np.random.default_rng(0))
    scan = lidar.scan([box((3, 1, 4), (20, 12, 4.1))], pose_at((0, 0, 1.8)))
    # The beams fire in turn, one looking down and the next up.
    in_turn = scan.reshape(-1, 2, 8, 3).swapaxes(1, 2).reshape(-1, 3)
    return {
        "in_order": scan,
        "in_turn": in_turn,
        "ahead": in_turn[in_turn[:, 0] > np.abs(in_turn[:, 1])],
        "shuffled": np.random.default_rng(0).permutation(scan),
        "room": np.random.default_rng(0).uniform((-2, 1, -1), (2, 5, 1), (2004, 3)),
        "flat": scan * (1, 1, 0),
    }


NAMES = ("in_order", "in_turn", "ahead", "shuffled", "room", "flat")


def read(folder, table, name="a.bin", kind="<f4"):
    table.astype(kind).tofile(folder / name)
    return read_points(folder / name)


def widened(name, width, top=1.0):
    points = clouds()[name][: len(clouds()[name]) // 20 * 20]
    return np.hstack([points, top * np.random.default_rng(1).random((len(points), width - 3))])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("top", [0.0, 1.0, 255.0])
@pytest.mark.parametrize(("width", "file"), [(4, "a.bin"), (5, "a.pcd.bin")])
def test_the_two_known_layouts_are_read(tmp_path, name, top, width, file):
    table = widened(name, width, top)
    np.testing.assert_array_equal(read(tmp_path, table, file), table[:, :3].astype("<f4"))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("top", [1.0, 255.0])
def test_every_other_width_is_refused(tmp_path, name, top):
    for width in (3, 5, 6, 7, 8, 9, 10, 12, 16):
        with pytest.raises(ValueError, match="not x, y, z and intensity"):
            read(tmp_path, widened(name, width, top))


@pytest.mark.parametrize("name", NAMES)
def test_doubles_integers_the_other_byte_order_and_columns_are_refused(tmp_path, name):
    table = widened(name, 4)
    for values, kind in ((table, "<f8"), (table, ">f4"), (100 * table, "<i4"), (table.T, "<f4")):
        with pytest.raises(ValueError, match="not x, y, z and intensity"):
            read(tmp_path, values, kind=kind)
