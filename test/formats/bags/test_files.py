import re
import shutil
import subprocess
import sys

import pytest
from recordings import cloud, record, record_ros1, scene
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from outlier_robust_estimation.formats.bags.reader import Bag
from outlier_robust_estimation.formats.bags.types import serialise
from outlier_robust_estimation.formats.bags.writer import BagWriter

TOPIC, CLOUD = "/robot/correspondences", "sensor_msgs/msg/PointCloud2"
PROBLEMS = [scene(index).problem for index in range(3)]
DATA = [serialise(cloud(i, source=p.source, target=p.target)) for i, p in enumerate(PROBLEMS)]
QOS = (
    r'"- {history: 1, depth: 5, reliability: 2, durability: 2, deadline: {sec: 0, nsec: 0}, '
    r"lifespan: {sec: 0, nsec: 0}, liveliness: 1, liveliness_lease_duration: {sec: 0, nsec: 0}, "
    r'avoid_ros_namespace_conventions: false}"'
)
EDITS = [
    (r"offered_qos_profiles: .*", f"offered_qos_profiles: {QOS}"),
    (r"message_count: \d+", "message_count: 0"),
    (r"message_count: \d+", "message_count: 99"),
    ("PointCloud2", "Image"),
    (TOPIC, "/renamed"),
    ("RIHS01_.", "RIHS01_x"),
    (r"compression_mode: .*", "compression_mode: other"),
    (r"storage_identifier: .*", "storage_identifier: other"),
    (r"bag\.(mcap|db3)", r"old.\1"),
]


def write(path, data, storage, mode="NONE"):
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[mode], CompressionFormat.ZSTD)
    with writer:
        bag = BagWriter(writer)
        for index, entry in enumerate(data):
            bag.write(TOPIC, "sensor_msgs/PointCloud2", index, entry)
    return path


def read(path):
    bag = Bag(path)
    data = [entry.data for entry in bag.records([TOPIC])]
    assert bag.topics == {TOPIC: (CLOUD, len(data))}
    return data, bag.damage


@pytest.mark.parametrize("mode", ["NONE", "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_no_edit_of_the_metadata_changes_what_is_read(tmp_path, storage, mode):
    metadata = write(tmp_path / "bag", DATA, storage, mode) / "metadata.yaml"
    original = metadata.read_text()
    for pattern, replacement in EDITS:
        edited, count = re.subn(pattern, replacement, original)
        assert count, pattern
        metadata.write_text(edited)
        assert read(metadata.parent) == (DATA, []), pattern
    metadata.write_text("{[")
    assert read(metadata.parent)[0] == DATA


@pytest.mark.parametrize("mode", ["NONE", "FILE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_split_bag_is_read_in_order_though_its_list_is_stale(tmp_path, storage, mode):
    bag = tmp_path / "bag"
    bag.mkdir()
    for number, data in zip((2, 9, 10), DATA, strict=True):
        part = write(tmp_path / f"bag_{number}", [data], storage, mode)
        (file,) = part.glob("bag_*")
        shutil.copy(file, bag)
    suffix = "".join(file.suffixes)
    (bag / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information: {{relative_file_paths: [bag_9{suffix}, bag_2{suffix}]}}"
    )
    assert read(bag) == (DATA, [])
    stray = shutil.copy(file, bag / f"backup{suffix}")
    data, (fault,) = read(bag)
    assert data == DATA
    assert "left out" in fault
    for lost in (stray, bag / f"bag_9{suffix}", bag / file.name):
        lost.unlink()
    data, (fault,) = read(bag)
    assert data == DATA[:1]
    assert "lacks bag_9" in fault


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros1_bag_gives_the_messages_of_a_ros2_one(tmp_path, compression):
    path = record_ros1(tmp_path / "old.bag", 3, compression)
    assert read(path) == (DATA, [])
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="rosbag reindex"):
        Bag(path)


def test_without_rosbags_replay_says_what_to_install(tmp_path):
    script = (
        "import sys; sys.modules.update(rosbags=None, lz4=None, backports=None, ruamel=None);"
        "from outlier_robust_estimation.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, "replay", record(tmp_path / "in", 1)]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == 2
    assert re.search("install.*rosbags", ended.stderr)
