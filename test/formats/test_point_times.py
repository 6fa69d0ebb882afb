import math

import numpy as np
import pytest
from yard_robot import header

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.formats.cloud import decode_points
from outlier_robust_estimation.formats.laser import decode_laser, encode_laser
from outlier_robust_estimation.formats.point_times import cloud_times, laser_times

STAMP, SECONDS = 1_700_000_000, np.linspace(0, 0.1, 4096).repeat(4)
DATATYPES = {"<u4": 6, "<f4": 7, "<f8": 8}


def cloud(name, values, dtype, missing=slice(0)):
    rows = np.ones(len(values), [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), (name, dtype)])
    rows[name], rows["x"][missing] = values, np.nan
    fields = [
        make("sensor_msgs/PointField", name=key, offset=at, datatype=DATATYPES[kind.str], count=1)
        for key, (kind, at) in rows.dtype.fields.items()
    ]
    return make(
        "sensor_msgs/PointCloud2",
        header=header(make, STAMP, "lidar"),
        height=1,
        width=len(rows),
        fields=fields,
        is_bigendian=False,
        point_step=rows.itemsize,
        row_step=rows.nbytes,
        data=rows.view(np.uint8),
        is_dense=False,
    )


def times_of(*arguments):
    message = cloud(*arguments)
    return cloud_times(message, decode_points(message))


@pytest.mark.parametrize(
    ("name", "values", "dtype", "start"),
    [
        pytest.param("time", SECONDS - 0.1, "<f4", -0.1, id="velodyne"),
        pytest.param("time", SECONDS, "<f4", 0, id="velodyne-first-packet"),
        pytest.param("t", 1e9 * SECONDS, "<u4", 0, id="ouster"),
        pytest.param("timestamp", 1e9 * (STAMP + SECONDS), "<f8", 0, id="livox"),
        pytest.param("offset_time", 1e9 * SECONDS, "<u4", 0, id="livox-custom"),
        pytest.param("timestamp", STAMP + SECONDS, "<f8", 0, id="hesai"),
        pytest.param("timestamp", STAMP + SECONDS - 0.1, "<f8", -0.1, id="robosense"),
        pytest.param("time_stamp", 1e9 * SECONDS, "<u4", 0, id="nebula"),
        pytest.param("Time", 1e3 * SECONDS, "<f4", 0, id="milliseconds"),
    ],
)
def test_each_drivers_field_gives_the_seconds_from_the_stamp(name, values, dtype, start):
    times = times_of(name, values, dtype)
    assert times.is_dated
    found = times.middle + times.phases * times.seconds
    np.testing.assert_allclose(found, start + SECONDS, atol=1e-5)


def test_times_on_another_clock_give_the_order_but_no_date():
    times = times_of("timestamp", 5000 + SECONDS, "<f8")
    assert not times.is_dated
    np.testing.assert_allclose(times.phases, SECONDS / 0.1 - 0.5, atol=0.01)


def test_a_point_with_no_return_may_have_any_time():
    values = STAMP + SECONDS
    values[::5] = 0
    assert times_of("timestamp", values, "<f8", slice(None, None, 5)).is_dated


@pytest.mark.parametrize("values", [0 * SECONDS, SECONDS * np.nan, STAMP + SECONDS, 1e30 * SECONDS])
def test_a_field_that_holds_no_times_is_ignored(values):
    assert times_of("time", values, "<f4") is None


@pytest.mark.parametrize(
    ("increment", "scan_time", "seconds"),
    [
        (1e-3, 0.5, 0.18),
        (-1e-3, 0, 0.18),
        (0, 0.2, 0.1),
        (0.2, 0.2, 0.1),
        (0, 0, None),
        (math.nan, 9, None),
    ],
)
def test_a_lasers_sweep_is_by_its_increment_or_else_by_its_period(increment, scan_time, seconds):
    ranges = np.where(np.arange(180) < 90, np.inf, 2.0)
    scan = encode_laser(make, header(make, 1, "laser"), ranges, 0.0, math.radians(1))
    scan.time_increment, scan.scan_time = increment, scan_time
    times = laser_times(scan)
    assert (times and times.seconds) == pytest.approx(seconds)
    if times:
        assert len(times.phases) == len(decode_laser(scan))
        assert 0 < times.phases.min() < times.phases.max() < 0.5
