"""`loa sweep`: solve one model for each of several values of its numbers."""

import argparse
import json
import math
import os
import sys
from contextlib import nullcontext
from decimal import Decimal, InvalidOperation
from io import BytesIO
from pathlib import Path
from typing import Any

from loa.cli.options import given_options
from loa.cli.streams import stdout_to_stderr
from loa.errors import LoaError, import_extra
from loa.storage.atomic import replace_file

_OPTIONS = ("time_limit", "work_limit", "gap", "seed", "workers")
_PICTURES = (".png", ".svg", ".pdf")
_LONGEST_RANGE = 10_000


def register(subparsers: Any) -> None:
    summary = "solve a model for several values of its numbers, and show where the design changes"
    parser = subparsers.add_parser("sweep", help=summary, description=summary)
    parser.set_defaults(run=run)
    parser.add_argument("target", metavar="TARGET", help="an example's name or a file, as in solve")
    add = parser.add_argument_group("what to run").add_argument
    add(
        "--vary",
        action="append",
        required=True,
        type=_axis,
        metavar="NAME=VALUES",
        help="a network's cell or a mutable Param, as in op2.load.C=5,6,7 or price=1:3:0.5 (from, "
        "to, step); repeat it for every combination",
    )
    add("--time-limit", type=float, metavar="S", help="seconds for each case")
    add("--work-limit", type=float, metavar="W", help="counted work for each case")
    add("--seed", type=int, metavar="N", help="another seed gives another course of each search")
    add("--gap", type=float, metavar="G", help="the relative gap that counts as a proof")
    add("--workers", type=int, metavar="N", help="the number of cases at a time")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add = parser.add_argument_group("what to give back").add_argument
    add("--json", action="store_true", help="print a JSON list of rows and nothing else")
    add("--csv", type=Path, metavar="FILE.csv", help="write the table")
    add("--plot", type=Path, metavar="FILE.png", help="draw the objective; also .svg or .pdf")


def run(arguments: argparse.Namespace) -> None:
    from loa.analysis.sweeps.sweep import sweep

    _check_destinations(arguments)
    diverted = stdout_to_stderr() if arguments.json else nullcontext()
    with diverted, given_options(arguments, _OPTIONS) as options:
        table = sweep(arguments.target, arguments.vary, **options)
    for note in table.notes:
        print(f"note: {note}", file=sys.stderr)
    print(json.dumps(table.rows, allow_nan=False) if arguments.json else table)
    if arguments.csv:
        from loa.storage.spreadsheets import Table, csv_bytes

        rows = [row | {"structure": "; ".join(row["structure"])} for row in table.rows]
        replace_file(arguments.csv, csv_bytes(Table.of(rows)))
    if arguments.plot:
        from loa import plot

        picture = BytesIO()
        plot.sweep(table).savefig(picture, format=arguments.plot.suffix[1:].lower(), dpi=150)
        replace_file(arguments.plot, picture.getvalue())


def _check_destinations(arguments: argparse.Namespace) -> None:
    if arguments.csv:
        from loa.formats.saved import check_output_path

        if arguments.csv.suffix.lower() != ".csv":
            raise LoaError(f"--csv needs the name of a .csv file, not '{arguments.csv}'.")
        check_output_path(arguments.csv)
    if path := arguments.plot:
        import_extra("matplotlib", "plot")
        if path.suffix.lower() not in _PICTURES or path.is_dir():
            raise LoaError(f"--plot needs the name of a .png, .svg or .pdf file, not '{path}'.")
        if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise LoaError(f"Cannot write '{path}': its folder is missing or read-only.")


def _axis(text: str) -> tuple[str, list[float]]:
    name, _, listed = text.rpartition("=")
    try:
        values = [x for item in listed.split(",") for x in _values(item)]
    except (InvalidOperation, ValueError, ZeroDivisionError):
        values = []
    if not (name.strip() and values):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not NAME=5,6,7, or NAME=FROM:TO:STEP with a step that leads there in at "
            f"most {_LONGEST_RANGE:,} values"
        )
    return name.strip(), values


def _values(item: str) -> list[float]:
    """In decimal arithmetic, so that 0.1:0.3:0.1 ends at 0.3."""
    if ":" not in item:
        return [float(item)]
    first, last, step = map(Decimal, item.split(":"))
    if not 0 <= (steps := (last - first) / step) < _LONGEST_RANGE:
        raise ValueError(item)
    return [float(first + k * step) for k in range(math.floor(steps) + 1)]
