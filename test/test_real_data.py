"""Real scans and panoramas, and the instances that Carlone saved with the paper."""

import numpy as np
import pytest
from shared_data import load

import outlier_robust_estimation as ore
from outlier_robust_estimation.scenes import rotation_error_degrees

PAPER = ["two_rotations_half_each", "five_rotations", "two_rotations_10_90", "random_outliers_90"]
CERTIFIED = [
    "rotation_adobe_diamondhead_3to0",
    "rotation_adobe_goldengate_1to0",
    "rotation_adobe_hotel_1to0",
    "rotation_passta_67_1_n234",
    "rotation_passta_67_1_n70",
    "registration_kitchen_4to1_mutual",
    "registration_kitchen_4to0_mutual",
    "registration_kitti00_95to94_mutual",
]


def problem_of(name, data):
    model = ore.Registration if name.startswith("registration") else ore.RotationSearch
    return model(data["source"], data["target"], data["noise_bound"])


@pytest.mark.parametrize("name", CERTIFIED)
def test_real_sets_are_certified(name):
    data = load(f"real/{name}")
    result = ore.solve(problem_of(name, data), time_limit=60)
    assert result.certificate.certified
    assert result.certificate.bound <= data["best_known_tls"] + 1e-6
    assert rotation_error_degrees(result.pose.rotation, data["R"]) < 5


@pytest.mark.parametrize("name", ["kitchen_7to0_mutual", "kitchen_mac", "kitchen_gcransac"])
@pytest.mark.parametrize("time_limit", [0.01, 0.3])
def test_bounds_of_hard_sets_admit_the_best_known_poses(name, time_limit):
    data = load(f"real/registration_{name}")
    problem = problem_of("registration", data)
    tls, mc = (ore.solve(problem, solver, time_limit=time_limit) for solver in ("tls", "mc"))
    assert tls.certificate.bound <= data["best_known_tls"]
    assert mc.certificate.bound >= data["best_known_consensus"]


@pytest.mark.parametrize("seed", range(3))
def test_scans_that_do_not_overlap_give_no_pose_in_any_order(seed):
    data = load("real/registration_kitti00_198to95_mutual_nooverlap")
    order = np.random.default_rng(seed).permutation(len(data["source"]))
    problem = ore.Registration(data["source"][order], data["target"][order], data["noise_bound"])
    assert ore.solve(problem, certify=False, time_limit=60).pose is None


@pytest.mark.parametrize("name", PAPER)
def test_paper_instances(name):
    data = load(f"paper/{name}")
    problem = problem_of(name, data)
    tls, mc = (ore.solve(problem, solver, time_limit=60) for solver in ("tls", "mc"))
    assert tls.certificate.certified
    assert tls.certificate.objective == pytest.approx(data["tls_optimum"], abs=1e-4)
    assert mc.certificate.certified

    slide = ore.solve(problem, "slide", inlier_rate=float(data["inlier_rate"]), time_limit=60)
    assert slide.certificate.certified
    assert len(slide.hypotheses) == len(data["R_all"])
    for truth in data["R_all"]:
        assert min(rotation_error_degrees(h.rotation, truth) for h in slide.hypotheses) < 1.5
