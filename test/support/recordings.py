"""Real bags of seeded scenes, and their contents."""

from collections import defaultdict

from rosbags import rosbag1
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from outlier_robust_estimation import scenes
from outlier_robust_estimation.formats.bags.types import make, serialise, typestore
from outlier_robust_estimation.formats.bags.writer import writing_bag
from outlier_robust_estimation.formats.cloud import encode
from outlier_robust_estimation.formats.matches.fields import columns_of


def scene(index):
    return scenes.registration(60, 0.5, seed=index)


def cloud(index, frame_id="sensor", **arrays):
    stamp = make("builtin_interfaces/Time", sec=100 + index, nanosec=5)
    return encode(make, make("std_msgs/Header", stamp=stamp, frame_id=frame_id), columns_of(arrays))


def write(path, clouds, storage="mcap"):
    """`clouds` are pairs of topic and message, recorded a millisecond apart."""
    with writing_bag(path, storage) as bag:
        for index, (topic, message) in enumerate(clouds):
            bag.write(topic, "sensor_msgs/PointCloud2", 10**11 + index * 10**6, serialise(message))
    return path


def record(path, frames, storage="mcap", topic="/robot/correspondences", frame_id="sensor"):
    problems = (scene(index).problem for index in range(frames))
    clouds = (cloud(i, frame_id, source=p.source, target=p.target) for i, p in enumerate(problems))
    return write(path, ((topic, message) for message in clouds), storage)


def contents(path):
    messages = defaultdict(list)
    with Reader(path) as reader:
        for connection, _, data in reader.messages():
            messages[connection.topic].append(typestore().deserialize_cdr(data, connection.msgtype))
    return messages


def record_ros1(path, frames, compression=None):
    """The clouds of `record`, as ROS 1 stores them."""
    kind, noetic = "sensor_msgs/msg/PointCloud2", get_typestore(Stores.ROS1_NOETIC)
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        connection = writer.add_connection("/robot/correspondences", kind, typestore=noetic)
        for index in range(frames):
            problem = scene(index).problem
            message = cloud(index, source=problem.source, target=problem.target)
            message.header = noetic.types["std_msgs/msg/Header"](
                index + 7, message.header.stamp, message.header.frame_id
            )
            writer.write(connection, 10**11 + index * 10**6, noetic.serialize_ros1(message, kind))
    return path
