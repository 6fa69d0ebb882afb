"""From an estimate of the relaxation, which may lie outside the domain, to a point inside it."""

import numpy as np

from ..core.pose import FloatArray, IndexArray
from .polynomials import Polynomial
from .problem import LinearProblem, resolution

_INSIDE = 1 - 1e-7
_NEWTON_STEPS = 40


def polished(problem: LinearProblem, start: FloatArray, rows: IndexArray, hold: bool) -> FloatArray:
    """A local least-squares fit to these rows in the domain. With `hold`, each stays an inlier."""
    from scipy.optimize import minimize

    # In units of a loose radius, the constraints near the start would drown in SLSQP's tolerance.
    length = min(max(float(np.linalg.norm(start)), resolution(problem)), problem.radius)
    equalities, inequalities = (
        [entry.stretched(length / problem.radius).normalised() for entry in entries]
        for entries in (problem.equalities, problem.inequalities)
    )

    def squared(unit: FloatArray) -> FloatArray:
        return problem.squared_residuals(unit * length)[rows]

    constraints = [{"type": "eq", "fun": entry} for entry in equalities]
    constraints += [{"type": "ineq", "fun": entry} for entry in inequalities]
    if hold and len(rows):
        constraints.append({"type": "ineq", "fun": lambda unit: _INSIDE - squared(unit)})
    # SLSQP starts from a unit Hessian, so the cost is scaled to have about that.
    steepness = length * problem.matrices[rows] / problem.noise_bound[rows, None, None]
    scale = float((steepness**2).sum()) or 1.0
    fit = minimize(
        lambda unit: squared(unit).sum() / scale,
        start / length,
        method="SLSQP",
        jac="3-point",
        constraints=constraints,
        options={"ftol": 1e-14, "maxiter": 60},
    )
    unit = fit.x
    for _ in range(_NEWTON_STEPS):
        if problem.contains(unit * length):
            break
        unit = _newton_step(equalities + [g for g in inequalities if g(unit) < 0], unit)
    return np.asarray(unit * length)


def _newton_step(zeros: list[Polynomial], point: FloatArray) -> FloatArray:
    """The shortest step that makes these polynomials vanish, to first order."""
    system = np.array([[*entry.gradient(point), entry(point)] for entry in zeros])
    if not (zeros and np.isfinite(system).all()):
        return point
    return point - np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=None)[0]
