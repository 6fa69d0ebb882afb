import numpy as np
import pytest
from hard_cases import KINDS, MODELS, hard_case


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_lies_in_the_domain_and_keeps_its_residuals(model, kind):
    problem = hard_case(model, kind, 0)
    matches = np.arange(len(problem))
    for weights in np.random.default_rng(0).random((5, len(problem))) ** 8:
        pose = problem.fit(weights)
        lifting = problem.lift(matches, pose)
        z, domain = lifting.to_vector(pose), lifting.domain
        squared = problem.squared_residuals(pose)

        assert len(z) == problem.lifted_size
        assert lifting.matrices @ z @ z == pytest.approx(squared, rel=1e-6, abs=1e-6)
        assert domain.normaliser @ z @ z == pytest.approx(1)
        assert domain.equalities @ z @ z == pytest.approx(0, abs=1e-12)
        assert z @ z == pytest.approx(domain.squared_norm)
        back = problem.squared_residuals(lifting.to_pose(-3 * z))
        assert back == pytest.approx(squared, rel=1e-5, abs=1e-5)
        larger = np.sqrt(np.maximum.outer(squared, squared))
        assert (problem.conflicts(matches) <= larger + 1e-6).all()
