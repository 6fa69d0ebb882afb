"""CPU time and memory of the moment relaxations, on one core. Each row has a process of its own."""

import argparse
import math
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines.moment import optimum, sdp
from outlier_robust_estimation.engines.moment.program import Iterate, Method, Program

from .paper.experiment import table

RATES = (0.1, 0.3, 0.5, 0.7, 0.9)
Trial = Callable[[], bool]


def solved(scene: scenes.Scene, solver: str) -> bool:
    rate = float(np.mean(scene.labels == 0))
    result = ore.solve(scene.problem, solver, engine="sdp", inlier_rate=rate, time_limit=math.inf)
    return result.certificate.certified


def plain(scene: scenes.Scene, method: Method = sdp.iterates, tolerance: float = 1e-3) -> bool:
    """TLS with no match ruled out: the paper's own program."""
    problem, settings = scene.problem, Settings(engine="sdp", tolerance=tolerance)
    estimate = problem.fit(1.0 * ore.solve(problem, certify=False).hypotheses[0].inliers)
    proof = optimum.prove(method, problem, settings, estimate, Budget(math.inf), screen=False)
    cost = settings.rule.objective(problem.squared_residuals([estimate, *proof.poses][-1]))
    return settings.rule.closes(cost, proof.bound, len(problem))


def clarabel_here(program: Program, budget: Budget, aim: float | None = None) -> Iterator[Iterate]:
    """In this process, where its CPU time and memory are counted."""
    from outlier_robust_estimation.engines.moment.conic import solve_with_clarabel

    yield from filter(None, [solve_with_clarabel(program, budget.deadline)])


def rows(seeds: int) -> dict[str, list[Trial]]:
    def sweep(
        scene: Callable[..., scenes.Scene], matches: int, rates: tuple[float, ...]
    ) -> list[scenes.Scene]:
        return [scene(matches, rate, seed=seed) for rate in rates for seed in range(seeds)]

    rotations = sweep(scenes.rotation_search, 50, RATES)
    rigid = sweep(scenes.registration, 20, RATES[:4])
    shared = scenes.rotation_search(20, 0.5)
    return {
        "Rotation `tls`, n = 50": [partial(solved, x, "tls") for x in rotations],
        "Rotation `tls`, n = 50, plain": [partial(plain, x) for x in rotations],
        "Rotation `mc`, n = 50": [partial(solved, x, "mc") for x in rotations],
        "Rotation `lts`, n = 50": [partial(solved, x, "lts") for x in rotations],
        "Rotation `slide`, n = 50": [partial(solved, x, "slide") for x in rotations],
        "Registration `tls`, n = 20": [partial(solved, x, "tls") for x in rigid],
        "Registration `tls`, n = 20, plain": [partial(plain, x) for x in rigid[::seeds]],
        "Rotation `tls`, n = 20, plain, to 1e-3": [partial(plain, shared)] * 5,
        "Rotation `tls`, n = 20, plain, to 1e-6": [partial(plain, shared, tolerance=1e-6)] * 5,
        "Rotation `tls`, n = 20, plain, Clarabel": [partial(plain, shared, clarabel_here, 1e-6)],
    }


def measure(name: str, seeds: int) -> list[str]:
    plain(scenes.rotation_search(3, 0), clarabel_here if "Clarabel" in name else sdp.iterates)
    solved(scenes.rotation_search(3, 0), "tls")
    seconds, certified = [], 0
    for trial in rows(seeds)[name]:
        started = time.process_time()
        certified += trial()
        seconds.append(time.process_time() - started)
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    times = [f"{value:.3g}" for value in (np.median(seconds), max(seconds))]
    return [name, f"{certified}/{len(seconds)}", *times, f"{int(peak) / 1024:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.relaxations", description=__doc__)
    parser.add_argument("--only", default="", help="run the rows whose names contain this")
    parser.add_argument("--seeds", type=int, default=3, help="for each outlier rate; default: 3")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error(f"--seeds must be at least 1, not {options.seeds}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # Compile here, so that the compiler's memory is counted in no row.
    solved(scenes.rotation_search(3, 0), "tls")
    print(table(["Work", "Certified", "Median (s)", "Slowest (s)", "Peak (MB)"], []))
    for name in rows(options.seeds):
        if options.only in name:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                cells = pool.submit(measure, name, options.seeds).result()
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
