"""Large-neighbourhood search: hold most integers at the best point, and search the others."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from loa.arrays import Floats
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.search.heuristics.base import FromModel
from loa.search.heuristics.shared.neighbourhoods import Neighbourhood
from loa.search.run import NeedsBound
from loa.search.scheduler import complete
from loa.search.tree.root import Root
from loa.search.tree.tree import by_tree
from loa.search.tuning import SUBPROBLEM_GAP

TIGHTENED = 0.35  # the share of its subproblems that get the whole root, and not only its cuts


class Lns(FromModel):
    """Until there is a point, the centre is the last structure tried, which it thus repairs."""

    if_heavy = 0.4
    free = 40.0  # how many integers the first neighbourhood frees

    def suits(self) -> bool:
        return len(self.problem.integers) > 0

    @cached_property
    def around(self) -> Neighbourhood:
        return Neighbourhood(self.problem, self.free)

    def step(self) -> None:
        problem, best, cutoff = self.problem, self.state.incumbent, self.state.cutoff
        if (x := self.structures.latest if best is None else problem.adopt(best)) is None:
            return
        x = np.where(problem.columns.integer, np.round(x), x).clip(*problem.box)
        held, exhausted = self.around.held(x, self.random), False
        held, centre = held[np.isfinite(x[held])], problem.restore(np.nan_to_num(x))
        try:
            part = presolve(problem.fixing(held, x[held]), self.meter)
            exhausted = part is None or self.solve(part, np.nan_to_num(part.adopt(centre)))
        finally:
            self.around.adapt(exhausted, self.state.primal_bound < cutoff)

    def solve(self, part: Problem, x: Floats) -> bool:
        """From x, the centre. Returns whether the part was searched to its end."""
        run = self.run.alone(self.state.side(max(SUBPROBLEM_GAP, self.state.gap)))
        run.plan = replace(run.plan, tightens_root=self.random.random() < TIGHTENED)
        with suppress(NeedsBound):
            complete(search := Root(part, run, by_tree, is_part=False), run)
        return search.done
