"""Unpacking LZF, the compression of PCD files."""

import numpy as np

from ...kernels.compiled import kernel

# Three bytes can stand for 264.
_BEST_RATIO = 88


def unpacked(packed: bytes, size: int) -> np.ndarray:
    if size <= _BEST_RATIO * len(packed):
        data = np.empty(size, np.uint8)
        if _unpack(np.frombuffer(packed, np.uint8), data):
            return data
    raise ValueError("the compressed data is damaged")


@kernel
def _unpack(packed: np.ndarray, data: np.ndarray) -> bool:
    """Whether `packed` fills `data` exactly. No index leaves either, whatever the bytes are."""
    read = written = 0
    while read < len(packed):
        control = np.int64(packed[read]).item()
        read += 1
        if control < 32:  # Bytes as they are.
            length = control + 1
            if read + length > len(packed) or written + length > len(data):
                return False
            for i in range(length):
                data[written + i] = packed[read + i]
            read += length
        else:  # A repeat of earlier bytes, which may run into itself.
            length = (control >> 5) + 2
            if length == 9 and read < len(packed):
                length += np.int64(packed[read]).item()
                read += 1
            if read == len(packed):
                return False
            start = written - ((control & 31) << 8) - np.int64(packed[read]).item() - 1
            read += 1
            if start < 0 or written + length > len(data):
                return False
            for i in range(length):
                data[written + i] = data[start + i]
        written += length
    return written == len(data)
