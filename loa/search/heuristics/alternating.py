"""The alternating heuristic: fix one factor of each product, solve the rest, and swap."""

import math

from loa.relaxations.cover import unlike_covers
from loa.relaxations.relaxation import Relaxation
from loa.search.heuristics.base import FromSample

LPS = 4  # the most that one call solves


class Alternating(FromSample):
    side = 0

    def suits(self) -> bool:
        is_bilinear = len(self.problem.terms.products) > 0 and not len(self.problem.integers)
        return super().suits() and is_bilinear

    def step(self) -> None:
        problem, terms = self.problem, self.problem.terms.take(self.problem.terms.products)
        covers, plain = (
            unlike_covers(terms.left, terms.right),
            Relaxation(problem, meter=self.meter),
        )
        x, best, self.side = self.x, math.inf, self.side + 1
        for step in range(LPS):
            fixed = problem.fixing(cover := covers[(self.side + step) % 2], x[cover])
            program = plain.program(*fixed.box, plain.cold_start().points)
            if (end := self.run.simplex.solve(program).x) is not None:
                x, before, best = end, best, float(problem.cost @ end)
                if best > before - self.state.gap * abs(best):
                    break
        if best < math.inf:
            self.state.offer(problem, x, 1e-8)
            self.local.descend(x, radius=0.1)
