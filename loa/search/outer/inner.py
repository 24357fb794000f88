"""The inner loop as published, and its alternative for a convex reduced NLP."""

import math

import numpy as np

from loa.arrays import Floats
from loa.backends.milp import Effort
from loa.problem.rows import Rows
from loa.search.outer.milps import piecewise_below, solve_piecewise
from loa.search.tree.root import Passes, Root
from loa.search.tree.tree import by_tree

PATIENCE = 5  # rounds in which MILP-2 must close nine tenths of its gap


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
