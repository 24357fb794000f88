"""The proof that tries each new best point's multipliers as a certificate."""

import math

from loa.problem.graph.quadratics import find_quadratics
from loa.problem.problem import Problem
from loa.relaxations.lagrangian import lagrangian_bound
from loa.search.local.search import LocalSearch
from loa.search.run import Run


class Lagrangian:
    name, bound, _tried = "Lagrangian", -math.inf, math.inf

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._groups = [] if len(problem.integers) else find_quadratics(problem)

    @property
    def done(self) -> bool:
        return not self._groups or self._run.state.primal_bound >= self._tried

    def advance(self) -> None:
        problem, run, state = self._problem, self._run, self._run.state
        LocalSearch(problem, run).polish()
        self._tried, x = state.cutoff, problem.complete(state.best_in(problem))
        self.bound = max(self.bound, lagrangian_bound(problem, self._groups, x, run.simplex))
