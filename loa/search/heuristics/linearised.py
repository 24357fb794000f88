"""One MILP of tangent planes with priced slack, over a neighbourhood of the best point."""

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.search.heuristics.lns import Lns
from loa.search.local.rounding import by_tangent_planes


class LinearisedLns(Lns):
    free, fresh_starts = 100.0, 0.75

    def suits(self) -> bool:
        if self.structures.is_huge:  # each call costs seconds before it begins, so it takes on much
            self.free = len(self.problem.integers)
        return super().suits() and self.structures.is_nonconvex

    def solve(self, part: Problem, centre: Floats) -> bool:
        if self.state.incumbent is None:  # a first point is worth a longer try
            with self.meter.overtime(4.0):
                by_tangent_planes(part, centre, self.run, 0.3, 30.0)
            return True
        radius, penalty = self.random.choice([0.1, 0.3, 1.0]), self.random.choice([3.0, 30.0])
        by_tangent_planes(part, centre, self.run, radius, penalty)
        return self.meter.budget_left > 0.4
