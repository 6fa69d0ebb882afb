"""Redraw the paper's experiments: a picture and a table for each."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from tqdm import tqdm

from . import contracts, slide

EXPERIMENTS = {
    experiment.name: experiment for experiment in (*contracts.EXPERIMENTS, *slide.EXPERIMENTS)
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(EXPERIMENTS)}; default: all")
    parser.add_argument("--runs", type=int, default=10, help="for each point; default: 10")
    parser.add_argument(
        "--out", type=Path, default=Path("build/paper"), help="default: %(default)s"
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in EXPERIMENTS]:
        parser.error(f"no experiment {unknown[0]!r}; there are {', '.join(EXPERIMENTS)}")
    if options.runs < 1:
        parser.error(f"--runs must be at least 1, not {options.runs}")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out cannot be made a folder: {error}")

    for name in options.names or EXPERIMENTS:
        experiment = EXPERIMENTS[name]
        trials = tqdm(experiment.trials(options.runs), desc=name, unit="trial", disable=None)
        measured = [(trial, experiment.measure(trial)) for trial in trials]
        figure = Figure(figsize=(10, 3.8), layout="constrained")
        text = experiment.report(measured, figure)
        figure.savefig(options.out / f"{name}.png", dpi=100)
        (options.out / f"{name}.md").write_text(text + "\n", encoding="utf-8")
        print(f"\n{text}\n\nDrawn in {options.out / name}.png\n", flush=True)


if __name__ == "__main__":
    main()
