import os

import numpy as np
import pytest
from scipy.spatial import KDTree

from outlier_robust_estimation.formats.grids import is_grid_file
from outlier_robust_estimation.formats.points import tiles
from outlier_robust_estimation.formats.points.point_file import (
    read_cloud,
    read_points,
    write_points,
)
from outlier_robust_estimation.localization.options import ScanOptions

PARTS = np.arange(1.0, 37.0).reshape(3, 4, 3) / 4
WHOLE = np.vstack(PARTS)
NAMES = ("a.pcd", "b.pcd", "c.pcd")
LISTING = "x_resolution: 20.0\ny_resolution: 20.0\nc.pcd: [40, 0]\na.pcd: [0, 0]\nb.pcd: [20, 0]\n"


def write_tiles(folder, names=NAMES, parts=PARTS):
    for name, points in reversed(list(zip(names, parts, strict=False))):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_points(folder / name, points)
    return folder


def write_listing(folder, text=LISTING, encoding="utf-8"):
    (path := folder / "pointcloud_map_metadata.yaml").write_text(text, encoding=encoding)
    return path


def assert_whole(path):
    cloud = read_cloud(path, 0.3)
    np.testing.assert_array_equal(cloud.points, WHOLE)
    assert (cloud.viewpoint, cloud.notes) == (False, ())


@pytest.mark.parametrize(
    "names",
    [
        NAMES,
        ("a.PCD", "b.ply", "c.xyz"),
        ("a.csv", "b.txt", "c.csv"),
        ("0_0/a.pcd", "0_0/b.npy", "1_0/deeper/a.pcd"),
    ],
)
def test_a_folder_is_one_map_in_the_order_of_its_names_whatever_else_it_holds(tmp_path, names):
    write_tiles(tmp_path, names)
    write_tiles(tmp_path / ".old")
    for stray in ("README", "README.txt", "lanelet2_map.osm", "._a.pcd", "a.pcd.bak", "view.png"):
        (tmp_path / stray).write_text("This is a map of 3 streets.\n")
    (tmp_path / "map_projector_info.yaml").write_text("projector_type: MGRS\n")
    write_listing(tmp_path, "x_resolution: 20\nof_another_map.pcd: [0, 0]\n")
    assert_whole(tmp_path)


def test_links_are_followed_and_nothing_is_read_twice(tmp_path):
    store, site = write_tiles(tmp_path / "store"), tmp_path / "site"
    site.mkdir()
    (site / "tiles").symlink_to(store)
    (store / "up").symlink_to(site)
    (store / "a_again.pcd").symlink_to(store / "a.pcd")
    assert_whole(site)


@pytest.mark.parametrize("stray", ["poses.txt", "d.pcd.gz"])
def test_what_may_be_a_tile_is_not_left_out_in_silence(tmp_path, stray):
    (write_tiles(tmp_path) / stray).write_text("1 0 0 5.5\n")
    cloud = read_cloud(tmp_path)
    np.testing.assert_array_equal(cloud.points, WHOLE)
    assert f"without {stray}" in cloud.notes[0]


@pytest.mark.parametrize("name", ["empty.pcd", "empty.ply", "empty.npy", "empty.xyz"])
def test_a_tile_may_have_no_points(tmp_path, name):
    write_points(write_tiles(tmp_path) / name, np.empty((0, 3)))
    assert_whole(tmp_path)


@pytest.mark.parametrize(("kept", "cause"), [(0, "is empty"), (-5, "is cut short")])
def test_a_broken_tile_is_named(tmp_path, kept, cause):
    tile = write_tiles(tmp_path) / "b.pcd"
    tile.write_bytes(tile.read_bytes()[:kept])
    for path in (tmp_path, write_listing(tmp_path)):
        with pytest.raises(ValueError, match=f"b.pcd: the file {cause}"):
            read_points(path)


@pytest.mark.parametrize("create", [os.mkfifo, lambda path: path.symlink_to("gone")])
def test_a_tile_that_is_no_file_is_named(tmp_path, create):
    create(write_tiles(tmp_path) / "d.pcd")
    with pytest.raises(ValueError, match=r"d\.pcd: "):
        read_points(tmp_path)


