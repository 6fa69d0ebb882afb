"""Messages as `rosbags` holds them, which needs no ROS."""

import functools
from typing import Any

from ...core.optional import require


@functools.cache
def typestore() -> Any:
    """The messages used here are the same in every ROS 2 release."""
    require("rosbags", "reading or writing a bag")
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_HUMBLE)


def full_name(kind: str) -> str:
    return kind.replace("/", "/msg/")


def make(kind: str, /, **fields: Any) -> Any:
    return typestore().types[full_name(kind)](**fields)


def serialise(message: Any) -> bytes:
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))
