from types import SimpleNamespace

import numpy as np
import pytest

from outlier_robust_estimation.formats.cloud import decode_points


def organised(points, kind):
    """Two padded rows, with the axes out of order among fields that matches could not have."""
    layout = np.dtype([("z", kind), ("noise_bound", "u1", 3), ("x", kind), ("y", kind)])
    table = np.zeros(len(points), layout)
    table["x"], table["y"], table["z"] = points.T
    fields = [
        SimpleNamespace(
            name=name, offset=offset, datatype=7 + (kind[-1] == "8"), count=max((1, *dtype.shape))
        )
        for name, (dtype, offset) in layout.fields.items()
    ]
    data = b"".join(row.tobytes() + b"\xff" * 5 for row in table.reshape(2, -1))
    return SimpleNamespace(
        height=2,
        width=len(points) // 2,
        fields=fields,
        is_bigendian=kind[0] == ">",
        point_step=layout.itemsize,
        row_step=len(data) // 2,
        data=data,
    )


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8", ">f8"])
def test_a_drivers_cloud_gives_its_points(kind):
    points = np.arange(18.0).reshape(6, 3)
    points[4] = np.nan
    np.testing.assert_array_equal(decode_points(organised(points, kind)), points)


def test_a_cloud_with_no_z_or_too_few_bytes_names_its_cause():
    cloud = organised(np.ones((6, 3)), "<f4")
    del cloud.fields[0]
    with pytest.raises(ValueError, match="x, y and z; there are noise_bound x y"):
        decode_points(cloud)
    cloud.data = cloud.data[:40]
    with pytest.raises(ValueError, match="data is short"):
        decode_points(cloud)
