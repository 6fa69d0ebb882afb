"""The relaxation as a cvxpy model. It shares only the scaling with the first-order method."""

import itertools
import warnings

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse

from ...core.budget import now
from ...core.pose import FloatArray
from ...linear.program import ran_out_of_time
from .blocks import Blocks
from .bound import repaired_bound
from .program import Dual, Iterate, Program

# The cvxpy that goes with numpy 1 lacks this option, and would fail on it.
_KEEP_STALLED = {"accept_unknown": True} if hasattr(CLARABEL, "ACCEPT_UNKNOWN") else {}


def solve_with_clarabel(program: Program, deadline: float) -> Iterate | None:
    """None if Clarabel gives no multipliers."""
    blocks = Blocks(program)
    count, size, rows = program.matches, blocks.size, blocks.rows
    placement, star_bases = _placement(blocks)
    unknowns = cp.Variable(placement.shape[1])
    stars = unknowns[: (count + 1) * len(blocks.basis)]

    def on_stars(forms: FloatArray) -> cp.Expression:
        return sparse.block_diag(np.einsum("ilab,ipab->ilp", forms, star_bases), "csr") @ stars

    weights = on_stars(np.tile(program.domain.normaliser, (count + 1, 1, 1, 1)))
    cost = cp.sum(on_stars(program.costs[:, None]))
    if program.squares:
        cost += cp.sum_squares(weights[1:])
    scaled = cp.reshape(placement @ unknowns, (rows, rows), order="C")
    # With an exact total, z is a sum of the ωᵢz, and its rows would leave the cone no interior.
    first = size if program.exact_total else 0
    mass: cp.Expression = cp.Constant(1.0)
    if program.total is not None:
        # A total may be out of reach, and cvxpy then gives no multipliers. So the moments may
        # shrink, at a price that no feasible program would pay.
        lost = cp.Variable(nonneg=True)
        mass, cost = 1 - lost, cost + 4 * count * program.unit * lost
    rules = {"cone": scaled[first:, first:] >> 0, "normalised": weights[0] == mass}
    if program.allowances.size:
        rules["limits"] = on_stars(program.limits) + program.allowances.ravel() >= 0
    if program.exact_total:
        # Clarabel fails on dependent equalities, so only independent mixtures of them are kept.
        face = (sparse.kron(sparse.eye(rows), blocks.forbidden.T) @ placement).toarray()
        mixtures, strengths, independent = np.linalg.svd(face, full_matrices=False)
        kept = strengths > 1e-10 * strengths[0]
        mixtures = mixtures[:, kept] / strengths[kept]
        rules["face"] = independent[kept] @ unknowns == 0
    elif program.total is not None:
        rules["total"] = cp.sum(weights[1:]) == program.total * mass

    relaxation = cp.Problem(cp.Minimize(cost), list(rules.values()))
    # Clarabel reads its clock only between iterations, so it is told to stop early.
    seconds = min(0.6 * max(deadline - now(), 0.0), 1e9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An inaccurate dual is repaired like any other.
        try:
            relaxation.solve(cp.CLARABEL, time_limit=seconds, max_threads=1, **_KEEP_STALLED)
        except cp.SolverError:
            return None
    duals = {name: rule.dual_value for name, rule in rules.items()}
    if duals["cone"] is None or stars.value is None:
        return None

    moments = np.einsum("ip,ipab->iab", stars.value.reshape(count + 1, -1), star_bases)
    matrix = np.pad(duals["cone"], (first, 0))
    if program.exact_total:
        matrix -= (mixtures @ duals["face"]).reshape(rows, size) @ blocks.forbidden.T
    prices = duals.get("total", 0.0) + 2 * program.squares * program.weights(moments)
    limits = np.reshape(duals.get("limits", program.allowances), program.allowances.shape)
    dual = Dual(matrix, limits, np.append(duals["normalised"], prices))
    bound = repaired_bound(program, blocks, dual)
    gap = program.duality_gap(moments, bound)
    return Iterate(moments, bound, gap, ran_out_of_time(relaxation, seconds))


def _placement(blocks: Blocks) -> tuple[sparse.csr_matrix, FloatArray]:
    """The map from the unknowns to the scaled matrix, and the Wᵢ that each star's unknown adds."""
    entry = blocks.split(np.arange(blocks.rows**2).reshape(blocks.rows, blocks.rows))
    stars = [sorted({(0, i), (i, 0), (i, i)}) for i in range(blocks.count + 1)]
    pairs = [[(i, j), (j, i)] for i, j in itertools.combinations(range(1, blocks.count + 1), 2)]
    columns, bases = [], []
    for places in stars + pairs:
        images = np.hstack([blocks.scales[i] @ blocks.basis @ blocks.scales[j] for i, j in places])
        axes, triangle = np.linalg.qr(images.reshape(len(images), -1).T)
        where = np.concatenate([entry[place].ravel() for place in places])
        row, column = np.broadcast_arrays(where[:, None], np.arange(len(images)))
        shape = blocks.rows**2, len(images)
        columns.append(sparse.coo_matrix((axes.ravel(), (row.ravel(), column.ravel())), shape))
        bases.append(np.tensordot(np.linalg.inv(triangle).T, blocks.basis, axes=1))
    return sparse.hstack(columns, "csr"), np.array(bases[: len(stars)])
