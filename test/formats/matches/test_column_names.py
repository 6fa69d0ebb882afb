import numpy as np
import pytest

from outlier_robust_estimation.formats.matches.matches_file import read_matches

S, T = "source_x source_y source_z", "x y z"


def read(tmp_path, problem, header, width):
    path = tmp_path / "matches.csv"
    path.write_text(f"{header}\n" + ",".join(f"{index}.5" for index in range(width)))
    return read_matches(path, problem)


@pytest.mark.parametrize(
    ("problem", "header", "fields"),
    [
        ("registration", "dst_x,dst_y,dst_z,src_x,src_y,src_z", f"{T} {S}"),
        ("registration", "tx,ty,tz,sx,sy,sz", f"{T} {S}"),
        ("registration", "id,x1,x2,y1,y2,z1,z2", "- source_x x source_y y source_z z"),
        ("rotation_search", "px,py,pz,qx,qy,qz", f"{S} {T}"),
        ("absolute_pose", "X,Y,Z,u,v", f"{S} u v"),
        ("absolute_pose", "# columns: u v X [mm] Y [mm] Z [mm]", f"u v {S}"),
        ("absolute_pose", "dst_x,dst_y,scene_x,scene_y,scene_z", f"u v {S}"),
        ("absolute_pose", "x,y,X,Y,Z", f"u v {S}"),
        ("absolute_pose", ",row,col,worldX,worldY,worldZ", f"- v u {S}"),
        ("point_to_plane", "nx,ny,nz,x,y,z,srcx,srcy,srcz", f"normal_x normal_y normal_z {T} {S}"),
        ("rotation_averaging", "q_w,q_x,q_y,q_z", "qw qx qy qz"),
        ("rotation_averaging", "w,x,y,z,noise_bound", "qw qx qy qz noise_bound"),
        (
            "rotation_averaging",
            "R00,R10,R20,R01,R11,R21,R02,R12,R22",
            "r11 r21 r31 r12 r22 r32 r13 r23 r33",
        ),
        ("category_pose", "x,y,z,shape_1_x,shape_1_y,shape_1_z", f"{T} shape0_x shape0_y shape0_z"),
    ],
)
def test_usual_names_are_read_in_any_order(tmp_path, problem, header, fields):
    matches = read(tmp_path, problem, header, len(fields.split()))
    expected = {field: index + 0.5 for index, field in enumerate(fields.split()) if field != "-"}
    assert {field: column[0] for field, column in matches.columns.items()} == expected
    assert "were read as" in matches.notes[0]


@pytest.mark.parametrize(
    ("problem", "header", "cause"),
    [
        ("registration", "dst0,dst1,dst2,src0,src1,src2", "'dst0' would be read as source_x"),
        ("registration", "x,y,z,nx,ny,nz", "raw scans"),
        ("registration", "x,y,z,vx,vy,vz", "raw scans"),
        ("absolute_pose", "id,a,b,c,d,e", "'id' would be read as source_x"),
        ("rotation_averaging", "q0,q1,q2,q3", "'q0' would be read as qx"),
    ],
)
def test_names_that_suggest_another_order_are_refused(tmp_path, problem, header, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, problem, header, header.count(",") + 1)


def test_prose_is_not_taken_for_names(tmp_path):
    assert read(tmp_path, "registration", "# target scan taken from the roof", 6).in_order


def test_unnamed_quaternions_get_a_warning(tmp_path):
    assert "If w comes first" in read(tmp_path, "rotation_averaging", "", 4).notes[0]


def test_opencv_arrays_are_read_under_their_usual_names(tmp_path):
    table = np.arange(20.0).reshape(4, 1, 5)
    np.savez(tmp_path / "m.npz", image_points=table[..., 3:], objectPoints=table[..., :3])
    np.save(tmp_path / "m.npy", table)
    for name in ("m.npz", "m.npy"):
        columns = read_matches(tmp_path / name, "absolute_pose").columns
        np.testing.assert_array_equal([columns[f] for f in f"{S} u v".split()], table[:, 0].T)
