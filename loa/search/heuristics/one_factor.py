"""Hold one factor of the products at the best point, which leaves a MILP or a small tree."""

from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints, distinct
from loa.problem.problem import Problem
from loa.relaxations.cover import unlike_covers
from loa.search.designs.neighbourhoods import Neighbourhood
from loa.search.heuristics.lns import Lns
from loa.search.local.search import LocalSearch

FREE_INTEGERS, FREE_FACTORS = 200, 0.15  # at first; factors are freed only with no integers


class OneFactor(Lns):
    needs_point = True

    def suits(self) -> bool:
        return len(self.problem.terms.products) > 0

    def held(self, x: Floats) -> Ints:
        cover, self.around = self._sides[int(self.random.random() < 0.35)]
        held = self.around.held(x, self.random)
        return distinct(held, cover) if len(self.problem.integers) else held

    def solve(self, part: Problem, centre: Floats) -> bool:
        cutoff = self.state.cutoff
        try:
            return super().solve(part, centre)
        finally:
            if self.state.primal_bound < cutoff and (best := self.state.incumbent) is not None:
                with self.meter.overtime():
                    x = np.nan_to_num(self.problem.adopt(best))
                    LocalSearch(self.problem, self.run).descend(x, 0.1)

    @cached_property
    def _sides(self) -> list[tuple[Ints, Neighbourhood]]:
        """Two sets of factors that each make all products linear, as unlike as they can be."""
        problem, pools, graph = self.problem, self.structures.pools, self.structures.graph
        sides = ([pool.fractions for pool in pools], [pool.flows for pool in pools])
        covers = [np.concatenate(side) for side in sides if side]
        if not covers or problem.columns.integer[np.concatenate(covers)].any():
            terms = problem.terms.take(problem.terms.products)
            covers = unlike_covers(terms.left, terms.right, avoid=set(problem.integers.tolist()))
        if len(problem.integers):
            return [(c, Neighbourhood(graph, problem.integers, FREE_INTEGERS)) for c in covers]
        return [(c, Neighbourhood(graph, c, FREE_FACTORS * len(c))) for c in covers]
