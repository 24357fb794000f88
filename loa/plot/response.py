"""A sweep's objective against what was varied, with the places where the structure changes."""

from collections import defaultdict
from itertools import cycle, pairwise
from typing import Any

from loa.analysis.sweeps.table import Sweep
from loa.errors import LoaError
from loa.plot.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY, YELLOW, new_figure
from loa.result.summary import objective_unit


def sweep(table: Sweep) -> Any:
    """The input with the most values runs along the axis. The others give one line each."""
    if not isinstance(table, Sweep):
        raise LoaError(f"Expected what loa.sweep returns, got {type(table).__name__}.")
    along = max(table.labels, key=lambda name: len({row[name] for row in table.rows}))
    lines = defaultdict(list)
    for row in sorted(table.rows, key=lambda row: row[along]):
        others = (f"{name} = {row[name]:g}" for name in table.labels if name != along)
        lines[", ".join(others)].append(row)
    with new_figure(7.0, 4.2) as figure:
        axes = figure.add_subplot()
        colours = cycle((BLUE, ORANGE, GREEN, PINK, SKY, YELLOW))
        for (label, rows), colour in zip(lines.items(), colours, strict=False):
            _line(axes, rows, along, colour)
            if label:
                axes.plot([], [], "o-", color=colour, label=label)
        _explain(axes, table)
        unit = next((objective_unit(result) for result in table.results if result), "")
        axes.set(xlabel=along, ylabel=f"objective ({unit})" if unit else "objective")
        axes.margins(0.06, 0.1)
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def _line(axes: Any, rows: list[dict[str, Any]], along: str, colour: str) -> None:
    previous = None
    for row in rows:
        x, y = row[along], row["objective"]
        if y is None:
            axes.plot(x, 0.03, "x", color=colour, transform=axes.get_xaxis_transform())
            continue
        face = colour if row["status"] == "optimal" else "white"
        axes.plot(x, y, "o", color=colour, markerfacecolor=face, markersize=5, zorder=3)
        if row["design"] != previous:
            offset = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center"}
            axes.annotate(str(previous := row["design"]), (x, y), color=colour, **offset)
    for one, other in pairwise(rows):
        if one["design"] and other["design"]:
            xs, ys = (one[along], other[along]), (one["objective"], other["objective"])
            changes = one["design"] != other["design"]
            axes.plot(xs, ys, ":" if changes else "-", color=colour)
            if changes:
                axes.plot(sum(xs) / 2, sum(ys) / 2, "|", color=INK, markersize=16)


def _explain(axes: Any, table: Sweep) -> None:
    axes.plot(
        [], [], ":|", color=INK, markersize=10, label="the structure changes; each has a number"
    )
    if any(row["objective"] is not None and row["status"] != "optimal" for row in table.rows):
        axes.plot([], [], "o", color=GREY, markerfacecolor="white", label="not proved")
    if any(row["objective"] is None for row in table.rows):
        axes.plot([], [], "x", color=GREY, label="no design")
