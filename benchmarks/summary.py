"""Tables and the performance profile of a set of runs."""

import math
import statistics
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from benchmarks.runs import Run

SHIFT = 1.0  # s
SHORTEST = 0.01  # s; ratios of shorter times are noise
MANY_NODES = 200


def shifted_mean(seconds: list[float]) -> float:
    return statistics.geometric_mean(time + SHIFT for time in seconds) - SHIFT


def by_solver(runs: list[Run]) -> dict[str, list[Run]]:
    """With both of SCIP's forms there is one more column: the better form for each instance."""
    columns = defaultdict(list)
    for run in runs:
        columns[run.solver].append(run)
    forms = [column for solver, column in columns.items() if solver.partition(":")[0] == "scip"]
    if len(forms) > 1:
        for rivals in zip(*forms, strict=True):
            best = min(rivals, key=lambda run: (run.charged_seconds, run.gap_left))
            columns["scip, better form"].append(replace(best, solver="scip, better form"))
    return columns


def run_line(run: Run) -> str:
    def number(value: float | None) -> str:
        return "-" if value is None else f"{value:.8g}"

    remark = f"WRONG: {run.fault}" if run.fault else run.note
    if run.beats_reference and not run.fault:
        remark = "better than the reference"
    elif run.objective is not None and not (remark or run.is_near_reference):
        remark = f"the reference is {run.instance.reference:.8g}"
    return (
        f"{run.instance.name:24} {run.solver:16} {run.status:10} {number(run.objective):>14} "
        f"{number(run.bound):>14} {run.seconds:7.2f} s {run.megabytes:5.0f} MB  {remark}"
    ).rstrip()


def family_table(runs: list[Run]) -> str:
    """A Markdown table. Times are compared with SCIP's, or else with the first solver's."""
    columns = by_solver(runs)
    scips = [solver for solver in columns if solver.startswith("scip")]
    baseline = scips[-1] if scips else next(iter(columns))
    families = list(dict.fromkeys(run.instance.family for run in runs))
    lines = [
        f"| Family | Solver | Proved | Mean time, s | Ratio to {baseline} | Median gap left "
        "| No point | Wrong | Peak MB |",
        "| --- | --- |" + " ---: |" * 7,
    ]
    for family in [*families, "all"] if len(families) > 1 else families:
        groups = {
            solver: [run for run in column if family in ("all", run.instance.family)]
            for solver, column in columns.items()
        }
        means = {
            solver: shifted_mean([run.charged_seconds for run in group])
            for solver, group in groups.items()
        }
        for solver, group in groups.items():
            gaps = [run.gap_left for run in group if not run.proved]
            cells = [
                family,
                solver,
                f"{sum(run.proved for run in group)} of {len(group)}",
                f"{means[solver]:.2f}",
                f"{means[solver] / means[baseline]:.2f}",
                _percent(statistics.median(gaps)) if gaps else "-",
                sum(run.objective is None for run in group),
                sum(bool(run.fault) for run in group),
                f"{max(run.megabytes for run in group):.0f}",
            ]
            lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def primal_table(runs: list[Run]) -> str:
    """How soon each solver has a point, and how good. Times are shifted geometric means."""
    lines = [
        "| Solver | With a point | Within 1 % | First point, s | Mean primal integral, s |",
        "| --- |" + " ---: |" * 4,
    ]
    for solver, column in by_solver(runs).items():
        cells = [
            solver,
            f"{sum(run.objective is not None for run in column)} of {len(column)}",
            sum(run.is_near_reference for run in column),
            f"{shifted_mean([run.seconds_to_point for run in column]):.2f}",
            f"{statistics.mean(run.primal_integral for run in column):.2f}",
        ]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def node_table(runs: list[Run]) -> str:
    """Nodes a second of the whole run, where the first solver took many. Means are geometric."""
    columns = by_solver(runs)
    chosen = {run.instance for run in next(iter(columns.values())) if run.nodes > MANY_NODES}
    lines = [
        f"| Solver | Nodes a second on {len(chosen)} instances | Ratio |",
        "| --- | ---: | ---: |",
    ]
    first = None
    for solver, column in columns.items() if chosen else ():
        rates = [max(run.nodes, 1) / run.seconds for run in column if run.instance in chosen]
        rate = statistics.geometric_mean(rates)
        first = first or rate
        lines.append(f"| {solver} | {rate:.0f} | {rate / first:.1f} |")
    return "\n".join(lines)


def _percent(gap: float) -> str:
    return f"{100 * gap:.3g} %" if gap < math.inf else "infinite"


def performance_ratios(runs: list[Run]) -> dict[str, list[float]]:
    """Each solver's times over the fastest solver's, sorted; infinite where it has no proof."""

    def seconds(run: Run) -> float:
        return max(run.seconds, SHORTEST) if run.proved else math.inf

    fastest: dict[object, float] = defaultdict(lambda: math.inf)
    for run in runs:
        fastest[run.instance] = min(fastest[run.instance], seconds(run))
    return {
        solver: sorted(
            seconds(run) / fastest[run.instance] if run.proved else math.inf for run in column
        )
        for solver, column in by_solver(runs).items()
    }


def draw_profile(runs: list[Run], path: Path) -> None:
    """The performance profile of Dolan and Moré."""
    from matplotlib.figure import Figure

    ratios = performance_ratios(runs)
    finite = {solver: [r for r in column if r < math.inf] for solver, column in ratios.items()}
    widest = 2 * max((ratio for column in finite.values() for ratio in column), default=1.0)
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for solver, column in finite.items():
        counts = [*range(len(column) + 1), len(column)]
        shares = [100 * count / len(ratios[solver]) for count in counts]
        axes.step([1, *column, widest], shares, where="post", label=solver)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, widest), ylim=(-2, 102))
    axes.set(xlabel="Time over the fastest solver's time", ylabel="Instances proved, %")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=150)
