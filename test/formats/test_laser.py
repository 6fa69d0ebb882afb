import math

import numpy as np
import pytest
from yard_robot import header

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.formats.laser import decode_laser, encode_laser


def laser(ranges, first=0.0, step=math.pi / 8):
    return encode_laser(make, header(make, 0, "laser"), np.array(ranges, float), first, step)


@pytest.mark.parametrize("special", [-np.inf, np.inf, np.nan, 0, -1, 0.01, 30, 81.83])
@pytest.mark.parametrize("way", [1, -1])
def test_a_special_range_is_no_return_whichever_way_the_angles_run(special, way):
    points = decode_laser(laser([2, special, special, special, 3], step=way * math.pi / 8))
    np.testing.assert_allclose(points, [[2, 0, 0], [0, 3 * way, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("scan", "cause"),
    [
        (laser([-np.inf, np.inf, np.inf, np.nan]), "1 are under range_min.* 2 reach .* 1 are NaN"),
        (laser([]), "none of the laser's 0 ranges"),
        (laser([1, 1], step=0.0), "angle_increment 0"),
        (laser([1, 1], first=math.nan), "angle_min is nan"),
        (laser([1] * 360, step=1.0), "radians"),
    ],
)
def test_a_useless_scan_is_refused_with_its_cause(scan, cause):
    with pytest.raises(ValueError, match=cause):
        decode_laser(scan)
