"""Points of a problem's relaxation, as starts for a local search."""

import numpy as np

from loa.arrays import Floats
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, solve_milp
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation
from loa.search.run import Run

VERTICES = 8  # besides the best one


def best_relaxed(problem: Problem, run: Run, effort: Effort) -> Floats | None:
    """The relaxation's best whole point, in the columns of the problem as first built."""
    if (small := presolve(problem, run.meter)) is None:
        return None
    x = solve_milp(_program(small, run), small.columns.integer, run.meter, effort).x
    return None if x is None else small.restore(x)


def interior_point(problem: Problem, run: Run) -> Floats | None:
    """The mean of a few random vertices of the relaxation, where no tangent is degenerate."""
    if (best := run.simplex.solve(_program(problem, run)).x) is None:
        return None
    index, costs = problem.terms.arguments, np.zeros((VERTICES, problem.size))
    width = (problem.upper - problem.lower)[index].clip(min=1e-6)
    costs[:, index] = run.random.normal(size=(VERTICES, len(index))) / width
    others = (run.simplex.solve_for(cost).x for cost in costs)
    return np.mean([best, *(x for x in others if x is not None)], axis=0)


def _program(problem: Problem, run: Run) -> LinearProgram:
    relaxation = Relaxation(problem, meter=run.meter)
    return relaxation.program(*problem.box, relaxation.cold_start().points)
