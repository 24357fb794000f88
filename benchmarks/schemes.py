"""Rank the piecewise schemes under HiGHS, by Wicaksono's geometric mean relative rank.

python -m benchmarks.schemes [--output rows.jsonl]

Every scheme solves the same root relaxations to zero gap. The best three for any grid, and the
default, then run Bergamini's loops, which is what the default is for. Times are the process's CPU
time, so other work on the machine changes them little. It takes about five minutes on one core.
"""

import argparse
import statistics
import time

import loa
from loa.analysis.studies.table import Study
from loa.relaxations.schemes import DEFAULT_SCHEME, SCHEMES

GAMMAS = (1.0, 1.5)
CASES = [
    # model, the side that is cut, segments
    ("adhya1", "fewest", 7),
    ("adhya2", "other", 5),
    ("adhya4", "other", 5),
    ("epa1", "other", 15),
    ("nonsharp_distillation", "other", 15),
    ("nonsharp_distillation", "fewest", 10),
    ("k1", "fewest", 4),
    ("k2", "fewest", 3),
    ("flash_column", "other", 15),
]
CRITERIA = ("cpu_seconds", "nodes", "nonzeros")
LOOP_CASES = [
    # model, gap, tighten. Tightening is off where it would leave MILP-2 little to do.
    ("nonsharp_distillation", 1e-3, False),
    ("rt2", 1e-3, False),
    ("adhya1", 1e-2, True),
    ("adhya2", 2e-2, False),
    ("adhya3", 1e-2, False),
    ("adhya4", 1e-2, False),
    ("k1", 1e-2, True),
]


def rank_at_the_root(output: str | None, time_limit: float) -> list[str]:
    schemes, rows = [name for name in SCHEMES if name != "mc"], []
    for model, side, segments in CASES:
        options = {"output": output, "time_limit": time_limit}
        rows += loa.study(model, schemes, segments, GAMMAS, side, **options).rows
    rankings = [Study(rows).gmrr(criterion) for criterion in CRITERIA]
    print_row("Scheme", "Class", "CPU time", "Nodes", "Nonzeros", "Unfinished", heading=True)
    for name in rankings[0]:
        unfinished = sum(not row["finished"] for row in rows if row["scheme"] == name)
        ranks = (f"{ranking[name]:.2f}" for ranking in rankings)
        print_row(f"`{name}`", SCHEMES[name].family, *ranks, unfinished)
    return list(rankings[0])


def rank_in_the_loops(schemes: list[str], time_limit: float) -> None:
    loa.solve(loa.example("fb1"), method="loa", tighten=False)  # loads the solvers
    print_row("Model", *(f"`{name}`" for name in schemes), heading=True)
    ratios = []
    for name, gap, tighten in LOOP_CASES:
        options = {"gap": gap, "tighten": tighten, "time_limit": time_limit}
        seconds, cells = [], []
        for scheme in schemes:
            model, start = loa.example(name), time.process_time()
            result = loa.solve(model, method="loa", inner="milp", scheme=scheme, **options)
            proved = result.status == "optimal"
            seconds.append(time.process_time() - start if proved else 2 * time_limit)
            cells.append(f"{seconds[-1]:.2f} s" if proved else "unfinished")
        ratios.append([value / min(seconds) for value in seconds])
        print_row(f"`{name}`", *cells)
    print_row("GMRR", *(f"{statistics.geometric_mean(r):.2f}" for r in zip(*ratios, strict=True)))


def print_row(*cells: object, heading: bool = False) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    if heading:
        print("| --- " * len(cells) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--output", help="save the root relaxations here, and resume from them")
    parser.add_argument("--time-limit", type=float, default=30.0, help="seconds for each run")
    arguments = parser.parse_args()
    ranked = rank_at_the_root(arguments.output, arguments.time_limit)
    print()
    general = [name for name in ranked if SCHEMES[name].grids == "any"]
    rank_in_the_loops(list(dict.fromkeys([*general[:3], DEFAULT_SCHEME])), arguments.time_limit)


if __name__ == "__main__":
    main()
