"""The measurements as Markdown tables and a plot."""

import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .cases import SIZES, outlier_table
from .contenders import CERTIFICATE, CONTENDERS, PEERS, POSE
from .worker import Measurement

_COLOURS = dict(
    zip(CONTENDERS, ("#0072B2", "#009E73", "#E69F00", "#D55E00", "#CC79A7", "#666666"), strict=True)
)
_REAL = "Real registration"


class Row(NamedTuple):
    table: str
    name: str
    matches: int
    results: dict[str, list[Measurement]]
    """One for each draw. A contender that ran out of time or memory has none."""

    def milliseconds(self, contender: str) -> float:
        return 1e3 * statistics.median(result.seconds for result in self.results[contender])

    def succeeded(self, contender: str) -> bool:
        results = self.results.get(contender, [])
        return bool(results) and all(
            result.right and (result.certified or contender != CERTIFICATE) for result in results
        )


def tables(rows: list[Row]) -> str:
    lines = []
    for table in dict.fromkeys(row.table for row in rows):
        members = [row for row in rows if row.table == table]
        columns = list(members[0].results)
        lines += [
            f"### {table}",
            "",
            _line(["", "n", *columns]),
            _line(["---"] * (len(columns) + 2)),
        ]
        lines += [
            _line([row.name, f"{row.matches:,}", *(_cell(row, column) for column in columns)])
            for row in members
        ]
        lines.append("")
    return "\n".join([*lines, *_memory(rows), "", *_speed_ups(rows)]) + "\n"


def _line(cells: list[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _cell(row: Row, contender: str) -> str:
    results = row.results[contender]
    if not results:
        return "T"
    milliseconds = row.milliseconds(contender)
    text = f"{milliseconds:,.{1 if milliseconds < 10 else 0}f}"
    if wrong := sum(not result.right for result in results):
        text += " ✗" + (f"{wrong}/{len(results)}" if len(results) > 1 else "")
    unproved = [result.left_open for result in results if not result.certified]
    if contender == CERTIFICATE and unproved:
        count = f" in {len(unproved)}/{len(results)}" if len(results) > 1 else ""
        text += f", open ×{max(unproved):.3g}{count}"
    return text


def _memory(rows: list[Row]) -> list[str]:
    lines = ["### Peak memory, MB", "", _line(["Up to n", *CONTENDERS]), _line(["---"] * 7)]
    for size in SIZES[1:]:
        peaks = [
            max(
                (
                    result.peak_megabytes
                    for row in rows
                    if size / 10 < row.matches <= size
                    for result in row.results.get(contender, [])
                ),
                default=0,
            )
            for contender in CONTENDERS
        ]
        lines.append(_line([f"{size:,}", *(f"{peak:,.0f}" if peak else "T" for peak in peaks)]))
    return lines


def _speed_ups(rows: list[Row]) -> list[str]:
    ratios = [
        min(row.milliseconds(peer) for peer in PEERS if row.succeeded(peer))
        / row.milliseconds(POSE)
        for row in rows
        if row.table == _REAL and any(map(row.succeeded, PEERS))
    ]
    if not ratios:
        return []
    return [
        f"Our pose against the fastest right peer, on {len(ratios)} real sets: at least "
        f"{min(ratios):.1f} times as fast, and {statistics.geometric_mean(ratios):.1f} times in "
        "the geometric mean."
    ]


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.8), layout="constrained")
    real, growth = figure.subplots(1, 2, width_ratios=[3, 2])
    sets = [row for row in rows if row.table == _REAL and "nooverlap" not in row.name]
    sized = [row for row in rows if row.table == outlier_table(False) and row.name.endswith(" 90%")]
    for contender, colour in _COLOURS.items():
        for place, row in enumerate(sets):
            if row.results[contender]:
                marker = "o" if row.succeeded(contender) else "x"
                real.plot(row.milliseconds(contender), place, marker, color=colour)
        timed = [row for row in sized if row.results[contender]]
        sizes = np.array([row.matches for row in timed])
        times = np.array([row.milliseconds(contender) for row in timed])
        good = np.array([row.succeeded(contender) for row in timed], dtype=bool)
        growth.plot(sizes, times, color=colour, linewidth=1)
        growth.plot(sizes[good], times[good], "o", color=colour, label=contender)
        growth.plot(sizes[~good], times[~good], "x", color=colour)
    real.set_yticks(range(len(sets)), [f"{row.name} ({row.matches:,})" for row in sets])
    real.set(xscale="log", xlabel="CPU ms", title="Real scans (matches)")
    real.invert_yaxis()
    growth.set(xscale="log", yscale="log", xlabel="matches", ylabel="CPU ms")
    growth.set_title("Synthetic, 90% outliers among the targets")
    for axes in (real, growth):
        axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=6, title="× is wrong, or not certified in time")
    figure.savefig(path, dpi=110)
