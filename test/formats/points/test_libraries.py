"""LAS, LAZ, E57 and meshes, as their libraries write them."""

import sys

import numpy as np
import pytest
from scipy.spatial import KDTree

from outlier_robust_estimation.formats.points.point_file import read_cloud, read_points

POINTS = np.random.default_rng(0).integers(-800, 800, (240, 3)) / 8
UTM = np.array([500_000.0, 5_400_000.0, 100.0])


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_las_keeps_its_scale_and_offset_and_a_cut_is_seen(tmp_path, name):
    laspy = pytest.importorskip("laspy")
    header = laspy.LasHeader(point_format=3)
    header.offsets, header.scales = UTM, [0.001] * 3
    data = laspy.LasData(header)
    data.x, data.y, data.z = (POINTS + UTM).T
    data.write(path := tmp_path / name)
    np.testing.assert_allclose(read_points(path), POINTS + UTM, rtol=0, atol=1e-6)
    path.write_bytes(path.read_bytes()[: -20 * header.point_format.size])
    with pytest.raises(ValueError, match=r"cut short|cannot read this as LAS"):
        read_points(path)


@pytest.mark.parametrize(("scans", "viewpoint"), [(1, [1, 2, 3]), (2, False)])
def test_the_scans_of_an_e57_are_put_in_their_places(tmp_path, scans, viewpoint):
    pye57 = pytest.importorskip("pye57")
    file = pye57.E57(str(path := tmp_path / "a.e57"), mode="w")
    columns = {f"cartesian{axis}": POINTS[:, k].copy() for k, axis in enumerate("XYZ")}
    for _ in range(scans):
        half_turn = np.array([0.0, 0, 0, 1])
        file.write_scan_raw(columns, rotation=half_turn, translation=np.array([1.0, 2, 3]))
    file.close()
    cloud = read_cloud(path)
    np.testing.assert_allclose(cloud.points, np.tile(POINTS * (-1, -1, 1) + (1, 2, 3), (scans, 1)))
    np.testing.assert_array_equal(cloud.viewpoint, viewpoint)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match="cannot read this as E57"):
        read_cloud(path)


@pytest.mark.parametrize("kind", ["obj", "stl", "stl_ascii", "off", "glb", "ply"])
def test_a_mesh_is_sampled_all_over_its_faces_and_nowhere_else(tmp_path, kind):
    trimesh = pytest.importorskip("trimesh")
    half, centre = np.array([1, 2, 0.5]), np.array([5, 0, 0])
    block, placement = (
        trimesh.creation.box(2 * half),
        trimesh.transformations.translation_matrix(centre),
    )
    if kind == "glb":
        (block := trimesh.Scene()).add_geometry(trimesh.creation.box(2 * half), transform=placement)
    else:
        block.apply_transform(placement)
    block.export(path := tmp_path / f"a.{kind[:3]}", kind)
    assert len(np.unique(read_points(path), axis=0)) == 8
    cloud = read_cloud(path, voxel_size=0.1)
    assert cloud.viewpoint is False
    np.testing.assert_allclose(np.abs((cloud.points - centre) / half).max(axis=1), 1)
    probes = np.random.default_rng(0).normal(size=(500, 3))
    probes = probes / np.abs(probes).max(axis=1, keepdims=True) * half + centre
    assert KDTree(cloud.points).query(probes)[0].max() < 0.1
    assert len(read_cloud(path, voxel_size=5).points) == len(read_points(path))
    with pytest.raises(ValueError, match=r"too large to sample at voxel_size 0\.0001.*try 0\.06"):
        read_cloud(path, voxel_size=1e-4)


@pytest.mark.parametrize(
    ("kind", "kept"), [("off", 0.3), ("off", 0.8), ("stl", 0.5), ("stl_ascii", 0.5), ("glb", 0.8)]
)
def test_a_mesh_that_is_cut_short_is_refused(tmp_path, kind, kept):
    pytest.importorskip("trimesh").creation.icosphere().export(
        path := tmp_path / f"a.{kind[:3]}", kind
    )
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=r"cut short|cannot read"):
        read_points(path)


@pytest.mark.parametrize(
    ("start", "library"), [(b"LASF", "laspy"), (b"ASTM-E57", "pye57"), (b"v 1 2 3\n", "trimesh")]
)
def test_without_its_library_a_format_says_what_to_install(tmp_path, monkeypatch, start, library):
    monkeypatch.setitem(sys.modules, library, None)
    (path := tmp_path / "a").write_bytes(start)
    with pytest.raises(ValueError, match=f'pip install "{library}'):
        read_points(path)
