import numpy as np
import pytest

from outlier_robust_estimation.formats.points.pcd_file import pcd_header
from outlier_robust_estimation.formats.points.ply_file import ply_header
from outlier_robust_estimation.formats.points.point_file import read_cloud, write_points

SITE = np.random.default_rng(0).uniform((0, 0, 0), (60, 40, 8), (5000, 3))
SOUTH, EUROPE, JAPAN = (691234.5, 9234567.2, 512.3), (4e5, 5.4e6, 90), (3.9e5, 3.95e6, 40)


def as_floats(header):
    return lambda path, points: path.write_bytes(header.encode() + points.astype("<f4").tobytes())


def as_text(form):
    return lambda path, points: np.savetxt(path, points, form)


WRITERS = {
    "floats.pcd": as_floats(pcd_header(len(SITE), 4, None)),
    "floats.ply": as_floats(ply_header(len(SITE), 4)),
    "floats.npy": np.save,
    "doubles.npy": lambda path, points: np.save(path, points.astype(float)),
    "millimetres.xyz": as_text("%.3f"),
    "centimetres.xyz": as_text("%.2f"),
    "eight_digits.xyz": as_text("%.8g"),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(("origin", "step"), [(SOUTH, 1), (EUROPE, 0.5), (JAPAN, 0.25)])
def test_a_map_that_was_rounded_to_floats_gets_a_warning(tmp_path, name, origin, step):
    WRITERS[name](tmp_path / name, (SITE + origin).astype(np.float32))
    (note,) = read_cloud(tmp_path / name, 0.3).notes
    for words in (name, "single precision", f"steps of {step} m", "nearby origin"):
        assert words in note


def test_tiles_get_one_warning_even_if_only_some_are_rounded(tmp_path):
    for index, kind in enumerate((float, np.float32, np.float32, float)):
        np.save(tmp_path / f"{index}.npy", (SITE + SOUTH).astype(kind))
    (note,) = read_cloud(tmp_path, 0.3).notes
    assert "steps of 1 m" in note


def test_a_lattice_that_is_finer_than_the_floats_gets_a_warning(tmp_path):
    lattice = 0.2 * np.mgrid[:60, :60, :1].reshape(3, -1).T
    np.save(tmp_path / "map.npy", (lattice + SOUTH).astype(np.float32))
    assert read_cloud(tmp_path / "map.npy", 0.3).float_step == 1


RASTER = np.mgrid[:60, :60, :1].reshape(3, -1).T + np.array([691234.0, 9234567.0, 5.0])
ORDINARY = {
    "floats near the origin": (SITE.astype(np.float32), 0.01),
    "floats in a square of MGRS": ((SITE + 99_000).astype(np.float32), 0.05),
    "floats with a few strays": (np.vstack([SITE, [[3e7, 3e38, 0]] * 50]).astype(np.float32), 0.3),
    "floats that suit large voxels": ((SITE + JAPAN).astype(np.float32), 2.0),
    "doubles in UTM": (SITE + SOUTH, 0.05),
    "centimetres in UTM": ((SITE + SOUTH).round(2), 0.05),
    "decimetres in UTM": ((SITE + JAPAN).round(1), 0.3),
    "a raster in UTM": (RASTER, 0.3),
    "a raster in UTM, with larger voxels": (RASTER, 1.0),
    "no returns": (np.full((100, 3), np.nan), 0.3),
}


@pytest.mark.parametrize(("points", "voxel_size"), ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_map_gets_none(tmp_path, points, voxel_size):
    write_points(tmp_path / "map.npy", points)
    assert read_cloud(tmp_path / "map.npy", voxel_size).notes == ()
