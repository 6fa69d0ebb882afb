"""What a deadline leaves unproved, and how late a solve returns."""

import time

import outlier_robust_estimation as ore
from outlier_robust_estimation import model_scenes, scenes

from .peers.cases import real_cases
from .peers.contenders import our_certificate

_LIMITS = (0.005, 0.02, 0.05, 0.2)
_REPEATS = 3


def worst_lateness(problem: ore.problems.Problem, certify: bool, limit: float) -> float:
    """In milliseconds, over the solvers."""
    late = []
    for solver in ("tls", "mc", "slide", "lts") * _REPEATS:
        bounded = certify and (solver != "lts" or problem.name != "absolute_pose")
        started = time.perf_counter()
        ore.solve(problem, solver, inlier_rate=0.01, certify=bounded, time_limit=limit)
        late.append(1e3 * (time.perf_counter() - started - limit))
    return max(late)


def print_open_bounds() -> None:
    print("| Set | 0.1 s | 1 s |\n|---|---|---|")
    for case in real_cases():
        if case.with_peers:
            answers = (our_certificate(case.draws[0]._replace(time_limit=t)) for t in (0.1, 1.0))
            cells = ("proved" if a.certified else f"×{a.left_open:.2f}" for a in answers)
            print(f"| {case.name} | " + " | ".join(cells) + " |")
    print()


def main() -> None:
    print_open_bounds()

    problems = [
        *(scenes.registration(n, 0.99, scattered=False).problem for n in (1000, 5000, 100_000)),
        scenes.rotation_search(5000, 0.995).problem,
        *(scene(5000, 0.99).problem for scene in model_scenes.SCENES.values()),
    ]
    print("| Problem | n | " + " | ".join(f"{1e3 * limit:g} ms" for limit in _LIMITS) + " |")
    print("|---" * (2 + len(_LIMITS)) + "|")
    for problem in problems:
        certify = problem.name not in ("point_to_plane", "category_pose")
        worst_lateness(problem, certify, 0.01)  # Compiles.
        cells = (f"{worst_lateness(problem, certify, limit):.1f}" for limit in _LIMITS)
        print(f"| {problem.name} | {len(problem):,} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
