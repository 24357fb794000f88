"""Large-neighbourhood search: hold most integers at the best point, and search the others."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.milp import Effort
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.search.designs.neighbourhoods import Neighbourhood
from loa.search.heuristics.base import FromModel
from loa.search.local.relaxed import interior_point, solve_relaxation
from loa.search.local.search import LocalSearch
from loa.search.run import NeedsBound
from loa.search.scheduler import complete
from loa.search.state import SideState
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree
from loa.search.tuning import SUBPROBLEM_GAP

MILP_NODES = 1000


class Lns(FromModel):
    """Until there is a point, the centre is the last structure tried, which it thus repairs."""

    free = 40.0  # how many integers the first neighbourhood frees
    fresh_starts = 0.0  # the share of its calls before the first point that hold nothing
    tightens = True

    def suits(self) -> bool:
        return len(self.problem.integers) > 0

    @cached_property
    def around(self) -> Neighbourhood:
        return Neighbourhood(self.structures.graph, self.problem.integers, self.free)

    def held(self, x: Floats) -> Ints:
        return self.around.held(x, self.random)

    def step(self) -> None:
        problem, best, cutoff = self.problem, self.state.incumbent, self.state.cutoff
        x, exhausted = self.structures.latest if best is None else problem.adopt(best), False
        if best is None and self.random.random() < self.fresh_starts * (1 + (x is None)):
            x, held = interior_point(problem, self.run), problem.integers[:0]
        elif x is not None:
            x = np.where(problem.columns.integer, np.round(x), x).clip(problem.lower, problem.upper)
            held = self.held(x)
        if x is None:
            return
        held = held[np.isfinite(x[held])]
        try:
            part = presolve(problem.fixing(held, x[held]), self.meter)
            exhausted = part is None or self.solve(part, problem.restore(np.nan_to_num(x)))
        finally:
            self.around.adapt(exhausted, self.state.primal_bound < cutoff)

    def solve(self, part: Problem, centre: Floats) -> bool:
        """Returns whether the part was searched to its end. `centre` is in the first columns."""
        run = self.run.alone(SideState(self.state, SUBPROBLEM_GAP))
        if not len(part.terms) and self.tightens:
            start = None if run.state.incumbent is None else part.adopt(run.state.incumbent)
            effort = Effort(SUBPROBLEM_GAP, 0.0, MILP_NODES, False, proof=False, start=start)
            solution = solve_relaxation(part, run, effort)
            if solution.x is not None and run.state.offer(part, solution.x) is None:
                with self.meter.overtime():
                    LocalSearch(part, run).improve(solution.x)
            return solution.finished
        run.plan = replace(run.plan, tightens_root=self.tightens)
        with suppress(NeedsBound):
            complete(search := Root(part, run, Tree.below, is_part=False), run)
        return search.done


class BareLns(Lns):
    tightens = False
