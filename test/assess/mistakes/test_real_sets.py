"""Real matches hold hubs, repeats and near symmetries, and none of them is a mistake."""

import numpy as np
import pytest
from shared_data import load

import outlier_robust_estimation as ore
from benchmarks.scan_pairs import scan_pairs


def alarms(problem):
    result = ore.solve(problem, certify=False, time_limit=0.1)
    said = " ".join([result.reason, *result.warnings])
    return [word for word in ("mirror", "size", "repeat", "degrees", "loose") if word in said]


def test_no_pair_of_scans_raises_an_alarm():
    if not (pairs := scan_pairs()):
        pytest.skip("the scans are not under ORE_DATA")
    assert [pair.name for pair in pairs if alarms(ore.Registration(*pair.matches()))] == []


@pytest.mark.parametrize("name", ["7scenes_0to30", "motorcycle", "tless_multi"])
def test_a_real_image_is_called_flipped_only_if_it_is(name):
    data = load(f"real/absolute_{name}")
    assert not alarms(ore.AbsolutePose(data["source"], data["target"], data["noise_bound"]))
    if name != "tless_multi":  # Its objects are symmetric.
        flipped = data["target"] * np.array([1, -1, 1])
        assert alarms(ore.AbsolutePose(data["source"], flipped, data["noise_bound"])) == ["mirror"]
