"""Time our pose and our certificate beside KISS-Matcher, Open3D and GC-RANSAC."""

import argparse
import os
from pathlib import Path

from tqdm import tqdm

from .peers import cases, report
from .peers.contenders import CONTENDERS, PEERS
from .peers.worker import Measurement, Worker


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the tables and rows that hold this text")
    parser.add_argument("--seeds", type=int, default=3, help="scenes for each synthetic row")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), help="for tables and plot")
    arguments = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

    real = cases.real_cases()
    if not real:
        print(f"No real sets under {cases.DATA}; set ORE_DATA to include them.")
    every = real + cases.synthetic_cases(arguments.seeds) + cases.list_cases(arguments.seeds)
    chosen = [case for case in every if arguments.only in f"{case.table} {case.name}"]
    workers = {contender: Worker(contender) for contender in CONTENDERS}
    rows = []
    for case in tqdm(chosen, unit="case", disable=None):
        results = {
            contender: _measure(worker, case)
            for contender, worker in workers.items()
            if case.with_peers or contender not in PEERS
        }
        rows.append(report.Row(case.table, case.name, len(case.draws[0].source), results))
    for worker in workers.values():
        worker.close()

    arguments.out.mkdir(parents=True, exist_ok=True)
    text = report.tables(rows)
    (arguments.out / "peers.md").write_text(text, encoding="utf-8")
    report.plot(rows, arguments.out / "peers.png")
    print(text, f"Tables and plot are in {arguments.out}.", sep="\n")


def _measure(worker: Worker, case: cases.Case) -> list[Measurement]:
    results = []
    for matches in case.draws:
        if (result := worker.measure(matches)) is None:
            return []
        results.append(result)
    return results


if __name__ == "__main__":
    main()
