"""A run with an approximation: one MILP, and the NLP post-solve of van Sweeden (2016)."""

import math

import numpy as np

from loa.arrays import Floats
from loa.backends.milp import Effort, solve_milp
from loa.deadline import Stop
from loa.problem.problem import Problem
from loa.relaxations.approximations import Approximation
from loa.relaxations.relaxation import Relaxation
from loa.search.local.search import LocalSearch
from loa.search.run import Run
from loa.status import StoppedBy

RESERVE = 0.3  # seconds of the time limit that are kept for the post-solve


class Approximate:
    """A task that finds a point and proves nothing."""

    name, bound, done = "approximation", -math.inf, False

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run

    def advance(self) -> None:
        problem, run, plan = self.problem, self.run, self.run.plan
        relaxation, segments = Relaxation(problem, meter=run.meter), (plan.segments, plan.segments)
        program, integer = Approximation(relaxation, plan.scheme, segments).milp()
        effort = Effort(run.state.gap, run.state.abs_gap, proof=False, reserve=RESERVE)
        solution = solve_milp(program, integer, run.meter, effort)
        run.state.nodes += solution.nodes
        if solution.x is not None:
            post_solve(problem, run, solution.x[: problem.size])
        run.meter.check()
        deadline = run.meter.deadline
        cut_short = not solution.finished and deadline.left < max(1.0, 0.2 * deadline.elapsed)
        raise Stop(StoppedBy.TIME_LIMIT if cut_short else StoppedBy.METHOD)


def post_solve(problem: Problem, run: Run, x: Floats) -> None:
    """Solve the NLP locally from x: with its zero flows held at 0, and then with all free."""
    run.state.offer(problem, x)
    factors = problem.terms.arguments
    unused = factors[(np.abs(x[factors]) <= 1e-9) & (problem.lower[factors] == 0)]
    if len(unused):
        LocalSearch(problem.fixing(unused, np.zeros(len(unused))), run).improve(x)
    LocalSearch(problem, run).improve(x)
