"""A problem's matrices Aᵢ, in the compact form that the paper's conditions need."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray
from ..linear.problem import LinearProblem
from ..problems import Problem, Registration, RotationSearch

Measured = Problem | LinearProblem


class Design(NamedTuple):
    """‖Aᵢᵀv‖ = ‖V factors[i]‖_F, where the matrix V holds the entries of v in `height` rows."""

    factors: FloatArray
    """(n, D, m)."""
    height: int
    noise_bound: FloatArray

    @property
    def scaled(self) -> FloatArray:
        """The factors in units of each match's noise bound."""
        return self.factors / self.noise_bound[:, None, None]


def design(problem: Measured, inliers: ArrayLike | None = None) -> Design:
    """Of the finite matches, or of those among them that the mask `inliers` selects."""
    if isinstance(problem, LinearProblem):
        factors, height = _without_repeats(problem.matrices)
    elif isinstance(problem, RotationSearch | Registration):
        ones = np.ones((len(problem), int(problem.translates)))
        factors, height = np.hstack([problem.source, ones])[:, :, None], 3
    else:
        raise ValueError(
            "problem must be a RotationSearch, a Registration or a LinearProblem, "
            f"not {type(problem).__name__}"
        )
    used = problem.finite
    if inliers is not None:
        mask = np.asarray(inliers)
        if mask.dtype != bool or mask.shape != used.shape:
            raise ValueError(
                f"inliers must be a mask of {len(used)} booleans, not {mask.dtype} of {mask.shape}"
            )
        used = used & mask
    if not used.any():
        raise ValueError(f"{'problem' if inliers is None else 'inliers'} holds no finite match")
    return Design(factors[used], height, problem.noise_bound[used])


def balanced(rows: Design) -> FloatArray:
    """The scaled factors, in a basis of v that depends on no origin and no unit.

    Without it, a far origin or a small unit makes a direction that the rows see look unseen.
    """
    factors = rows.factors
    constant = (factors == factors[0]).all(axis=(0, 2))
    # An unknown that enters one entry of every measurement alike absorbs that entry's origin.
    for unknown in np.flatnonzero(constant):
        if len(entries := np.flatnonzero(factors[0, unknown])) == 1:
            origin = np.zeros(factors.shape[1:])
            origin[:, entries] = np.median(factors[:, :, entries], axis=0)
            origin[unknown] = 0.0
            factors = factors - origin
    scaled = factors / rows.noise_bound[:, None, None]
    sizes = np.abs(scaled).max(axis=(0, 2), keepdims=True)
    return scaled / np.where(sizes > 0, sizes, 1.0)


def whitening(factors: FloatArray) -> FloatArray:
    """Orthogonal columns W for which Σ ‖factors[i]ᵀ W v‖² = ‖v‖². Unseen directions go."""
    stacked = factors.transpose(1, 0, 2).reshape(factors.shape[1], -1)
    axes, strengths, _ = np.linalg.svd(stacked, full_matrices=False)
    seen = strengths > strengths[0] * 1e-15 * len(stacked)
    return axes[:, seen] / strengths[seen]


def _without_repeats(matrices: FloatArray) -> tuple[FloatArray, int]:
    """Undo Aᵢ = Bᵢ ⊗ I₃, the form of any measurement of a rotation's action on vectors."""
    factors = matrices[:, ::3, ::3]
    with np.errstate(invalid="ignore"):
        repeated = np.kron(factors, np.eye(3))
    finite = np.isfinite(matrices).all(axis=(1, 2))
    if np.array_equal(repeated[finite], matrices[finite]):
        return factors, 3
    return matrices, 1
