"""A loose radius must not loosen the domain."""

import numpy as np
import pytest

import outlier_robust_estimation as ore

ROWS = np.array([[1.0, 0], [0, 1], [1, 1]])


def quartic(x):
    return x[0] ** 4 + x[1] ** 4 - 1


@pytest.mark.parametrize("radius", [2, 1e3, 1e9])
def test_the_domain_is_the_same_at_any_radius(radius):
    def domain(**constraints):
        return ore.LinearProblem(ROWS, np.zeros(3), 0.01, radius=radius, **constraints).contains

    on_curve, inside = domain(equalities=quartic), domain(inequalities=lambda x: -quartic(x))
    on_axes = domain(equalities=lambda x: x[0] * x[1])
    assert on_curve(np.full(2, 0.5**0.25)) and inside(np.full(2, 0.5**0.25))
    assert not on_curve(np.array([1 + 1e-8, 0])) and not inside(np.array([1 + 1e-8, 0]))
    assert not on_curve(np.zeros(2)) and inside(np.zeros(2))
    assert on_axes(np.array([1, 1e-15])) and not on_axes(np.array([1, 1e-8]))


@pytest.mark.parametrize("radius", [3, 1000])
@pytest.mark.parametrize("kind", ["equalities", "inequalities"])
def test_a_point_that_fits_every_row_outside_the_domain_is_not_returned(kind, radius):
    domain = {kind: lambda x: -quartic(x)}
    result = ore.solve_linear(
        ore.LinearProblem(ROWS, ROWS @ [2, 0], 0.01, radius=radius, **domain), "mc"
    )
    assert quartic(result.x) < 1e-8 and (kind == "inequalities" or quartic(result.x) > -1e-8)
    assert result.certificate.objective <= 1 <= result.certificate.bound


def test_the_reason_of_lts2_keeps_the_condition_on_its_rivals():
    problem = ore.LinearProblem(ROWS, [0.5, 0.22, 0.7], 0.1, radius=1)
    result = ore.solve_linear(problem, "lts2", inlier_rate=1.0)
    assert result.certificate.certified and "as many inliers" in result.reason
