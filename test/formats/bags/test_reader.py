import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from outlier_robust_estimation.formats.bags.reader import Bag
from outlier_robust_estimation.formats.bags.writer import BagWriter


def test_a_compressed_chunk_that_is_cut_gives_its_first_messages(tmp_path):
    written = [np.random.default_rng(seed).bytes(20_000) for seed in range(40)]
    writer = Writer(tmp_path / "bag", version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        bag = BagWriter(writer)
        for index, data in enumerate(written):
            bag.write("/matches", "sensor_msgs/PointCloud2", index, data)
    file = tmp_path / "bag" / "bag.mcap"
    assert b"zstd" in file.read_bytes()
    file.write_bytes(file.read_bytes()[:500_000])

    cut = Bag(tmp_path / "bag")
    read = [record.data for record in cut.records(["/matches"])]
    assert 15 < len(read) < 25
    assert read == written[: len(read)]
    assert "cut short" in cut.damage[0]
