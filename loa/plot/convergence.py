"""The bounds of a run against time."""

import math
from typing import Any

from loa.errors import LoaError
from loa.plot.canvas import BLUE, GREEN, ORANGE, PALE, SKY, YELLOW, new_figure
from loa.result import Result, require_result
from loa.result.summary import objective_unit

Series = list[tuple[float, float]]
_FIELDS = ("gub", "bound", "glb", "lub", "llb")


def bounds(result: Result) -> Any:
    """The best point and the proved bound against time, and those of each structure tried.

    These are GUB, GLB, LUB and LLB of Bergamini et al. (2005). The last two come from the
    outer loop alone.
    """
    require_result(result)
    if not has_bounds(result):
        raise LoaError(f"This run found no point and no bound to plot: it is {result.status}.")
    series = {name: _series(result, name) for name in _FIELDS}
    # The search for alternatives goes on after the last line of the best design's history.
    end = result.history[-1].seconds if result.alternatives else result.seconds
    point, bound = ("LB", "UB") if result.maximise else ("UB", "LB")
    lines = {
        "gub": (f"best point (G{point})", ORANGE, "-"),
        "bound": (f"proved bound (G{bound})", BLUE, "-"),
    }
    if any(step.glb is not None and step.glb != step.bound for step in result.history):
        lines["bound"] = ("proved bound", BLUE, "-")
        lines["glb"] = (f"master's bound (G{bound})", GREEN, "--")
    marks = {
        "lub": (f"structure's point (L{point})", YELLOW, "v"),
        "llb": (f"structure's bound (L{bound})", SKY, "^"),
    }
    with new_figure(7.2, 3.9) as figure:
        axes = figure.add_subplot()
        for name, (label, colour, style) in lines.items():
            if steps := series[name]:
                times, values = zip(*steps, (max(end, steps[-1][0]), steps[-1][1]), strict=True)
                dots = {"marker": "o", "markersize": 3, "markevery": slice(-1)}
                axes.step(times, values, style, where="post", color=colour, label=label, **dots)
        for name, (label, colour, marker) in marks.items():
            if steps := series[name]:
                axes.plot(*zip(*steps, strict=True), marker, color=colour, label=label, zorder=1.5)
        unit = objective_unit(result) or "the model's units"
        axes.set(xlabel="time (s)", ylabel=f"objective ({unit})", xlim=(0, None))
        _leave_out_far_values(axes, series)
        axes.grid(color=PALE, linewidth=0.5)
        axes.set_axisbelow(True)
        figure.legend(loc="outside upper center", ncols=3)
    return figure


def has_bounds(result: Result) -> bool:
    return any(_series(result, name) for name in _FIELDS)


def _series(result: Result, name: str) -> Series:
    steps = ((step.seconds, getattr(step, name)) for step in result.history)
    return [(time, value) for time, value in steps if value is not None and math.isfinite(value)]


def _leave_out_far_values(axes: Any, series: dict[str, Series]) -> None:
    """A first bound of -1e9 would flatten all that follows it."""
    last = [series[name][-1][1] for name in ("gub", "bound") if series[name]]
    if reach := 3 * max(map(abs, last), default=0.0):
        # The last master may lie far beyond the best point, which is how the loop ends.
        values = [value for name in series if name != "glb" for _, value in series[name]]
        low, high = max(min(values), min(last) - reach), min(max(values), max(last) + reach)
        margin = 0.05 * (high - low) + 1e-4 * reach
        axes.set_ylim(low - margin, high + margin)
