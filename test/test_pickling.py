"""Problems and results survive the trip to another process."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation.problems import MODELS


def sent(thing, apart=False):
    """Executors may send the arrays apart from the pickle."""
    if not apart:
        return pickle.loads(pickle.dumps(thing))
    buffers = []
    data = pickle.dumps(thing, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer.raw()) for buffer in buffers])


def assert_same(found, expected):
    assert type(found) is type(expected)
    with np.printoptions(floatmode="unique", threshold=10**6):
        assert repr(found) == repr(expected)


@pytest.mark.parametrize("name", MODELS)
def test_a_problem_is_solved_alike_after_the_trip(name):
    problem = MODELS[name].scene(30, 0.2).problem
    expected = ore.solve(problem, certify=False, time_limit=30)
    assert expected.hypotheses
    for apart in (False, True):
        copy = sent(problem, apart)
        # A read-only array would have every kernel compiled again, on the solve's clock.
        arrays = [value for value in vars(copy).values() if isinstance(value, np.ndarray)]
        assert all(array.flags.writeable for array in arrays)
        found = sent(ore.solve(copy, certify=False, time_limit=30), apart)
        assert_same(replace(found, solve_time=expected.solve_time), expected)


def test_a_result_keeps_its_certificate_and_its_contract():
    problem = MODELS["registration"].scene(30, 0.2).problem
    result = ore.solve(problem, contract=True, inlier_rate=0.7, time_limit=30)
    assert result.certificate.certified
    assert result.contract.degrees
    assert_same(sent(result), result)


def test_a_list_decoding_pickles():
    decoding = ore.list_decode(sent(MODELS["rotation_search"].scene(4, 0.0).problem), 0.5)
    assert_same(sent(decoding), decoding)


def test_a_linear_problem_pickles_though_a_lambda_gave_its_domain():
    problem = ore.LinearProblem(
        np.ones((3, 1)), [1, 1, 5], 0.1, radius=2, equalities=lambda x: x @ x - 1
    )
    result = ore.solve_linear(sent(problem, apart=True))
    np.testing.assert_allclose(result.x, [1], atol=1e-6)
    assert_same(sent(result), result)
