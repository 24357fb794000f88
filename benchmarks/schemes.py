"""Rank the piecewise schemes under HiGHS, by Wicaksono's geometric mean relative rank.

python -m benchmarks.schemes [--output rows.jsonl]

Every scheme solves the same root relaxations to zero gap. The times are the process's CPU time, so
other work on the machine hardly changes them. It takes about three minutes on one core.
"""

import argparse

from loa.relaxations.schemes import SCHEMES
from loa.studies.sweep import study
from loa.studies.table import Study

GAMMAS = (1.0, 1.5)
CASES = [
    # model, the side that is cut, segments
    ("adhya1", "fewest", 7),
    ("adhya2", "other", 5),
    ("adhya3", "fewest", 7),
    ("adhya4", "other", 5),
    ("rt2", "fewest", 10),
    ("epa1", "other", 15),
    ("nonsharp_distillation", "other", 15),
    ("nonsharp_distillation", "fewest", 10),
    ("k1", "fewest", 4),
    ("k2", "fewest", 3),
    ("flash_column", "other", 15),
]
CRITERIA = ("cpu_seconds", "nodes", "nonzeros")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--output", help="save the rows here, and resume from them")
    parser.add_argument("--time-limit", type=float, default=20.0, help="seconds for each MILP")
    options = vars(parser.parse_args())
    schemes, rows = [name for name in SCHEMES if name != "mc"], []
    for model, side, segments in CASES:
        rows += study(model, schemes, segments, GAMMAS, side, **options).rows
    rankings = [Study(rows).gmrr(criterion) for criterion in CRITERIA]
    print("| Scheme | Class | CPU time | Nodes | Nonzeros | Total CPU s | Unfinished |")
    print("| --- " * 7 + "|")
    for name in rankings[0]:
        own = [row for row in rows if row["scheme"] == name]
        cells = [f"`{name}`", SCHEMES[name].family, *(f"{ranks[name]:.2f}" for ranks in rankings)]
        cells.append(f"{sum(row['cpu_seconds'] for row in own):.1f}")
        cells.append(f"{sum(not row['finished'] for row in own)} of {len(own)}")
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
