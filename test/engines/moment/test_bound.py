"""The repaired bound, against enumeration and against multipliers that are plainly wrong."""

import itertools
import math

import brute_force
import numpy as np
import pytest
from hard_cases import KINDS, MODELS, hard_case

from outlier_robust_estimation import RotationSearch
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.engines.moment import program as programs
from outlier_robust_estimation.engines.moment import sdp
from outlier_robust_estimation.engines.moment.blocks import Blocks
from outlier_robust_estimation.engines.moment.bound import repaired_bound
from outlier_robust_estimation.engines.moment.splitting import Splitting


def first_matches(problem, count):
    return type(problem)(
        problem.source[:count], problem.target[:count], problem.noise_bound[:count]
    )


def programs_with_optima(problem):
    """Each program, with a cost that a real pose attains."""
    count = len(problem)
    lifting = problem.lift(np.arange(count), None)
    kept = count // 2 + 1
    trimmed, consensus = brute_force.lts_optimum(problem, kept), brute_force.max_consensus(problem)
    yield programs.truncated_least_squares(lifting), brute_force.tls_optimum(problem) - count
    yield programs.least_trimmed_squares(lifting, kept, trimmed + 1e-6), trimmed
    yield programs.maximum_consensus(lifting), -consensus
    if consensus:
        members, _ = next(brute_force.consensus_sets(problem))
        counted = np.arange(count) % 2 == 0
        yield programs.maximum_consensus(lifting, counted, consensus), -(members & counted).sum()
        yield programs.list_decoding(lifting, consensus), consensus
        yield programs.list_decoding(lifting, consensus, printed=True), consensus


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_iterate_crosses_the_optimum(model, kind):
    problem = first_matches(hard_case(model, kind, 1), 3 if model.translates else 8)
    slack = 1e-6 if kind == "far_origin" else 1e-10
    for program, optimum in programs_with_optima(problem):
        # An aim above the optimum is out of reach, and drives the iterates far from feasible.
        for aim in (None, optimum + 0.1):
            iterates = itertools.islice(sdp.iterates(program, Budget(math.inf), aim), 2)
            bounds = np.array([iterate.bound for iterate in iterates])
            assert -math.inf < bounds.min() <= bounds.max() <= optimum + slack


@pytest.mark.parametrize("model", MODELS)
def test_damaged_multipliers_never_cross_the_optimum(model):
    random = np.random.default_rng(0)
    problem = first_matches(hard_case(model, "plain", 2), 4)
    for program, optimum in programs_with_optima(problem):
        blocks = Blocks(program)
        splitting = Splitting(program, blocks)
        point = np.zeros(splitting.size)
        for _ in range(60):
            step = splitting.step(point, None)
            point = point + 1.6 * (step.affine - step.conic)
        dual = splitting.dual(step)
        for size, part in itertools.product((1e-4, 1e-2, 1, 1e3, math.nan), dual._fields):
            values = getattr(dual, part)
            for noise in (random.normal(size=values.shape), -1, 1):
                damaged = dual._replace(**{part: values + size * noise})
                assert repaired_bound(program, blocks, damaged) <= optimum + 1e-10


def test_the_bound_does_not_rest_on_the_repair(monkeypatch):
    problem = hard_case(RotationSearch, "plain", 0)
    program, optimum = next(programs_with_optima(problem))
    blocks = Blocks(program)
    nothing = programs.Dual(
        np.zeros((blocks.rows,) * 2), program.allowances, np.zeros(len(problem) + 1)
    )
    monkeypatch.setattr(blocks, "assemble", lambda stars, near: np.zeros_like(near))
    assert repaired_bound(program, blocks, nothing) <= optimum < 0


@pytest.mark.parametrize(("bound", "margin"), [(1e-3, 1e-3), (1e-5, 0.1), (1e-6, 10)])
def test_rounding_error_in_huge_matrices_is_allowed_for(bound, margin):
    """The Qᵢ, and so their rounding errors, grow as 1 / bound²."""
    random = np.random.default_rng(0)
    source = random.normal(size=(6, 3))
    problem = RotationSearch(source, source[:, [1, 2, 0]], bound)
    program = programs.truncated_least_squares(problem.lift(np.arange(6), None))
    bounds = [
        iterate.bound for iterate in itertools.islice(sdp.iterates(program, Budget(math.inf)), 30)
    ]
    assert -6 - margin < max(bounds) <= -6


@pytest.mark.parametrize("model", MODELS)
def test_the_projection_is_orthogonal_and_keeps_true_moment_matrices(model):
    problem = first_matches(hard_case(model, "per_match_bounds", 0), 4)
    pose = problem.fit(np.ones(4))
    lifting = problem.lift(np.arange(4), pose)
    blocks = Blocks(programs.least_trimmed_squares(lifting, 3, 1.0))
    y = (np.array([1, 1, 0, 1, 1])[:, None] * (blocks.scales @ lifting.to_vector(pose))).ravel()
    true = np.outer(y, y)
    noise = np.random.default_rng(0).normal(size=true.shape)
    noise += noise.T
    projected = blocks.assemble(blocks.stars(noise), noise)

    assert blocks.assemble(blocks.stars(true), true) == pytest.approx(true, abs=1e-7)
    assert blocks.on_face(true) == pytest.approx(true, abs=1e-7)
    assert ((noise - projected) * projected).sum() == pytest.approx(0, abs=1e-7)
    pair = blocks.inverse_scales[1] @ blocks.split(projected)[1, 2] @ blocks.inverse_scales[2]
    assert pair == pytest.approx(pair.T, abs=1e-10)
    assert np.tensordot(lifting.domain.equalities, pair) == pytest.approx(0, abs=1e-10)


def test_a_negative_multiplier_of_a_limit_is_not_believed():
    problem = hard_case(RotationSearch, "plain", 0)
    program, optimum = next(programs_with_optima(problem))
    # Taken at face value, these multipliers would cancel the whole cost, and so prove zero.
    limited = program._replace(
        limits=-program.costs[:, None], allowances=np.zeros((len(problem) + 1, 1))
    )
    matrix, prices = np.zeros((program.rows, program.rows)), np.zeros(len(problem) + 1)
    dual = programs.Dual(matrix, limited.allowances - 1, prices)
    assert repaired_bound(limited, Blocks(limited), dual) <= optimum < 0
