"""`loa new`: write a network to start from."""

import argparse
import shlex
from pathlib import Path
from typing import Any


def register(subparsers: Any) -> None:
    summary = "write a commented network to start from"
    parser = subparsers.add_parser("new", help=summary, description=summary)
    parser.set_defaults(run=run)
    parser.add_argument("kind", choices=("water", "pooling", "fuel-gas"))
    parser.add_argument(
        "path",
        type=Path,
        metavar="PATH",
        help="a .toml file, an .xlsx workbook or, with no suffix, a folder of CSV files",
    )


def run(arguments: argparse.Namespace) -> int:
    from importlib.resources import files

    from loa.networks.files.writer import write_network

    starter = files("loa.networks.files") / "starters" / f"{arguments.kind}.toml"
    write_network(starter.read_text(encoding="utf-8"), arguments.path)
    print(
        f"Wrote {arguments.path}. Edit it, then run: loa solve {shlex.quote(str(arguments.path))}"
    )
    return 0
