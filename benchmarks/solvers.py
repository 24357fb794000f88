"""One solver on one instance. `benchmarks.compare` runs this module in a process of its own.

Each `prepare_*` does a solver's imports and returns the function that is timed. That function
reads or builds the model, reformulates it if the solver needs that, and solves it.
"""

import ast
import importlib
import json
import math
import pkgutil
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmarks import library
from benchmarks.suites import Instance

ABS_GAP = 1e-6
_LEAST_TIME = 0.01
PROVED = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Answer:
    status: str
    objective: float | None = None
    bound: float | None = None
    maximise: bool = False
    nodes: int = 0
    note: str = ""
    points: Sequence[tuple[float, float]] = ()  # each point's time by perf_counter, and its value


def _model_reader(instance: Instance) -> Callable[[], Any]:
    for module in ("pyomo.environ", "loa.formats.nl.reader"):
        importlib.import_module(module)
    from loa.formats.targets import example, read

    if instance.source == "library":
        return lambda: library.build(instance.name)
    if instance.source == "example":
        example(instance.name)  # whatever its format or its script imports
        return lambda: example(instance.name)
    if instance.source.endswith(".py"):  # a script's own work, such as a simulation, is not timed
        model = read(instance.source)
        return lambda: model
    return lambda: read(instance.source)


def _import_solver_core() -> None:
    from loa.backends.ipopt import casadi

    casadi()
    importlib.import_module("loa.solver")
    for part in ("problem", "reading", "presolve", "relaxations", "search", "backends", "parallel"):
        package = importlib.import_module(f"loa.{part}")
        for module in pkgutil.walk_packages(package.__path__, f"loa.{part}."):
            importlib.import_module(module.name)


def _options(variant: str) -> dict[str, Any]:
    """The keywords in `workers=2,method=branch`."""
    options = {}
    for setting in filter(None, variant.split(",")):
        key, _, text = setting.partition("=")
        try:
            options[key] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            options[key] = text
    return options


def prepare_loa(instance: Instance, gap: float, variant: str) -> Callable[[float], Answer]:
    import loa

    _import_solver_core()
    read = _model_reader(instance)
    options = {"gap": gap, "abs_gap": ABS_GAP} | _options(variant)
    if heuristic := options.pop("without", None):
        del importlib.import_module("loa.search.heuristics.table").HEURISTICS[heuristic]

    def run(deadline: float) -> Answer:
        model = read()
        started = time.perf_counter()
        result = loa.solve(model, time_limit=_left(deadline), **options)
        points = [(started + s.seconds, s.gub) for s in result.history if s.gub is not None]
        facts = result.objective, result.bound, result.maximise, result.nodes
        return Answer(str(result.status), *facts, points=points)

    return run


def prepare_scip(instance: Instance, gap: float, variant: str) -> Callable[[float], Answer]:
    import pyscipopt

    read = None if instance.source.endswith(".nl") else _model_reader(instance)

    def run(deadline: float) -> Answer:
        scip = pyscipopt.Model()
        scip.hideOutput()
        if read is None:
            scip.readProblem(instance.source)
        else:
            with tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder) / "model.nl")
                _flatten(read(), variant or "bigm").write(path)
                scip.readProblem(path)
        scip.setParams(
            {"limits/gap": gap, "limits/absgap": ABS_GAP, "limits/time": _left(deadline)}
        )
        started = time.perf_counter() - scip.getSolvingTime()
        scip.optimize()
        points = [(started + scip.getSolTime(s), scip.getSolObjVal(s)) for s in scip.getSols()]
        objective = scip.getPrimalbound() if scip.getNSols() else None
        status = "optimal" if scip.getStatus() == "gaplimit" else scip.getStatus()
        if status not in PROVED:
            status = "unknown" if objective is None else "feasible"
        bound = None if scip.isInfinity(abs(scip.getDualbound())) else scip.getDualbound()
        maximise = scip.getObjectiveSense() == "maximize"
        return Answer(status, objective, bound, maximise, scip.getNTotalNodes(), points=points)

    return run


