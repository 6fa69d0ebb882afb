"""Three objects move at once: TLS follows the largest, and SLIDE finds them all.

python examples/moving_objects.py docs/images/moving_objects.png
"""

import argparse
from dataclasses import replace
from pathlib import Path

import outlier_robust_estimation as ore
from outlier_robust_estimation.plots.drawing import draw
from outlier_robust_estimation.plots.scene import save_scenes
from outlier_robust_estimation.scenes import moving_objects
from outlier_robust_estimation.stream.outcome import Solved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png", type=Path, help="where to draw the picture")
    path = parser.parse_args().png

    problem = moving_objects(seconds=0.0).problem
    largest = ore.solve(problem, "tls", time_limit=10)
    every = ore.solve(problem, "slide", inlier_rate=0.1, time_limit=10)
    print("tls:", largest.reason)
    print("slide:", every.reason)
    # The second hypothesis of tls is only the rival that its pose had to beat.
    largest = replace(largest, hypotheses=largest.hypotheses[:1])
    save_scenes(path, [draw(Solved(problem, result)) for result in (largest, every)])


if __name__ == "__main__":
    main()
