"""The first bytes by which a file shows its format."""

import re

HEAD_BYTES = 4096
NPY_MARK, ZIP_MARK = b"\x93NUMPY", b"PK"
PCD_MARK = rb"(#[^\n]*\n|\s)*(# \.PCD|VERSION |FIELDS |COLUMNS )"
PLY_MARK = rb"(?i)\s*ply\s*\n"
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
