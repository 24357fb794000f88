"""One MILP of tangent planes with priced slack, over a neighbourhood of the best point."""

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.search.heuristics.lns import Lns
from loa.search.local.rounding import FIRST_POINT, by_tangent_planes, quick
from loa.search.local.search import LocalSearch

RADII, PENALTIES = (0.1, 0.3, 1.0), (3.0, 30.0)  # each call draws one of each, to vary its answer


class LinearisedLns(Lns):
    free = 100.0

    def suits(self) -> bool:
        if self.structures.is_huge:  # each call costs seconds before it begins, so it takes on much
            self.free = len(self.problem.integers)
        return super().suits() and self.structures.is_nonconvex

    def solve(self, part: Problem, x: Floats) -> bool:
        local, choice = LocalSearch(part, self.run), self.random.choice
        if self.state.incumbent is None:  # a first point is worth a longer try
            with self.meter.overtime(2.0):
                by_tangent_planes(local, x, RADII[1], PENALTIES[1], FIRST_POINT)
            return True
        by_tangent_planes(local, x, choice(RADII), choice(PENALTIES), quick(200))
        return self.meter.budget_left > 0.4
