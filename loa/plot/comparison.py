"""A study at a glance: what more segments gain, and what each scheme costs."""

from collections import defaultdict
from statistics import fmean
from typing import TYPE_CHECKING, Any

from loa.errors import LoaError
from loa.plot.canvas import BLUE, GREEN, GREY, INK, ORANGE, PALE, PINK, SKY, YELLOW, new_figure

if TYPE_CHECKING:
    from loa.analysis.studies.table import Study

Curves = dict[str, dict[int, float]]
_COLOURS = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY)
_CRITERIA = {"cpu_seconds": "CPU time", "seconds": "time", "lp_bound": "LP bound"}


def study(study: "Study", criterion: str = "cpu_seconds") -> Any:
    """The gap that each number of segments closes, beside the schemes ranked by `criterion`.

    The ranking is `study.gmrr(criterion)`.
    """
    if not hasattr(study, "gmrr"):
        raise LoaError(f"Expected the Study that loa.study returns, got {type(study).__name__}.")
    curves, ranking = _curves(study.rows), study.gmrr(criterion)
    if not (curves or ranking):
        raise LoaError("This study has nothing to compare. Run it with a piecewise scheme.")
    panels = bool(curves) + bool(ranking)
    with new_figure(4.6 * panels, max(3.8, 1.5 + 0.2 * len(ranking))) as figure:
        parts = list(figure.subfigures(1, panels, squeeze=False)[0])
        if curves:
            _draw_gaps(parts[0], curves)
        if ranking:
            _draw_ranking(parts[-1], ranking, _CRITERIA.get(criterion, criterion))
    return figure


def _curves(rows: list[dict[str, Any]]) -> Curves:
    """The percentage of the gap closed, by model and grid. Of several schemes the best counts."""
    rows = [row for row in rows if row["gap_reduction"] is not None and row["scheme"] != "mc"]
    varied = [name for name in ("gamma", "partition") if len({row[name] for row in rows}) > 1]
    curves: Curves = defaultdict(dict)
    for row in sorted(rows, key=lambda row: row["segments"]):
        curve = curves[", ".join([row["model"], *(f"{name} {row[name]}" for name in varied)])]
        curve[row["segments"]] = max(curve.get(row["segments"], 0), 100 * row["gap_reduction"])
    return curves


def _draw_gaps(part: Any, curves: Curves) -> None:
    axes, named = part.add_subplot(), {}
    counts = sorted({count for curve in curves.values() for count in curve})
    places = {count: place for place, count in enumerate(counts)}

    def draw(curve: dict[int, float], **style: Any) -> Any:
        return axes.plot([places[count] for count in curve], list(curve.values()), **style)[0]

    if len(curves) <= len(_COLOURS):
        for (label, curve), colour, marker in zip(curves.items(), _COLOURS, "os^Dv<", strict=False):
            named[label] = draw(curve, color=colour, marker=marker, markersize=5, fillstyle="none")
    else:
        for curve in curves.values():
            named[f"each of {len(curves)}"] = draw(curve, color=PALE, marker=".")
        mean = {n: fmean(curve[n] for curve in curves.values() if n in curve) for n in counts}
        named["mean"] = draw(mean, color=INK, marker="o", markersize=4)
    every = 1 + len(counts) // 16
    axes.set_xticks(range(0, len(counts), every), map(str, counts[::every]))
    axes.set(xlabel="segments", ylabel="McCormick's gap that is closed (%)", ylim=(-4, 104))
    columns = max(1, min(3, 48 // (max(map(len, named)) + 6)))
    part.legend(named.values(), named, loc="outside upper center", ncols=columns)


def _draw_ranking(part: Any, ranking: dict[str, float], what: str) -> None:
    from matplotlib.patches import Patch

    from loa.relaxations.schemes import SCHEMES

    families = dict.fromkeys(scheme.family for scheme in SCHEMES.values())
    colours = dict(zip(families, (GREY, ORANGE, BLUE, GREEN, PINK, YELLOW), strict=False))
    shown = [SCHEMES[name].family for name in ranking]
    axes = part.add_subplot()
    bars = axes.barh(list(ranking), list(ranking.values()), color=[colours[f] for f in shown])
    axes.bar_label(bars, fmt="%.2f", padding=3, size=8)
    axes.set(xlabel=f"{what} (ratio to the best, geometric mean)", ylabel="scheme")
    axes.margins(x=0.12, y=0.02)
    axes.invert_yaxis()
    keys = [Patch(color=colours[family], label=family) for family in dict.fromkeys(shown)]
    part.legend(handles=keys, loc="outside upper center", ncols=2)
