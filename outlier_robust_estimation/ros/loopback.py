"""Keeps the demo, the tests and the benchmarks off the network. The node never calls this."""

import ctypes
import fcntl
import os
import socket
import struct
import sys

_NEW_NETWORK_NAMESPACE = 0x40000000
_SET_INTERFACE_FLAGS, _UP = 0x8914, 0x1


def stay_on_loopback() -> None:
    """Call before `rclpy.init`. It holds for this thread, and for all that it starts."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    # The wheels, unlike a sourced ROS, do not say where they are.
    os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
    # DDS still binds every address. Where the system permits it, leave it only one.
    if sys.platform == "linux" and ctypes.CDLL(None).unshare(_NEW_NETWORK_NAMESPACE) == 0:
        with socket.socket() as control:
            fcntl.ioctl(control, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
