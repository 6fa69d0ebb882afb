"""Telling a compressed file by its first bytes."""

import re

_PACKED = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "lz4": rb"\x04\x22\x4d\x18",
    "7-Zip": rb"7z\xbc\xaf",
}


def refuse_packed(head: bytes) -> None:
    for packer, mark in _PACKED.items():
        if re.match(mark, head):
            raise ValueError(f"this is compressed with {packer}; unpack it first")
