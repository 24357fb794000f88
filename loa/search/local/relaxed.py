"""Points of a problem's relaxation, as starts for a local search."""

import numpy as np

from loa.arrays import Floats
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation
from loa.search.run import Run


def solve_relaxation(problem: Problem, run: Run, effort: Effort) -> MilpSolution:
    relaxation = Relaxation(problem, meter=run.meter)
    program = relaxation.program(problem.lower, problem.upper, relaxation.cold_start().points)
    return solve_milp(program, problem.columns.integer, run.meter, effort)


def interior_point(problem: Problem, run: Run) -> Floats | None:
    """The mean of a few random vertices of the relaxation, where no tangent is degenerate."""
    relaxation, index = Relaxation(problem, meter=run.meter), problem.terms.arguments
    program = relaxation.program(problem.lower, problem.upper, relaxation.cold_start().points)
    width = (problem.upper - problem.lower)[index]
    vertices = [run.simplex.solve(program).x]
    for _ in range(8 if vertices[0] is not None else 0):
        cost = np.zeros(problem.size)
        cost[index] = run.random.normal(size=len(index)) / np.maximum(width, 1e-6)
        vertices.append(run.simplex.solve_for(cost).x)
    found = [x for x in vertices if x is not None]
    return np.mean(found, axis=0) if found else None
