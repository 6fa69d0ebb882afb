import gzip
import struct

import numpy as np
import pytest

from outlier_robust_estimation.formats.points.lzf import unpacked
from outlier_robust_estimation.formats.points.point_file import (
    read_cloud,
    read_points,
    write_points,
)

POINTS = np.random.default_rng(0).integers(-800, 800, (24, 3)) / 8
UTM = POINTS + np.array([500_000.001, 5_400_000.002, 100.003])
PCD_ROW = [("t", "<u2", 3), ("x", "<f8"), ("_", "u1", 4), ("z", "<f4"), ("y", "<f4"), ("i", "u1")]


def records(row):
    table = np.zeros(len(POINTS), row)
    table["x"], table["y"], table["z"] = POINTS.T
    return table


def lines(form):
    return "".join(form.format(x=x, y=y, z=z, i=i) for i, (x, y, z) in enumerate(POINTS)).encode()


def pcd(storage, body, height=4):
    return (
        "# a comment\nVERSION .7\nFIELDS t x _ z y i\nSIZE 2 8 1 4 4 1\nTYPE U F U F F U\n"
        f"COUNT 3 1 4 1 1 1\nWIDTH 6\nHEIGHT {height}\nVIEWPOINT 1 2 3 1 0 0 0\n"
        f"POINTS {6 * height}\nDATA {storage}\n"
    ).encode() + body


def compressed(names):
    data = b"".join(records(PCD_ROW)[name].tobytes() for name in names)
    runs = [data[start : start + 32] for start in range(0, len(data), 32)]
    packed = b"".join(bytes([len(run) - 1]) + run for run in runs)
    return pcd("binary_compressed", struct.pack("<II", len(packed), len(data)) + packed)


def ply(order, sides=(3, 3), faces_first=False, views=None):
    name = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]

    def row(kinds, *values):
        text = " ".join(map(str, values)) + "\n"
        return struct.pack(order + kinds, *values) if order else text.encode()

    fields = "property uchar red\nproperty float x\nproperty double y\nproperty float32 z\n"
    rows = [row("Bfdf", 7, *point) for point in POINTS]
    if views:
        fields += "property list uchar short views\n"
        rows = [
            row(f"BfdfB{views(i)}h", 7, *point, views(i), *range(views(i)))
            for i, point in enumerate(POINTS)
        ]
    parts = [
        (f"element vertex {len(POINTS)}\n{fields}", b"".join(rows)),
        (
            f"element face {len(sides)}\nproperty list uchar int vertex_indices\n",
            b"".join(row(f"B{count}i", count, *range(count)) for count in sides),
        ),
    ]
    headers, bodies = zip(*parts[:: -1 if faces_first else 1], strict=True)
    header = f"ply\nformat {name} 1.0\ncomment by hand\n{''.join(headers)}end_header\n"
    return header.encode() + b"".join(bodies)


COUNTED = {
    "ascii.pcd": pcd("ascii", lines("1 2 3 {x} 0 0 0 0 {z} {y} 9\n")),
    "unpadded.pcd": pcd("ascii", lines("1 2 3 {x} {z} {y} 9\r\n")),
    "binary.pcd": pcd("binary", records(PCD_ROW).tobytes()),
    "compressed.pcd": compressed("tx_zyi"),
    "compressed_unpadded.pcd": compressed("txzyi"),
    "ascii.ply": ply(""),
    "ascii_faces_first.ply": ply("", faces_first=True),
    "little.ply": ply("<"),
    "big.ply": ply(">", (3, 4, 5)),
    "faces_first.ply": ply(">", (4, 3), faces_first=True),
    "no_faces.ply": ply("<", ()),
    "even_lists.ply": ply("<", views=lambda i: 2),
    "uneven_lists.ply": ply(">", views=lambda i: i % 3),
    "two_scans.pts": b"24\n" + lines("{x} {y} {z} -5 1 2 3\n") + b"0\n",
}
UNCOUNTED = {
    "plain.xyz": lines("{x} {y}\t{z}\n"),
    "titled.txt": b"A scan\n# 1 2 3\n\n" + lines("{x} {y} {z} 1\n") + b"# the end\n",
    "indexed.csv": b"\xef\xbb\xbf,z [m],X [m],y [m]\r\n" + lines('{i},{z},"{x}",{y}\r\n'),
    "commented.txt": b"//I X Y Z\n" + lines("{i} {x} {y} {z}\n"),
    "tabbed.txt": b"GPS Time\tX\tY\tZ\n" + lines("0.5\t{x}\t{y}\t{z}\n"),
    "labelled.txt": b"# columns: t px py pz\n" + lines("0.5 {x} {y} {z}\n"),
    "open_rows.csv": b"time,x_m,y_m,z_m\n" + lines("0.5,{x},{y},{z},\n"),
    "open_names.csv": b"# stamp,pos_x,pos_y,pos_z,\n" + lines("0.5,{x},{y},{z}\n"),
    "survey.csv": b"Northing,Easting,Height\n" + lines("{y},{x},{z}\n"),
    "partly_named.txt": b"x y z rgb\n" + lines("{x} {y} {z} 1 2 3\n"),
    "sentence.xyz": b"Time of scan\n" + lines("{x} {y} {z}\n"),
    "remarks.xyz": b"# a long ring road\n" + lines("{x} {y} {z} 1\n"),
    "empty_remark.csv": b"#\n" + lines("{x},{y},{z}\n"),
    "german.csv": lines("{x};{y};{z}\n").replace(b".", b","),
    "wide.txt": lines("{x}, {y}, {z}\n").decode().encode("utf-16"),
    "kitti.bin": np.c_[POINTS, np.ones(24)].astype("<f4").tobytes(),
    "nuscenes.pcd.bin": np.c_[POINTS, np.ones((24, 2))].astype("<f4").tobytes(),
    "marked.pcd": b"\xef\xbb\xbf" + COUNTED["ascii.pcd"],
    "marked.ply": b"\xef\xbb\xbf" + COUNTED["little.ply"],
    "wide.pcd": COUNTED["ascii.pcd"].decode().encode("utf-16"),
    "wide_unmarked.ply": COUNTED["ascii.ply"].decode().encode("utf-16-be"),
    "misnamed.bin": COUNTED["little.ply"],
}


