"""The scans of Livox's drivers, which have a message of their own."""

import re
from typing import Any

import numpy as np

from ..cloud import encode
from ..matches.fields import columns_of
from .types import make, typestore

_POINT = (
    "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\nuint8 line"
)
_SCAN = (
    "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
    "CustomPoint[] points"
)


def is_livox(kind: str) -> bool:
    """Each driver has the message in a package of another name."""
    return bool(re.fullmatch(r"livox\w*/msg/CustomMsg", kind))


def register_livox(kind: str) -> None:
    from rosbags.typesys import get_types_from_msg

    if kind not in typestore().types:
        point = get_types_from_msg(_POINT, kind.replace("CustomMsg", "CustomPoint"))
        typestore().register(point | get_types_from_msg(_SCAN, kind))


def as_cloud(scan: Any) -> Any:
    rows = np.reshape([(each.x, each.y, each.z, each.offset_time) for each in scan.points], (-1, 4))
    columns = columns_of({"target": rows[:, :3]}) | {"offset_time": rows[:, 3]}
    return encode(make, scan.header, columns, single=True)
