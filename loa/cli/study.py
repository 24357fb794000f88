"""`loa study`: compare piecewise schemes on some models."""

import argparse
import csv
import os
from pathlib import Path
from typing import Any

from loa.cli.options import given_options
from loa.errors import LoaError

_OPTIONS = ["schemes", "segments", "gammas", "partitions", "output", "time_limit", "workers"]
_OPTIONS += ["work_limit", "seed"]


def register(subparsers: Any) -> None:
    summary = "compare piecewise relaxations: models x schemes x segments x gamma x side"
    parser = subparsers.add_parser("study", help=summary, description=summary)
    parser.set_defaults(run=run)
    parser.add_argument("targets", nargs="+", metavar="TARGET", help="examples' names or files")
    add = parser.add_argument_group("what to run").add_argument
    add("--schemes", nargs="+", metavar="NAME", help="by their published names; else all of them")
    add("--segments", nargs="+", type=_segments, metavar="N", help="for pwl and pwl_log also NxM")
    add("--gammas", nargs="+", type=float, metavar="G", help="the grid's exponent; 1 is even")
    add("--partitions", nargs="+", metavar="SIDE", help="fewest, other, or a variable's name")
    add("--tighten", action="store_true", help="propagate bounds and add product cuts first")
    add("--time-limit", type=float, metavar="S", help="seconds for each run")
    add("--work-limit", type=float, metavar="W", help="counted work for each model's optimum")
    add("--seed", type=int, metavar="N", help="the seed of the search for each model's optimum")
    add("--workers", type=int, metavar="N", help="the number of processes")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add = parser.add_argument_group("what to give back").add_argument
    add("--output", type=Path, metavar="FILE.jsonl", help="save each row, and resume from here")
    add("--csv", type=Path, metavar="FILE.csv", help="write the finished table")


def run(arguments: argparse.Namespace) -> None:
    from loa.analysis.studies.study import study

    if arguments.csv:
        _check_destination(arguments.csv, arguments.output)
    with given_options(arguments, _OPTIONS) as options:
        table = study(arguments.targets, tighten=arguments.tighten, **options)
    print(table)
    if len(ranking := table.gmrr()) > 1:
        print("\nCPU time against the fastest scheme (GMRR)")
        for scheme, ratio in ranking.items():
            print(f"{scheme:<8}{ratio:7.2f}")
    if arguments.csv:
        with arguments.csv.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(table.rows[0]))
            writer.writeheader()
            writer.writerows(table.rows)


def _segments(text: str) -> int | tuple[int, ...]:
    try:
        return tuple(map(int, text.split("x"))) if "x" in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a count nor a pair NxM") from None


def _check_destination(path: Path, output: Path | None) -> None:
    if path.suffix.lower() != ".csv" or path.is_dir():
        raise LoaError(f"--csv needs the name of a .csv file, not '{path}'.")
    if output and path.resolve() == output.resolve():
        raise LoaError(f"--csv would replace the saved rows in '{path}'. Choose another name.")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise LoaError(f"Cannot write '{path}': its folder is missing or read-only.")
