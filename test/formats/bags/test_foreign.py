"""Scans that are not ROS 2's PointCloud2. The bytes are packed here, field by field."""

import struct

import numpy as np
import pytest

from outlier_robust_estimation.formats.bags.reader import Bag
from outlier_robust_estimation.formats.cloud import decode_points
from outlier_robust_estimation.localization.inputs.recorded import find_scans, recorded_scans

POINTS = np.random.default_rng(0).integers(-800, 800, (5, 3)) / 8
MAGIC = b"\x89MCAP0\r\n"


def sized(data):
    data = data.encode() if isinstance(data, str) else data
    return struct.pack("<I", len(data)) + data


def mcap(profile, kind, encoding, message):
    def record(code, *parts):
        return struct.pack("<BQ", code, sum(map(len, parts))) + b"".join(parts)

    records = [
        record(1, sized(profile), sized("")),
        record(3, b"\1\0", sized(kind), sized(f"{profile}msg"), sized("")),
        record(4, b"\1\0\1\0", sized("/lidar"), sized(encoding), bytes(4)),
        *(record(5, struct.pack("<HIQQ", 1, k, k, k), message) for k in range(2)),
        record(15, bytes(4)),
        record(2, bytes(20)),
    ]
    return MAGIC + b"".join(records) + MAGIC


ROS1_HEADER = struct.pack("<III", 9, 7, 5) + sized("lidar")
FIELDS = b"".join(sized(axis) + struct.pack("<IBI", 4 * k, 7, 1) for k, axis in enumerate("xyz"))
ROS1_CLOUD = ROS1_HEADER + struct.pack("<III", 1, 5, 3) + FIELDS + struct.pack("<BII", 0, 12, 60)
ROS1_CLOUD += sized(POINTS.astype("<f4").tobytes()) + b"\1"
BEAMS = [struct.pack("<I3f3B", 1, *point, 2, 3, 4) for point in POINTS]
COUNTS = struct.pack("<QI4BI", 1, 5, 0, 0, 0, 0, 5)
# CDR aligns each number to its size, and ends a string with a zero.
CDR_LIVOX = b"\0\1\0\0" + struct.pack("<II", 7, 5) + sized("lidar\0") + bytes(6) + COUNTS
FILES = {
    "ros1": ("ros1", "sensor_msgs/PointCloud2", "ros1", ROS1_CLOUD),
    "livox_ros1": (
        "ros1",
        "livox_ros_driver/CustomMsg",
        "ros1",
        ROS1_HEADER + COUNTS + b"".join(BEAMS),
    ),
    "livox_ros2": ("ros2", "livox_ros_driver2/msg/CustomMsg", "cdr", CDR_LIVOX + b"\0".join(BEAMS)),
}


@pytest.mark.parametrize("name", FILES)
def test_its_scans_are_read_and_it_is_not_called_damaged(tmp_path, name):
    (path := tmp_path / "a.mcap").write_bytes(mcap(*FILES[name]))
    bag = Bag(path)
    frames = list(recorded_scans(bag, find_scans(bag, "lidar")))
    assert (len(frames), bag.damage) == (2, [])
    header = frames[1].header
    assert (header.stamp.sec, header.stamp.nanosec, header.frame_id) == (7, 5, "lidar")
    np.testing.assert_array_equal(decode_points(frames[1].clouds["points"]), POINTS)
    fields = [field.name for field in frames[1].clouds["points"].fields]
    assert ("offset_time" in fields) == name.startswith("livox")


def test_one_that_is_cut_short_gives_its_first_scan(tmp_path):
    (path := tmp_path / "a.mcap").write_bytes(mcap(*FILES["ros1"])[:-80])
    bag = Bag(path)
    assert len(list(recorded_scans(bag, "/lidar"))) == 1
    assert "cut short" in bag.damage[0]


def test_a_message_that_is_not_read_is_named(tmp_path):
    (path := tmp_path / "a.mcap").write_bytes(mcap("", "foxglove.PointCloud", "protobuf", b"?"))
    with pytest.raises(ValueError, match=r"which holds foxglove\.PointCloud"):
        find_scans(Bag(path), "/lidar")
