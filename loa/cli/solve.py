"""`loa solve`: solve one model and show the answer."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from loa.allowance import check_seconds
from loa.cli.options import given_options
from loa.cli.streams import stdout_to_stderr
from loa.errors import LoaError
from loa.formats.targets import locate, read
from loa.result import Result
from loa.result.summary import finite
from loa.result.tables import statistic_rows

_OPTIONS = ["time_limit", "gap", "method", "inner", "scheme", "segments", "alternatives"]
_OPTIONS += ["workers", "ipopt", "simplest", "tolerance", "work_limit", "seed"]


def register(subparsers: Any) -> None:
    summary = "solve a model to a proven global optimum"
    parser = subparsers.add_parser("solve", help=summary, description=summary)
    parser.set_defaults(run=run)
    parser.add_argument(
        "target",
        metavar="TARGET",
        help="an example's name, a .py file that defines build(), an .nl file, or a network "
        "(.toml, .xlsx or a folder of CSV files)",
    )
    add = parser.add_argument_group("when to stop").add_argument
    add("--time-limit", type=float, metavar="S", help="seconds; gives the best point and a bound")
    add("--work-limit", type=float, metavar="W", help="counted work, about 1 a second; repeatable")
    add("--gap", type=float, metavar="G", help="the relative gap that counts as a proof")
    add("--tolerance", type=float, metavar="T", help="by how much a point may miss a constraint")
    add("--extra-time", type=float, metavar="S", help="seconds for remedies and a report's solves")
    add = parser.add_argument_group("how to search").add_argument
    add("--method", metavar="NAME", help="auto, loa, branch, exclusion or classic")
    add("--inner", metavar="NAME", help="auto, milp, branch, local or a Pyomo solver's name")
    add("--scheme", metavar="NAME", help="the piecewise formulation, by its published name")
    add("--segments", type=int, metavar="N", help="per variable, for an approximating scheme")
    add("--seed", type=int, metavar="N", help="another seed gives another course of the search")
    add("--workers", type=int, metavar="N", help="the number of cores")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--ipopt", metavar="PATH", help="an Ipopt executable, or 'executable' to search for one")
    add = parser.add_argument_group("what to give back").add_argument
    add("--alternatives", type=int, metavar="K", help="the K best structures, each proved")
    add("--simplest", type=float, metavar="SHARE", help="the fewest parts within it of the best")
    add("--statistics", action="store_true", help="what each part of the solver used and gained")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add("--output", type=Path, metavar="FILE", help="save the result")
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained page")


def run(arguments: argparse.Namespace) -> None:
    target = locate(arguments.target)
    _check_destinations(arguments, target)
    if arguments.extra_time is not None:
        check_seconds(arguments.extra_time, "--extra-time")
    if arguments.json:
        with stdout_to_stderr():
            result = _solve(target, arguments)
        print(json.dumps(_summary(result, arguments.statistics), allow_nan=False))
    else:
        result = _solve(target, arguments)
        _show(result, arguments)
    _write_files(result, arguments)


def _check_destinations(arguments: argparse.Namespace, target: Path) -> None:
    """Find a bad path or a missing extra before the solve, and not an hour into it."""
    for path in filter(None, (arguments.output, arguments.report)):
        if os.path.exists(path) and target.exists() and path.samefile(target):
            raise LoaError(f"Writing '{path}' would replace the model. Choose another name.")
    if arguments.output:
        from loa.formats.saved import check_output_path

        check_output_path(arguments.output)
    if arguments.report:
        from loa.plot.page import check_report_path

        check_report_path(arguments.report)


def _solve(target: Path, arguments: argparse.Namespace) -> Result:
    from loa.analysis.solve import solve  # so that --help loads no solver

    model = read(target)
    with given_options(arguments, _OPTIONS) as options:
        return solve(model, tee=not arguments.json, **options)


def _show(result: Result, arguments: argparse.Namespace) -> None:
    from loa.report.design import design_text
    from loa.report.statistics import statistics_text

    print(f"\n{result}")
    if arguments.statistics:
        print(f"\n{statistics_text(result)}")
    if design := design_text(result, arguments.extra_time):
        print(f"\n{design}")
    if result.simplest:
        print(f"\nThe simplest design\n\n{result.simplest}\n\n{design_text(result.simplest)}")


def _write_files(result: Result, arguments: argparse.Namespace) -> None:
    if arguments.output:
        from loa.formats.saved import save_result

        save_result(result, arguments.output, time_limit=arguments.extra_time)
        print(f"Saved the result in {arguments.output}", file=sys.stderr)
    if arguments.report:
        from loa.plot.page import write_report

        write_report(result, arguments.report, time_limit=arguments.extra_time)
        print(f"Wrote the report {arguments.report}", file=sys.stderr)


def _summary(result: Result, with_statistics: bool) -> dict[str, Any]:
    def design(result: Result) -> dict[str, Any]:
        return {
            "status": result.status,
            "objective": finite(result.objective),
            "bound": finite(result.bound),
            "gap": finite(result.gap),
            "structure": result.structure,
        }

    summary = design(result) | {
        "stopped_by": result.stopped_by,
        "seconds": result.seconds,
        "notes": result.notes,
        "alternatives": [design(alternative) for alternative in result.alternatives],
    }
    if result.options["simplest"] is not None:
        simplest = result.simplest
        summary["simplest"] = design(simplest) | vars(simplest.parts) if simplest else None
    if with_statistics:
        summary["statistics"] = [
            row | {name: finite(row[name]) for name in ("objective", "bound")}
            for row in statistic_rows(result)
        ]
    return summary
