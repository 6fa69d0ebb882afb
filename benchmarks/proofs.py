"""The proof on real scans, beside an earlier version and KISS-Matcher's uncertified pose.

make bench-proofs ARGS="--beside ../another_checkout"
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from tqdm import tqdm

import outlier_robust_estimation as ore

from .scan_pairs import DATA, Pair, scan_pairs

_FRAME, _LIMIT, _UP_ERROR = 0.1, 5.0, 0.5
# Runs in either version, so it uses the public interface alone.
_WORKER = """
import json, sys, time
import numpy as np
import outlier_robust_estimation as ore
ore.warm_up()
for line in sys.stdin:
    path, options = json.loads(line)
    up = {"up": options.pop("up")} if "up" in options else {}
    arrays = dict(np.load(path))
    started = time.perf_counter()
    problem = ore.Registration(arrays["source"], arrays["target"], arrays["noise_bound"], **up)
    result = ore.solve(problem, **options)
    seconds = time.perf_counter() - started
    enclosure = getattr(result.certificate, "enclosure", None)
    degrees = enclosure.degrees if enclosure else 180
    print(json.dumps([seconds, result.certificate.certified, degrees]), flush=True)
"""


def measure(pairs: list[Pair], versions: dict[str, Path]) -> dict[str, np.ndarray]:
    """For each version and run, one row a pair: seconds, certified, degrees. They take turns."""
    runs = {
        "pose": {"certify": False},
        "proof": {"time_limit": _LIMIT},
        "frame": {"time_limit": _FRAME},
        "two threads": {"time_limit": _LIMIT, "threads": 2},
        "upright": {"time_limit": _LIMIT, "up": None},
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": "."}
    rows: dict[str, list[list[float]]] = {}
    workers = {
        name: subprocess.Popen([sys.executable, "-c", _WORKER], cwd=root, env=environment, **pipes)
        for name, root in versions.items()
    }
    for pair in tqdm(pairs, unit="pair", disable=None):
        for name, worker in workers.items():
            for run, options in runs.items():
                if "up" in options:
                    options["up"] = np.array(pair.up(_UP_ERROR)).tolist()
                if name == "ours" or not {"threads", "up"} & set(options):
                    path = DATA.resolve() / "scans" / "matches" / f"{pair.name}.npz"
                    print(json.dumps([str(path), options]), file=worker.stdin, flush=True)
                    rows.setdefault(f"{name} {run}", []).append(
                        json.loads(worker.stdout.readline())
                    )
    for worker in workers.values():
        worker.communicate()
    return {name: np.array(values) for name, values in rows.items()}


def print_pairs(pairs: list[Pair], versions: dict[str, Path]) -> None:
    found = measure(pairs, versions)
    limits = np.array([pair.max_degrees for pair in pairs])
    print(f"{len(pairs)} pairs whose best pose is right")
    for name in versions:
        proof, frame = found[f"{name} proof"], found[f"{name} frame"]
        print(
            f"{name}: pose {1e3 * np.median(found[f'{name} pose'][:, 0]):.1f} ms and certificate "
            f"{1e3 * np.median(proof[:, 0]):.0f} ms in the median; "
            f"{proof[:, 1].mean():.0%} certified in "
            f" {_LIMIT:g} s; at {_FRAME:g} s {frame[:, 1].mean():.0%} certified and "
            f"{np.mean(frame[:, 2] <= limits):.0%} enclosed"
        )
    ours = found["ours proof"]
    for name in ("ours two threads", "beside proof"):
        if name in found:
            both = (ours[:, 1] * found[name][:, 1]) > 0
            ratio = np.exp(np.log(found[name][both, 0] / ours[both, 0]).mean())
            print(f"{name}: {ratio:.2f} times our time, over {both.sum()} certified pairs")
    upright = found["ours upright"]
    print(
        f"upright, with {_UP_ERROR} degrees of error: {1e3 * np.median(upright[:, 0]):.1f} ms in "
        f"the median; {np.mean(upright[:, 1] * (upright[:, 0] <= _FRAME)):.0%} certified within "
        f"{_FRAME:g} s"
    )
    if importlib.util.find_spec("kiss_matcher"):
        peer = [_kiss_seconds(pair) for pair in pairs]
        for name, rows in (("free", ours), ("upright", upright)):
            ratio = np.median(rows[:, 0] / peer)
            print(f"The median {name} proof takes {ratio:.2f} times KISS-Matcher's pose")


def _kiss_seconds(pair: Pair) -> float:
    from .peers.contenders import kiss_solution

    matches, started = pair.matches(), time.process_time()
    kiss_solution(*matches)
    return time.process_time() - started


def print_contracts() -> None:
    print("| Set | Inliers | Degrees | Metres | Seconds |\n|---|---|---|---|---|")
    for path in sorted(DATA.glob("real/r*.npz")):
        kind, name = path.stem.split("_", 1)
        data = np.load(path)
        if "nooverlap" in name:
            continue
        model = ore.Registration if kind == "registration" else ore.RotationSearch
        errors = data["source"] @ data["R"].T + data.get("t", 0) - data["target"]
        share = np.mean(np.linalg.norm(errors, axis=1) <= data["noise_bound"])
        problem = model(data["source"], data["target"], data["noise_bound"])
        result = ore.solve(
            problem, certify=False, contract=True, inlier_rate=0.8 * share, time_limit=4
        )
        bound = result.contract
        cells = "none | " if bound.degrees is None else f"{bound.degrees:.1f} | {bound.metres:.2f}"
        print(f"| {name} | {share:.0%} | {cells} | {result.solve_time:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="a checkout of another version")
    parser.add_argument("--every", type=int, default=1, help="take one pair in so many")
    parser.add_argument("--contracts", action="store_true", help="measure the contracts instead")
    arguments = parser.parse_args()
    if not (pairs := scan_pairs()):
        raise SystemExit(f"There are no scans under {DATA}; set ORE_DATA.")
    if arguments.contracts:
        return print_contracts()

    def is_solved(pair: Pair) -> bool:
        result = ore.solve(ore.Registration(*pair.matches()), certify=False)
        return pair.is_right(result.hypotheses[0])

    versions = {"ours": Path(__file__).parents[1]}
    versions |= {"beside": arguments.beside} if arguments.beside else {}
    return print_pairs(list(filter(is_solved, pairs))[:: arguments.every], versions)


if __name__ == "__main__":
    main()
