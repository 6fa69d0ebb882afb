"""Scenes that tempt `register` into a wrong pose. The benchmark has many more of each."""

import numpy as np
import pytest
from shared_data import ROOT

import outlier_robust_estimation as ore
from benchmarks import families


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        *(("tunnel", seed) for seed in (4, 6, 9)),
        *(("body", seed) for seed in (1, 3, 9)),
        *(("bend", seed) for seed in (2, 3)),
        *(("doorways", seed) for seed in (4, 19, 33)),
        *(("standing", seed) for seed in range(6)),
        ("mapped_tunnel", 1),
        ("unlike_rooms", 0),
    ],
)
def test_what_stands_in_the_place_gives_the_pose(family, seed):
    case = families.FAMILIES[family](seed)
    assert case.verdict(result := case.register()) == "right", result.reason


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        *(("body", seed) for seed in (0, 2, 10, 16, 30)),
        *(("bend", seed) for seed in (9, 21)),
        *(("loader", seed) for seed in (4, 5, 8, 68)),
        ("mapped_tunnel", 28),
    ],
)
def test_rings_and_a_vehicle_give_no_pose_in_a_bare_tunnel(family, seed):
    result = families.FAMILIES[family](seed).register()
    assert result.status is ore.Status.DEGENERATE, result.reason
    assert " free" in result.reason


@pytest.mark.parametrize(
    ("family", "seed"), [("standing", 63), ("standing", 87), ("standing", 102), ("body", 111)]
)
def test_a_passer_by_or_the_side_of_a_cabinet_gives_no_wrong_pose(family, seed):
    case = families.FAMILIES[family](seed)
    assert case.verdict(case.register()) != "wrong"


@pytest.mark.parametrize("seed", [0, 13, 17, 129, 139])
def test_doorways_give_neither_a_halt_nor_a_half_turn(seed):
    case = families.doorways(seed)
    assert case.verdict(case.register()) != "wrong"


@pytest.mark.parametrize("seed", [0, 9, 10, 119])
def test_a_mirror_image_is_named(seed):
    result = families.mirror(seed).register()
    assert result.pose is None
    assert "left-handed" in result.reason


@pytest.mark.skipif(not (ROOT / "scans").exists(), reason="there are no scans under ORE_DATA")
def test_a_mirrored_street_keeps_the_verdict_of_its_matches():
    source, target = (np.load(ROOT / "scans" / "clouds" / f"street_a_{k}.npy") for k in (1, 0))
    clouds, options = (source * (1, -1, 1), target, 0.3), {"certify": False, "time_limit": 30}
    result = ore.register(*clouds, **options)
    assert (result.pose, result.reason) == (
        None,
        ore.solve(ore.scans.match(*clouds), **options).reason,
    )
    assert "mirror" in result.reason


@pytest.mark.parametrize(("seed", "swapped"), [(3, False), (4, False), (8, True)])
def test_twins_are_ambiguous(seed, swapped):
    case = families.twins(seed)
    case = case._replace(source=case.target, target=case.source) if swapped else case
    result = case.register()
    assert result.status is ore.Status.AMBIGUOUS, result.reason
