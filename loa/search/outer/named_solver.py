"""A reduced NLP handed to a global solver that the user has named, and whose bound is trusted."""

import math
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.backends.pyomo_export import to_pyomo
from loa.errors import LoaError
from loa.search.tree.root import Passes, Root
from loa.tolerances import INFINITE

# These report a local optimum, or a local failure, in the words of a proof.
LOCAL_SOLVERS = ["ipopt", "pounce", "conopt", "snopt", "minos", "knitro", "bonmin", "dicopt"]
LOCAL_SOLVERS += ["gdpopt", "mindtpy", "multistart", "trustregion"]


def open_solver(name: str) -> Any:
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    if any(word in name.lower() for word in LOCAL_SOLVERS):
        raise LoaError(
            f"inner='{name}' names a local solver, whose answers prove nothing. "
            "Use inner='local', or name a global solver such as 'scip_direct' or 'baron'."
        )
    with LoggingIntercept():
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    raise LoaError(
        f"inner='{name}' is not one of 'auto', 'milp', 'branch' and 'local', and Pyomo finds no "
        "solver of that name. Install it, or choose one of those."
    )


def by_named_solver(root: Root, visited: list[Floats]) -> Passes:
    from pyomo.opt import TerminationCondition as Ending

    yield "inner solver"
    problem, run = root.problem, root.run
    model, name = to_pyomo(problem), run.plan.inner
    limit = {"timelimit": left} if math.isfinite(left := run.meter.deadline.left) else {}
    try:
        results = open_solver(name).solve(model, load_solutions=False, **limit)
    except Exception as error:
        raise LoaError(
            f"inner='{name}' failed on a reduced NLP: {error} Name another global solver, "
            "or use inner='auto'."
        ) from error
    ending, bound = results.solver.termination_condition, results.problem.lower_bound
    if ending == Ending.infeasible:
        root.earlier_bound = math.inf
        return
    has_bound = ending in (Ending.optimal, Ending.globallyOptimal, Ending.maxTimeLimit)
    if has_bound and isinstance(bound, float | int) and bound < INFINITE:
        root.earlier_bound = bound
    if len(results.solution):
        results.solver.status = "ok"  # Pyomo loads no point from a run that hit its limit
        model.solutions.load_from(results)
        x = np.array([var.value or 0.0 for var in model.x.values()], dtype=float)
        run.state.offer(problem, x, 1e-9)
        root.local.improve(x)