def read(folder, name, data):
    (folder / name).write_bytes(data)
    return read_points(folder / name)


@pytest.mark.parametrize("name", COUNTED | UNCOUNTED)
def test_each_layout_gives_the_same_points(tmp_path, name):
    points = read(tmp_path, name, (COUNTED | UNCOUNTED)[name])
    assert points.dtype == np.float64
    np.testing.assert_array_equal(points, POINTS)


@pytest.mark.parametrize("name", COUNTED)
def test_a_file_that_is_cut_short_says_so(tmp_path, name):
    for length in range(25, len(COUNTED[name]) - 12, 7):
        with pytest.raises(ValueError, match=f"{name}: .*cut short"):
            read(tmp_path, name, COUNTED[name][:length])


@pytest.mark.parametrize("name", COUNTED)
def test_a_damaged_file_gives_points_or_an_error_that_names_it(tmp_path, name):
    rng = np.random.default_rng(1)
    for _ in range(60):
        data = bytearray(COUNTED[name])
        data[rng.integers(len(data))] = rng.choice([*b"09- \n", 0, 200, 255])
        try:
            assert read(tmp_path, name, data).shape[1] == 3
        except ValueError as error:
            assert name in str(error)


@pytest.mark.parametrize(
    "array",
    [
        np.asfortranarray(POINTS.astype(">f4")),
        np.c_[POINTS, POINTS].reshape(4, 6, 6),
        records(PCD_ROW).reshape(4, 6),
    ],
)
def test_arrays_may_be_organised_or_have_fields(tmp_path, array):
    np.save(path := tmp_path / "a.npy", array)
    np.testing.assert_array_equal(read_points(path), POINTS)
    with pytest.raises(ValueError, match="cut short"):
        read(tmp_path, "b.npy", path.read_bytes()[:-1])


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.pcd", b"", "empty"),
        ("a.pcd", pcd("binary", b"", height=10**7), "over the limit of 50,000,000"),
        ("a.ply", ply("<").replace(b"vertex 24", b"vertex 50000001"), "over the limit"),
        ("a.pcd", pcd("binary", b"").replace(b"WIDTH 6", b"WIDTH 7"), "WIDTH times HEIGHT"),
        ("a.pcd", pcd("ascii", b"").replace(b" z ", b" w "), "x, y and z"),
        ("a.pcd.gz", gzip.compress(COUNTED["ascii.pcd"]), "gzip"),
        ("a.las", b"LASF\0\0", "cannot read this as LAS"),
        ("a.bin", UNCOUNTED["kitti.bin"][:-4], "cut short"),
        ("a.bin", POINTS.astype("<f4").tobytes(), "not x, y, z and intensity"),
        ("a.xyz", b"1 2 3\n4 5", "cut short"),
        ("a.xyz", b"1 2 3\n4 five 6\n", "point 2"),
        ("a.xyz", lines("{i} {x} {y} {z}\n"), "numbers the rows"),
        ("a.csv", b'1,2,3\n4,5,"1,956.0"\n', "point 2"),
        ("a.txt", lines("{x} {y} {z}\n") + b"3 0 1 2\n", "a mesh's faces"),
        ("a.txt", b"24 2 0 0\n" + lines("{x} {y} {z}\n"), "may hold counts"),
        ("a.ply", ply("").replace(b"3 0 1 2", b"3 0 1 99"), "not among the 24"),
        ("a.vtk", b"# vtk DataFile Version 3.0\n" + lines("{x} {y} {z}\n"), "is VTK, which is not"),
        ("a.wrl", b"#VRML V2.0 utf8\n" + lines("{x} {y} {z},\n"), "is VRML"),
        ("a.asc", b"ncols 3\nnrows 24\n" + lines("{x} {y} {z}\n"), "is an ESRI grid"),
        ("a.txt", b"# 3D point list with\n" + lines("{i} {x} {y} {z}\n"), "COLMAP"),
        ("a.bin", b"CCB2" + bytes(60), "CloudCompare"),
        ("a.rcs", bytes(range(99)), r"is a \.rcs file, which is not read"),
        ("a.dat", bytes(range(99)), "unknown format"),
        ("a.csv", b"a,b,c,d\n1,2,3,4\n", "no columns are named"),
        ("a.txt", b"time a b c\n1 2 3 4\n", "no columns are named"),
        ("a.csv", b"range,azimuth,elevation\n1,2,3\n", "no columns are named"),
        ("a.txt", b'"x" "y" "z"\n"7" 2 3 4\n', "do not fit rows of 4 values"),
        ("a.txt", b"the time x y z\n1 2 3 4\n", "do not fit rows of 4 values"),
        ("a.xyz", b"0.5 0.5 O.5\n1 2 3\n", "point 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(tmp_path, name, data, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, name, data)


def test_a_missing_file_and_a_huge_one_are_refused_unread(tmp_path):
    with pytest.raises(ValueError, match=r"a\.bin: No such file"):
        read_points(path := tmp_path / "a.bin")
    with path.open("wb") as stream:
        stream.truncate(16 * 50_000_001)
    with pytest.raises(ValueError, match="50,000,001 points"):
        read_points(path)


def test_lzf_repeats_may_overlap_but_never_leave_the_data():
    assert unpacked(b"\x01ab\x40\x01\xe0\x02\x00", 17).tobytes() == b"ababab" + b"b" * 11
    for packed in (b"\x01ab\x40\x02", b"\x01ab\x60\x01", b"\x01ab\xe0", b"\x05ab", b"\x01ab"):
        with pytest.raises(ValueError, match="damaged"):
            unpacked(packed, 6)


@pytest.mark.parametrize("suffix", [".pcd", ".PLY", ".npy", ".xyz", ".csv"])
def test_written_points_keep_their_precision(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    for points in (POINTS, np.vstack([UTM, [np.nan] * 3, [0, 0, 0]])):
        write_points(path, points)
        np.testing.assert_array_equal(read_points(path), points)


def test_floats_are_written_where_they_suffice(tmp_path):
    write_points(path := tmp_path / "a.pcd", POINTS / 3)
    assert b"SIZE 4 4 4" in path.read_bytes()
    write_points(path, np.empty((0, 3)))
    assert read_points(path).shape == (0, 3)


@pytest.mark.parametrize(
    ("line", "viewpoint"),
    [
        ("1 2 3 1 0 0 0", [1, 2, 3]),
        ("0 0 0 0 1 0 0", [0, 0, 0]),
        ("0 0 0 1 0 0 0", None),
        ("?", None),
    ],
)
def test_a_pcd_says_where_its_sensor_stood_unless_it_has_the_default(tmp_path, line, viewpoint):
    (path := tmp_path / "a.pcd").write_bytes(
        COUNTED["ascii.pcd"].replace(b"1 2 3 1 0 0 0", line.encode())
    )
    cloud = read_cloud(path)
    assert (None if cloud.viewpoint is None else cloud.viewpoint.tolist()) == viewpoint
    np.testing.assert_array_equal(cloud.points, POINTS)


@pytest.mark.parametrize("name", ["ascii.ply", "little.ply", "big.ply", "faces_first.ply"])
def test_a_polygon_of_a_ply_becomes_a_fan_of_triangles(tmp_path, name):
    (tmp_path / name).write_bytes(COUNTED[name])
    sides = {"big.ply": (3, 4, 5), "faces_first.ply": (4, 3)}.get(name, (3, 3))
    fans = sorted([0, k - 1, k] for count in sides for k in range(2, count))
    assert sorted(read_cloud(tmp_path / name).triangles.tolist()) == fans


def test_a_ptx_has_its_scans_in_their_common_frame(tmp_path):
    header = b"5\n5\n10 20 1\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n10 20 1 1\n"
    scan = header + lines("{x} {y} {z} 0.5\n") + b"0 0 0 0.5\n"
    placed = np.vstack([POINTS[:, [1, 0, 2]] * (-1, 1, 1) + (10, 20, 1), [np.nan] * 3])
    for scans, viewpoint in ((1, [10, 20, 1]), (2, False)):
        (path := tmp_path / "a.txt").write_bytes(scan * scans)
        np.testing.assert_array_equal(read_cloud(path).points, np.tile(placed, (scans, 1)))
        np.testing.assert_array_equal(read_cloud(path).viewpoint, viewpoint)
    with pytest.raises(ValueError, match="cut short"):
        read(tmp_path, "a.ptx", scan[:-10])
