"""Which pose an enclosure or a contract speaks of."""

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import certify, contract
from outlier_robust_estimation.engines.engine import Proof
from outlier_robust_estimation.engines.search.pairs import consensus
from outlier_robust_estimation.estimate.selection import score

FOREVER = Budget(np.inf)
POINTS = np.random.default_rng(0).uniform(2, 4, (40, 3))


def test_a_certificate_has_the_enclosure_of_its_own_pose():
    problem = ore.Registration(POINTS, POINTS, 0.05)
    poor, fair, good = (Pose(np.eye(3), np.full(3, shift)) for shift in (0.02, 0.01, 0.005))
    of_last, of_estimate = ore.Enclosure(1, 1, 1), ore.Enclosure(2, 2, 2)

    class Engine:
        def __init__(self, *poses):
            self.proof = Proof([*poses], 0.0, enclosure=of_last, estimate_enclosure=of_estimate)

        def prove(self, *_):
            return self.proof

    given = problem, Settings(), score(problem, [fair])
    for poses, expected in [([], of_estimate), ([good], of_last), ([good, poor], None)]:
        assert certify.certified(*given, Engine(*poses), FOREVER)[1].enclosure == expected
    as_it_is, _ = certify.certified_as_it_is(*given[:2], given[2][0], Engine(good), FOREVER)
    assert as_it_is.enclosure == of_estimate


def test_a_bound_on_the_first_pose_is_not_mixed_with_one_on_a_list(monkeypatch):
    problem = ore.Registration(POINTS, POINTS, 0.05)
    settings, asked = Settings("slide", inlier_rate=0.9), []
    result = ore.solve(problem, "slide", inlier_rate=0.9, certify=False, time_limit=60)
    monkeypatch.setattr(
        contract, "enclose", lambda _, __, poses, *___: asked.append(poses) or consensus.Consensus()
    )
    found = contract.tightest_contract(
        problem, settings, result.hypotheses * 2, result.certificate, FOREVER
    )
    assert found.degrees is not None
    assert len(asked[0]) == 1
