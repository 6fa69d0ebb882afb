"""What an experiment is, and what the experiments share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple


class Experiment(NamedTuple):
    name: str
    """Selects it on the command line, and names its files."""
    trials: Callable[[int], Sequence[Any]]
    """The seeded trials, given how many runs each point should have."""
    measure: Callable[[Any], Any]
    """Runs one trial."""
    report: Callable[[list[tuple[Any, Any]], Any], str]
    """Takes each trial with its measurement, draws on a matplotlib figure, and returns Markdown."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