def test_a_folder_without_tiles_says_what_it_holds(tmp_path):
    with pytest.raises(ValueError, match=r"no tiles.*no files"):
        read_points(tmp_path)
    (tmp_path / "lanelet2_map.osm").write_text("<osm/>")
    with pytest.raises(ValueError, match=r"no tiles.*only lanelet2_map\.osm"):
        read_points(tmp_path)


@pytest.mark.parametrize("place", [".", "pointcloud_map.pcd", "pointcloud_map", "split"])
@pytest.mark.parametrize("names", [NAMES, ("0_0/a.pcd", "0_0/b.pcd", "1_0/c.pcd")])
def test_a_list_finds_its_tiles_and_no_others(tmp_path, place, names):
    write_tiles(tmp_path / place, names)
    listing = write_listing(tmp_path)
    assert_whole(tmp_path)
    write_points(tmp_path / place / "unlisted.pcd", WHOLE)
    assert_whole(listing)


@pytest.mark.parametrize("place", [".", "pointcloud_map.pcd"])
def test_a_missing_tile_is_named_and_not_taken_from_a_copy(tmp_path, place):
    (write_tiles(tmp_path / place) / "b.pcd").unlink()
    listing = write_listing(tmp_path)
    with pytest.raises(ValueError, match=r"missing from .*: b\.pcd$"):
        read_points(tmp_path)
    write_tiles(tmp_path / "backup")
    with pytest.raises(ValueError, match=r"missing from .*: b\.pcd$"):
        read_points(listing)


def test_two_folders_with_the_listed_names_are_not_chosen_between(tmp_path):
    for name in ("new", "old"):
        write_tiles(tmp_path / name)
    with pytest.raises(ValueError, match=r"a\.pcd is both in .*new and in .*old"):
        read_points(write_listing(tmp_path))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_list_may_have_tabs_and_be_saved_by_any_editor(tmp_path, encoding):
    text = "# Büro, with no image:\n" + LISTING.replace(" ", "\t").replace("\n", "\t\r\n")
    assert_whole(write_listing(write_tiles(tmp_path), text, encoding))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x_resolution: 20\ny_resolution: 20\n", "lists no tiles"),
        ("a.pcd: [0, 0", "is not YAML"),
        ("- a.pcd: [0, 0]", "needs lines such as"),
        (LISTING + "d.pcd: [0, 20]", r"a\.pcd, b\.pcd, c\.pcd and 1 more"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_points(write_listing(tmp_path, text))


def test_tiles_are_not_taken_for_a_grid_nor_a_grid_for_tiles(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_listing(tmp_path).rename(tmp_path / "site.yml")
    assert not ScanOptions(map_file="~/site.yml", voxel_size=0.3).is_planar
    with pytest.raises(ValueError, match="voxel_size is not set"):
        ScanOptions(map_file="~/site.yml")
    assert not is_grid_file(write_tiles(tmp_path / "folder.yaml"))
    assert is_grid_file(write_listing(tmp_path, "image: a.pgm\nx_resolution: 0.05\n"))
    assert is_grid_file(write_listing(tmp_path, "resolution: 0.05  # from a.pcd: its slice\n"))


def test_a_large_map_is_thinned_as_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "_MOST_UNTHINNED", 15_000)
    floor = np.random.default_rng(0).uniform((0, 0, 1), (4, 4, 1), (10_000, 3))
    parts = [floor + np.array([5e5 + 4 * k, 5e6, 0]) for k in range(3)]
    parts[0][:2] = (np.nan, 0, 0), (1e12, 0, 0)
    write_tiles(tmp_path, ("a.npy", "b.npy", "c.npy"), parts)
    points = read_cloud(tmp_path, 0.4).points
    assert len(points) < 1400
    assert KDTree(points).query(np.vstack(parts)[2:])[0].max() < 0.2
    assert len(read_points(tmp_path)) == 30_000
