"""The alternating heuristic: fix one factor of each product, solve the rest, and swap.

Audet and others (2004).
"""

import math

from loa.backends.milp import solve_milp
from loa.relaxations.cover import unlike_covers
from loa.relaxations.relaxation import Relaxation
from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import quick

LPS, MILPS = 4, 2  # the most that one call solves


class Alternating(FromSample):
    side = 0

    def suits(self) -> bool:
        return self.sample.is_nonconvex and len(self.sample.plain.terms.products) > 0

    def step(self) -> None:
        problem, terms, integer = self.problem, self.problem.terms, self.problem.columns.integer
        index = terms.products[~(integer[terms.left] | integer[terms.right])[terms.products]]
        covers, plain = unlike_covers(terms.left[index], terms.right[index]), Relaxation(problem)
        x, best = self.x, math.inf
        self.side += 1
        for step in range(MILPS if len(problem.integers) else LPS):
            cover = covers[(self.side + step) % 2]
            fixed = problem.fixing(cover, x[cover])
            program = plain.program(fixed.lower, fixed.upper, plain.cold_start().points)
            if (end := solve_milp(program, integer, self.meter, quick(50)).x) is not None:
                x, before, best = end, best, float(problem.cost @ end)
                if best > before - 1e-4 * abs(best):
                    break
        if best < math.inf:
            self.state.offer(problem, x, 1e-8)
            self.local.descend(x, radius=0.1)


class AlternatingLps(Alternating):
    def suits(self) -> bool:
        return super().suits() and not len(self.sample.plain.integers)


class AlternatingMilps(Alternating):
    def suits(self) -> bool:
        return super().suits() and len(self.sample.plain.integers) > 0
