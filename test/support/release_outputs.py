"""Reading what a release wrote, and holding today's output against it."""

import csv
from collections import defaultdict
from dataclasses import asdict

import numpy as np
from rosbags.highlevel import AnyReader

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
# Prose, times and bounds may change. These may not, or the poses by more than the noise.
SAME = {
    *("format_version", "problem", "solver", "engine", "status", "certified", "stop_reason"),
    *("correspondences", "non_finite", "inliers", "rank", "frame", "frame_id", "child_frame_id"),
    *("stamp_sec", "stamp_nanosec", "since_sec", "since_nanosec", "voxel_size"),
    *("ids", "edges", "trusted", "accepted", "fit_certified"),
}
CLOSE = {"rotation", "translation", "parameters", "poses", *POSE}
NOISE = 0.01
# A laser's matches are the package's own sample of its scan, and its map has cells of 5 cm.
SAME_FOR_LASER = SAME - {"certified", "stop_reason", "correspondences", "non_finite", "inliers"}
LASER_NOISE = 0.03


def assert_covers(now, then, key="", same=SAME, noise=NOISE):
    """`now` has every key of `then`, at any depth, with a value of the same kind."""
    if key in CLOSE and then not in (None, ""):
        np.testing.assert_allclose(np.array(now, float), np.array(then, float), atol=noise)
    elif key in same:
        assert now == then, key
    elif isinstance(then, dict):
        assert set(then) <= set(now), key
        for name, value in then.items():
            assert_covers(now[name], value, name, same, noise)
    elif isinstance(then, list):
        assert isinstance(now, list) and len(now) >= min(len(then), 1), key
        for new, old in zip(now, then, strict=False):
            assert_covers(new, old, key, same, noise)
    elif then is not None:
        assert type(now) is type(then), key


def assert_laser_covers(now, then):
    assert_covers(now, then, same=SAME_FOR_LASER, noise=LASER_NOISE)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(path):
    messages = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            messages[connection.topic, connection.msgtype].append(message)
    return dict(messages)


def statuses(certificate):
    return [
        {"status": (status.name, status.level), "values": {v.key: v.value for v in status.values}}
        for status in certificate.status
    ]


def paired_messages(now, then):
    """Each released message with its topic and today's, which must have the same header."""
    now, then = contents(now), contents(then)
    assert then and set(then) <= set(now)
    for (topic, kind), messages in then.items():
        for new, old in zip(now[topic, kind], messages, strict=True):
            if topic == "/tf":
                (new,), (old,) = new.transforms, old.transforms
                assert new.child_frame_id == old.child_frame_id
            assert asdict(new.header) == asdict(old.header)
            yield topic, new, old


def assert_bag_covers(now, then):
    """Every topic, with the same headers, and every key of the certificates."""
    for topic, new, old in paired_messages(now, then):
        if topic.endswith("/certificate"):
            assert_covers(statuses(new), statuses(old))
