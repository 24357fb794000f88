"""The values of `inner=` other than the tree: the published loop, Ipopt, or a named solver."""

import math
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.backends.milp import Effort
from loa.backends.pyomo_export import to_pyomo
from loa.errors import LoaError
from loa.problem.rows import Rows
from loa.search.outer.milps import piecewise_below, solve_piecewise
from loa.search.tree.root import Passes, Root
from loa.search.tree.tree import by_tree
from loa.tolerances import INFINITE

PATIENCE = 5  # rounds in which MILP-2 must close nine tenths of its gap
# These report a local optimum, or a local failure, in the words of a proof.
LOCAL_SOLVERS = ["ipopt", "pounce", "conopt", "snopt", "minos", "knitro", "bonmin", "dicopt"]
LOCAL_SOLVERS += ["gdpopt", "mindtpy", "multistart", "trustregion"]


def piecewise_rounds(root: Root, visited: list[Floats]) -> Passes:
    """MILP-2 and the reduced NLP in turn, on a finer grid each time (Bergamini et al. 2005).

    `visited` has the master's solution, and gains those of MILP-2.
    """
    problem, local, state, plan = root.problem, root.local, root.run.state, root.run.plan
    piecewise = piecewise_below(root)
    effort = Effort(state.gap / 10, state.abs_gap / 10, heuristics=False)
    local.improve(np.nan_to_num(x := problem.adopt(visited[0])))
    if plan.refine == "point":
        piecewise.add_points(x)
    bound, gaps = -math.inf, []
    while True:
        yield "MILP-2"
        solution = solve_piecewise(piecewise, root.run, effort, Rows.empty())
        bound = root.earlier_bound = max(bound, solution.bound)  # LLB
        if solution.x is not None and bound < state.cutoff:
            visited.append(problem.restore(x := solution.x[: problem.size]))
            state.offer(problem, x, 1e-9)
            best = local.best_point
            local.improve(x)  # LUB
            if local.best_point is not best and local.best_point is not None:
                piecewise.add_tangents(problem.adopt(local.best_point))
        state.log("inner", llb=root.bound, lub=local.best)
        if bound >= state.cutoff:
            return
        gaps.append(state.cutoff - bound)
        # Around a flat optimum, each new grid point gains less while the MILP keeps growing.
        is_slow = len(gaps) >= 2 * PATIENCE and not gaps[-1] < 0.1 * gaps[-1 - PATIENCE]
        if solution.x is None or (is_slow and plan.speeds_up_milps):
            break
        if not piecewise.add_tangents(x, only_violated=True) + piecewise.refine(x, plan.refine):
            break
    yield from by_tree(root)  # MILP-2 has failed, or a finer grid is no use


def local_solve(root: Root, visited: list[Floats]) -> Passes:
    """One local solve. Its tangents prove the optimum if the reduced NLP is convex."""
    if root.local.best_point is None:
        root.local.improve(np.nan_to_num(root.problem.adopt(visited[0])))
    relaxation, box = root.relaxation_on_box(), root.problem.box
    root.earlier_bound = relaxation.solve(root.run.simplex, *box, root.start, rounds=20)[0].bound
    if relaxation.sides.is_convex:  # then the tree only adds tangents and splits integers
        yield from by_tree(root)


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
    """The user has named it, so its bound is trusted."""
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
