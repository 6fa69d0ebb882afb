"""The two measurements that every solve makes, to learn whether a closer look is needed."""

import math

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask
from ...kernels.compiled import kernel


@kernel
def most_copies(bits: IndexArray, used: Mask) -> int:
    """The most used rows that hold one point, seldom more. `bits` is (n, 3) float64 as int64."""
    size = 64
    while size < 2 * len(used):
        size *= 2
    digests, counts = np.zeros(size, np.uint64), np.zeros(size, np.int32)
    most = 0
    for i in range(len(used)):
        if not used[i]:
            continue
        digest = np.uint64(0)
        for column in range(3):
            word = np.uint64(bits[i, column])
            word = word if word << np.uint64(1) else np.uint64(0)  # −0 is 0.
            digest = (digest ^ word) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(32)
        slot = np.int64(digest >> np.uint64(8)) & (size - 1)
        while counts[slot] > 0 and digests[slot] != digest:
            slot = (slot + 1) & (size - 1)
        digests[slot] = digest
        counts[slot] += 1
        most = max(most, counts[slot])
    return most


@kernel
def outline(
    source: FloatArray, target: FloatArray, bounds: FloatArray, squared: FloatArray, centred: bool
) -> tuple[float, float]:
    """The thickness of the inliers' sources, and how much their targets' radius differs.

    Both are root mean squares in noise bounds, about the centroids or else about the origin. The
    thickness may be up to √3 times too small.
    """
    count, bound, middles = 0, 0.0, np.zeros(6)
    for i in range(len(squared)):
        if squared[i] <= 1.0:
            count += 1
            bound += bounds[i]
            for axis in range(3 if centred else 0):
                middles[axis] += source[i, axis]
                middles[3 + axis] += target[i, axis]
    if count == 0:
        return 0.0, 0.0
    for axis in range(6):
        middles[axis] /= count
    xx = yy = zz = xy = xz = yz = after = 0.0
    for i in range(len(squared)):
        if squared[i] <= 1.0:
            x, y, z = (
                source[i, 0] - middles[0],
                source[i, 1] - middles[1],
                source[i, 2] - middles[2],
            )
            xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
            xy, xz, yz = xy + x * y, xz + x * z, yz + y * z
            for axis in range(3):
                arm = target[i, axis] - middles[3 + axis]
                after += arm * arm
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    minors = xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz
    least = determinant / minors if determinant > 0.0 and minors > 0.0 else 0.0
    unit = bound / math.sqrt(count)
    return math.sqrt(least) / unit, abs(math.sqrt(after) - math.sqrt(xx + yy + zz)) / unit
