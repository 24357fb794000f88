"""Run solvers side by side, each run in its own process, and check every answer.

    python -m benchmarks.compare FOLDER --profile profile.png
    python -m benchmarks.compare library --solvers loa scip scip:hull gdpopt
    python -m benchmarks.compare water --only 'k*' --solvers loa loa:workers=2
    python -m benchmarks.compare FOLDER --solvers loa@OLDER_CLONE loa

The exit code is 1 if loa gave a wrong answer or failed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, replace
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.runs import Run, read_runs
from benchmarks.solvers import SOLVERS
from benchmarks.suites import NAMED_SUITES, Instance, load_suite
from benchmarks.summary import draw_profile, family_table, node_table, primal_table, run_line

GRACE = 15  # s for imports and for overrunning the limit, after which a run is killed
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def run_in_process(instance: Instance, solver: str, gap: float) -> Run:
    named, _, clone = solver.partition("@")  # another version, which runs by its own benchmarks
    with tempfile.TemporaryDirectory() as folder:
        job, log, outcome = (Path(folder) / name for name in ("job.json", "log", "outcome.json"))
        job.write_text(json.dumps({"instance": asdict(instance), "solver": named, "gap": gap}))
        try:
            with log.open("w") as output:
                code = subprocess.run(
                    [sys.executable, "-m", "benchmarks.solvers", job],
                    cwd=clone or Path(__file__).parent.parent,
                    env=os.environ | ONE_THREAD,
                    stdout=output,
                    stderr=output,
                    timeout=instance.time_limit + GRACE,
                ).returncode
            note = f"exit code {code}: " + "".join(log.read_text().splitlines()[-1:])
        except subprocess.TimeoutExpired:
            note = "killed, as it ignored the time limit"
        if outcome.exists():
            return Run(instance, solver, gap, **json.loads(outcome.read_text()))
        return Run(instance, solver, gap, "error", instance.time_limit, note=note)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.compare",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "suite",
        help=f"{', '.join(NAMED_SUITES)}, or a folder of .nl or .py files with a reference.csv",
    )
    add(
        "--solvers",
        nargs="+",
        default=["loa", "scip"],
        help="loa, loa:OPTION=VALUE,..., scip (big-M for a GDP), scip:hull, gdpopt[:OPTION=VALUE]",
    )
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="instances or families")
    add("--time-limit", type=float, help="seconds a run (default: 120 for cases and water, or 20)")
    add("--gap", type=float, default=1e-4)
    add("--jobs", type=int, default=1, help="runs at a time; give each a core of its own")
    add("--output", type=Path, help="append each run to this file of JSON lines as it ends")
    add("--reuse", nargs="+", type=Path, default=[], help="take matching runs from earlier output")
    add("--profile", type=Path, help="draw the performance profile in this image file")
    return parser


def _key(instance: Instance, solver: str, gap: float) -> tuple[str, float, str, float]:
    return instance.name, instance.time_limit, solver, gap


def collect(instances: list[Instance], arguments: argparse.Namespace) -> list[Run]:
    jobs = [
        (instance, solver, arguments.gap)
        for instance in instances
        for solver in dict.fromkeys(arguments.solvers)
    ]
    earlier = [run for path in arguments.reuse for run in read_runs(path)]
    done = {_key(run.instance, run.solver, run.gap): run for run in earlier}
    executor = ThreadPoolExecutor(arguments.jobs)
    try:
        futures = [executor.submit(run_in_process, *job) for job in jobs if _key(*job) not in done]
        for future in as_completed(futures):
            run = future.result()
            done[_key(run.instance, run.solver, run.gap)] = run
            print(run_line(run), flush=True)
            if arguments.output:
                with arguments.output.open("a", encoding="utf-8") as file:
                    file.write(run.to_line())
    finally:
        executor.shutdown(cancel_futures=True)
    # A reused run is checked against today's reference value.
    return [replace(done[_key(*job)], instance=job[0]) for job in jobs]


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    for solver in arguments.solvers:
        if solver.partition("@")[0].partition(":")[0] not in SOLVERS:
            parser.error(f"unknown solver '{solver}'")
    instances = [
        replace(instance, time_limit=arguments.time_limit or instance.time_limit)
        for instance in load_suite(arguments.suite)
        if any(fnmatch(instance.name, only) or instance.family == only for only in arguments.only)
    ]
    if not instances:
        parser.error("no instance matches")

    runs = collect(instances, arguments)
    print("", family_table(runs), "", primal_table(runs), "", node_table(runs), sep="\n")
    failures = [run for run in runs if run.fault or run.status == "error"]
    if failures:
        print("", "Wrong answers and errors:", *map(run_line, failures), sep="\n")
    if arguments.profile:
        draw_profile(runs, arguments.profile)
    return int(any(run.solver.startswith("loa") for run in failures))


if __name__ == "__main__":
    sys.exit(main())