def _flatten(model: Any, transformation: str) -> Any:
    from pyomo.environ import TransformationFactory

    TransformationFactory(f"gdp.{transformation}").apply_to(model)
    return model


def prepare_gdpopt(instance: Instance, gap: float, variant: str) -> Callable[[float], Answer]:
    import pyomo.environ as pyo

    from loa.backends.ipopt import casadi

    casadi()
    for module in ("highspy", "loa.plugins.ipopt.nlp"):
        importlib.import_module(module)
    read = _model_reader(instance)

    def run(deadline: float) -> Answer:
        model = read()
        (goal,) = model.component_data_objects(pyo.Objective, active=True)
        # Left to GDPopt, this step comes too late for the new binaries to be fixed in its NLPs.
        pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
        # It also leaves an integer free that has no value and is in no linear row.
        for var in model.component_data_objects(pyo.Var):
            if var.is_integer() and var.value is None:
                var.value = math.ceil(var.lb or 0)
        points = []

        def note_point(_solver: Any, subproblem: Any, _: Any) -> None:
            (own,) = subproblem.component_data_objects(pyo.Objective, active=True)
            points.append((time.perf_counter(), pyo.value(own)))

        results = pyo.SolverFactory("gdpopt.loa").solve(
            model,
            mip_solver="loa_highs",
            mip_solver_args={"time_limit": _TimeLeft(deadline), "rel_gap": gap, "threads": 1},
            nlp_solver="loa_ipopt",
            nlp_solver_args={"time_limit": _TimeLeft(deadline)},
            force_subproblem_nlp=True,
            call_after_subproblem_feasible=note_point,
            time_limit=math.ceil(_left(deadline)),
            **_options(variant),
        )
        maximise = goal.sense == pyo.maximize
        bounds = (results.problem.lower_bound, results.problem.upper_bound)
        bound, objective = map(_finite, reversed(bounds) if maximise else bounds)
        ending = str(results.solver.termination_condition)
        if _left(deadline) <= _LEAST_TIME and ending in PROVED:
            # It takes a master problem that ran out of time for an infeasible one.
            ending, bound = "maxTimeLimit", None
        status = ending if ending in PROVED else "unknown" if objective is None else "feasible"
        return Answer(status, objective, bound, maximise, note=ending, points=points)

    return run


SOLVERS = {"loa": prepare_loa, "scip": prepare_scip, "gdpopt": prepare_gdpopt}


def _left(deadline: float) -> float:
    return max(deadline - time.perf_counter(), _LEAST_TIME)


@dataclass
class _TimeLeft:
    """A limit that shrinks, since GDPopt gives every call of a subsolver the same arguments."""

    deadline: float

    def __float__(self) -> float:
        return _left(self.deadline)


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def peak_megabytes() -> float:
    """The largest resident size of this process, or of one of its finished children."""
    owners = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(owner).ru_maxrss for owner in owners)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(instance: Instance, solver: str, gap: float) -> dict[str, Any]:
    name, _, variant = solver.partition(":")
    run = SOLVERS[name](instance, gap, variant)
    start = time.perf_counter()
    try:
        answer = run(start + instance.time_limit)
    except Exception as error:
        answer = Answer("error", note=f"{type(error).__name__}: {error}"[:300])
    seconds = time.perf_counter() - start
    measured = {"bound": _finite(answer.bound), "seconds": seconds, "megabytes": peak_megabytes()}
    points = sorted((moment - start, value) for moment, value in answer.points)
    return asdict(answer) | measured | {"points": points}


if __name__ == "__main__":
    job_file = Path(sys.argv[1])
    job = json.loads(job_file.read_text())
    outcome = measure(Instance(**job["instance"]), job["solver"], job["gap"])
    job_file.with_name("outcome.json").write_text(json.dumps(outcome))
