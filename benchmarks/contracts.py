"""Times of the paper's conditions and the dense relaxation: `python -m benchmarks.contracts`."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation import contracts, scenes

from .paper.experiment import table


def _timed(work: Callable[[], Any]) -> tuple[Any, str]:
    started = time.process_time()
    return work(), f"{time.process_time() - started:.2g}"


def _conditions() -> str:
    problem = scenes.rotation_search(50, 0).problem
    contracts.hypercontractivity(problem)
    rows = [
        [check.__name__, _timed(partial(check, problem, *arguments))[1]]
        for check, *arguments in ([contracts.hypercontractivity], [contracts.anti_concentration, 1])
    ]
    return table(["Condition, 50 unit vectors", "CPU s"], rows)


def _dense() -> str:
    rows = []
    for solver, count, dimension, order in (
        ("tls", 5, 2, 2),
        ("tls", 9, 2, 2),
        ("tls", 4, 1, 4),
        ("lts1", 3, 1, 2),
    ):
        random = np.random.default_rng(0)
        matrices = random.normal(size=(count, dimension))
        measurements = matrices.sum(axis=1) / 2 + random.uniform(-0.03, 0.03, count)
        measurements[0] *= -1
        problem = ore.LinearProblem(matrices, measurements, 0.05, radius=1)
        solve = partial(ore.solve_linear, problem, solver, order=order, inlier_rate=0.6)
        result, seconds = _timed(solve)
        sizes = map(str, (count, dimension, order))
        rows.append([solver, *sizes, f"{result.certificate.gap:.0e}", seconds])
    return table(["Solver", "Rows", "Unknowns", "Order", "Gap", "CPU s"], rows)


if __name__ == "__main__":
    for part in (_conditions, _dense):
        print(part(), end="\n\n", flush=True)
