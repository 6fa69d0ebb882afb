"""From an estimate of the relaxation, which may lie outside the domain, to a point inside it."""

import numpy as np

from ..core.pose import FloatArray, IndexArray
from .problem import LinearProblem

_INSIDE = 1 - 1e-7


def polished(problem: LinearProblem, start: FloatArray, rows: IndexArray, hold: bool) -> FloatArray:
    """A local least-squares fit to these rows in the domain. With `hold`, each stays an inlier."""
    from scipy.optimize import minimize

    def squared(unit: FloatArray) -> FloatArray:
        return problem.squared_residuals(unit * problem.radius)[rows]

    constraints = [{"type": "eq", "fun": entry} for entry in problem.equalities]
    constraints += [{"type": "ineq", "fun": entry} for entry in problem.inequalities]
    if hold and len(rows):
        constraints.append({"type": "ineq", "fun": lambda unit: _INSIDE - squared(unit)})
    # SLSQP starts from a unit Hessian, so the cost is scaled to have about that.
    steepness = problem.radius * problem.matrices[rows] / problem.noise_bound[rows, None, None]
    scale = float((steepness**2).sum()) or 1.0
    fit = minimize(
        lambda unit: squared(unit).sum() / scale,
        start / problem.radius,
        method="SLSQP",
        jac="3-point",
        constraints=constraints,
        options={"ftol": 1e-14, "maxiter": 60},
    )
    return np.asarray(fit.x * problem.radius)
