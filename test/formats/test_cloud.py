from types import SimpleNamespace

import numpy as np
import pytest

from outlier_robust_estimation.formats.cloud import decode, decode_pair

VALUES = np.arange(36.0).reshape(12, 3)
DATATYPES = {"i2": 3, "f4": 7, "f8": 8}


def cloud(kind="<f4", offsets=(0, 4, 8), point_step=12, height=1, padding=0, values=VALUES, **rest):
    names = rest.pop("names", ("x", "y", "z"))
    layout = {"names": ["a", "b", "c"], "formats": [kind] * 3, "offsets": offsets}
    points = np.zeros(len(values), np.dtype(layout | {"itemsize": point_step}))
    points["a"], points["b"], points["c"] = values.T
    rows = [row.tobytes() + b"\xff" * padding for row in points.reshape(height, -1)]
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=DATATYPES[kind[1:]], count=1)
        for name, offset in zip(names, offsets, strict=True)
    ]
    plain = {
        "fields": fields,
        "height": height,
        "width": len(values) // height,
        "point_step": point_step,
        "row_step": len(rows[0]),
        "is_bigendian": kind[0] == ">",
        "is_dense": True,
        "data": b"".join(rows),
    }
    return SimpleNamespace(**plain | rest)


def points(columns):
    return np.stack([columns[axis] for axis in "xyz"], axis=1)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"point_step": 32},
        {"offsets": (21, 3, 10), "point_step": 25},
        {"kind": "<f8", "offsets": (0, 8, 16), "point_step": 24},
        {"kind": ">f4"},
        {"kind": ">i2"},
        {"height": 3},
        {"height": 3, "padding": 5},
        {"row_step": 0},
        {"height": 4, "row_step": 0},
        {"names": ("Target_X", "target_y", "Z")},
    ],
    ids=str,
)
def test_every_layout_decodes(layout):
    np.testing.assert_array_equal(points(decode(cloud(**layout))), VALUES)


def test_nans_stay_in_place_in_a_cloud_that_claims_to_be_dense():
    values = np.where(VALUES == 7, np.nan, VALUES)
    np.testing.assert_array_equal(points(decode(cloud(values=values))), values)


def test_a_field_of_no_use_is_not_looked_at():
    odd = cloud()
    odd.fields.append(SimpleNamespace(name="histogram", offset=999, datatype=77, count=33))
    np.testing.assert_array_equal(points(decode(odd)), VALUES)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 0}, "empty"),
        ({"data": bytes(143)}, "143 bytes"),
        ({"width": 2**31}, "short"),
        ({"height": 2, "row_step": 10}, "row_step"),
        ({"names": ("x", "y", "target_x")}, "twice"),
    ],
)
def test_a_malformed_cloud_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        decode(cloud(**change))


@pytest.mark.parametrize(("name", "value"), [("offset", 9), ("datatype", 0), ("count", 3)])
def test_a_malformed_field_is_named(name, value):
    broken = cloud()
    setattr(broken.fields[1], name, value)
    with pytest.raises(ValueError, match=f"field y.*{name} {value}"):
        decode(broken)


def test_paired_clouds_may_differ_in_layout_but_not_in_length():
    columns = decode_pair(cloud(kind=">f4", height=3, values=-VALUES), cloud())
    np.testing.assert_array_equal(columns["source_y"], -columns["y"])
    with pytest.raises(ValueError, match="12 points and the target cloud 11"):
        decode_pair(cloud(), cloud(values=VALUES[1:]))
    with pytest.raises(ValueError, match="source cloud lacks the field z"):
        decode_pair(cloud(names=("x", "y", "intensity")), cloud())
