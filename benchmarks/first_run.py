"""`robust-pose register` from an empty cache of kernels, and then again from the full one.

make bench-first-run ARGS="--beside OTHER_CHECKOUT"
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard


def cold_and_warm(checkout: Path) -> list[float]:
    """Seconds on the wall clock."""
    with tempfile.TemporaryDirectory() as folder:
        clouds = [Path(folder, name) for name in ("source.npy", "target.npy")]
        for path, place in zip(clouds, ((7, 4, 2.0), (8, 0, 0.0)), strict=True):
            np.save(path, Yard().scan(*place)[0])
        command = [sys.executable, "-m", "outlier_robust_estimation.cli", "register", *clouds]
        command += ["--voxel-size", str(VOXEL_SIZE)]
        times, variables = [], os.environ | {"NUMBA_CACHE_DIR": folder}
        for _ in range(2):
            started = time.monotonic()
            subprocess.run(command, cwd=checkout, env=variables, check=True, capture_output=True)
            times.append(time.monotonic() - started)
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, nargs="*", default=[], help="checkouts to time too")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    checkouts = [Path(__file__).resolve().parents[1], *arguments.beside]
    # In turns, since a shared machine's speed drifts.
    times = np.array([list(map(cold_and_warm, checkouts)) for _ in range(arguments.runs)])
    for checkout, own in zip(checkouts, times.swapaxes(0, 1), strict=True):
        cold, warm = np.median(own, axis=0)
        print(f"{checkout}: first run {cold:.1f} s, of {own[:, 0].round(1)}; then {warm:.1f} s")


if __name__ == "__main__":
    main()
